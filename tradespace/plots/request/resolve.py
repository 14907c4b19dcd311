"""Resolve a plot request against a result, and check a study's plots before it runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr

from tradespace.analysis import selection
from tradespace.analysis.limits import filters_optima, limits_note, read_limits, with_constraints
from tradespace.analysis.period import options_of
from tradespace.engine.layout import Layout
from tradespace.errors import StudyError, at, note
from tradespace.native.runtime.schedule import shape_over
from tradespace.plots.kinds import b_plane, overhead, points, sensitivity, sky, windows
from tradespace.plots.request.choosing import default_value
from tradespace.plots.request.grids import grid_view, outputs_in
from tradespace.plots.request.levels import read_levels
from tradespace.plots.request.sequences import best_sequences
from tradespace.plots.request.view import View
from tradespace.store.paths import Name
from tradespace.study.study import Study
from tradespace.study.syntax.spec import LevelsSpec, PlotSpec

FORMATS = (".png", ".svg", ".pdf", ".eps", ".html")
# Each kind of plot that is not drawn along the grid maps to the function that builds its view,
# and to the request keys that do not apply to it.
_NON_GRID_KINDS: dict[str | None, tuple[Callable[[xr.Dataset, PlotSpec], View], str]] = {
    "scatter": (points.scatter_view, "best overlay"),
    "histogram": (points.histogram_view, "y color best overlay"),
    "sensitivity": (sensitivity.sensitivity_view, "y color best overlay"),
    "launch_window": (windows.window_view, "x y best overlay"),
    "trajectory": (overhead.trajectory_view, "x y color facet overlay"),
    "tisserand": (overhead.trajectory_view, "x y color facet overlay"),
    "b_plane": (b_plane.b_plane_view, "x y color facet overlay"),
    "thrust": (overhead.trajectory_view, "x y color facet overlay"),
    "lpip": (sky.lpip_view, "x y best facet constraints"),
}


def resolve_view(dataset: xr.Dataset, spec: PlotSpec, study: Study | None = None) -> View:
    """Resolve a plot request to a `View` of the result, checking every name in it.

    No values are read, unless the best cell must be found in order to choose the slice.
    """
    selection.statuses_of(dataset)
    limits = read_limits(dataset, spec.constraints)
    whole = with_constraints(dataset, limits)
    data = selection.cut_at(selection.numbered(whole), spec.at)
    inferred = (each.kind_of(data, spec) for each in (sensitivity, points, windows))
    kind = spec.kind or next(filter(None, inferred), None)
    make_view, unused_keys = _NON_GRID_KINDS.get(kind, (grid_view, ""))
    for key in (key for key in unused_keys.split() if getattr(spec, key)):
        if kind != "lpip":  # Existing studies may give these keys to an lpip plot.
            raise StudyError(f"a {kind} has no use for this. Remove it.", (key,))
        note(f"{key} changes nothing in a plot of the kind lpip.")
    data, spec, sequence_note = (
        best_sequences(data, spec) if make_view is grid_view else (data, spec, "")
    )
    view = make_view(data, spec)
    caption = view.note + sequence_note + limits_note(dataset, limits)
    title = view.title if spec.title is None else spec.title
    filtered = filters_optima(dataset, limits)
    view = replace(view, title=title, note=caption, whole=whole, study=study, filtered=filtered)
    overlaid = any(overlay.output.strip() != "none" for overlay in spec.overlay or ())
    if overlaid and view.kind not in ("map", "porkchop"):
        note(f"overlay changes nothing in a plot of the kind {view.kind}. Only a map has contours.")
    if view.colored:
        levels = read_levels(spec, view.data[view.value], fewest=2)
        return replace(view, levels=levels, shared_scale=spec.shared_scale)
    scale_keys = (*LevelsSpec.model_fields, "shared_scale")
    for key in (key for key in scale_keys if getattr(spec, key) not in (None, False)):
        raise StudyError(f"this {view.kind} plot has no colour scale. Remove this.", (key,))
    return view


def period_view(dataset: xr.Dataset, objective: str | None, cuts: dict[str, Any]) -> View:
    """The view on which to mark a launch period.

    This is a porkchop if arrival or time of flight is swept and no leg is. Otherwise it is a curve
    of the best value at each departure date.
    """
    sizes = selection.cut_at(dataset, cuts).sizes
    legs = [dim for dim in options_of(dataset) if dim in sizes]
    dates = [dim for dim in ("arrival", "time_of_flight") if dim in sizes]
    if not legs and any(sizes[dim] > 1 for dim in dates):
        spec = PlotSpec(kind="porkchop", x="departure", color=objective, at=cuts)
    else:
        value = objective or default_value(dataset, outputs_in(dataset))
        x = "departure" if "departure" in sizes else "day"
        spec = PlotSpec(kind="lines", x=x, y=value, at=cuts, best=legs + dates)
    return resolve_view(dataset, spec)


def check_format(name: Name) -> None:
    if PurePath(str(name)).suffix.lower() not in FORMATS:
        raise StudyError(f"{name} names no picture format. End it in {', '.join(FORMATS)}.")


def check_study_plots(layout: Layout, specs: Sequence[PlotSpec]) -> None:
    """Validate a study's plots on a placeholder result, before anything is computed."""
    placeholders = {
        name: np.broadcast_to(np.zeros(shape_over((), layout.shape), v.dtype), layout.shape)
        for name, v in layout.variables.items()
    }
    dataset = layout.dataset(placeholders)
    layout.mark_lazy(dataset, best_index=None)
    for index, spec in enumerate(specs):
        with at("plots", index):
            resolve_view(dataset, spec)
            if spec.file is None:
                continue
            with at("file"):
                check_format(spec.file)
                path = PurePath(spec.file)
                if path.is_absolute() or ".." in path.parts or "\0" in spec.file:
                    raise StudyError(
                        "a plot must stay inside the result's _plots folder. Give a plain name."
                    )
                if spec.file in (other.file for other in specs[:index]):
                    raise StudyError("an earlier plot has this name. Give each its own.")
