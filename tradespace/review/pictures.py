"""The review page's plots. A plot of one cell shows the design, and any other marks it."""

import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from tradespace.engine.layout import OK
from tradespace.errors import StudyError
from tradespace.formatting import value_text
from tradespace.plots import output, style
from tradespace.plots.figure import Line, Look, Picture
from tradespace.plots.request.resolve import resolve_view
from tradespace.plots.request.view import SINGLE_CELL_KINDS, SizeLimits, View
from tradespace.review.markup import Markup, aside, image
from tradespace.review.subject import Subject
from tradespace.study.syntax.spec import PlotKind, PlotSpec, validated

_DESIGN = Look("none", "this design", dashes="", marker="circle", size=17, edge=style.VERMILION)
_MARKED_KINDS = ("map", "porkchop", "feasibility", "scatter", "lines")


def _other_cuts(view: View, subject: Subject) -> list[str]:
    """The axes that a view fixes at another value than the design's."""
    cut = (str(d) for d in subject.whole.dims if d in view.data.coords and d not in view.data.dims)
    known = subject.place is not None
    return [dim for dim in cut if known and view.data[dim].values != subject.label(dim)]


def _with_design(picture: Picture, view: View, subject: Subject) -> Picture:
    """Ring the design on a picture, if it has one panel with numbers or dates along both axes."""
    names = view.x, view.value if view.kind == "lines" else view.y or ""
    if view.kind not in _MARKED_KINDS or picture.faceted or subject.place is None:
        return picture
    if _other_cuts(view, subject) or any(subject.whole[n].dtype.kind in "OU" for n in names):
        return picture
    x, y = (style.positions(xr.DataArray(np.array([subject.label(name)]))) for name in names)
    (panel,) = picture.panels
    marks, keys = [*panel.marks, Line(x, y, _DESIGN, front=True)], [*panel.keys, _DESIGN]
    return replace(picture, panels=[replace(panel, marks=marks, keys=keys)])


def image_of(view: View, subject: Subject, period: pd.DataFrame | None = None) -> Markup:
    picture = _with_design(output.picture_of(view, SizeLimits(), period), view, subject)
    output.write_figure(output.figure_of(picture), data := io.BytesIO(), "png")
    return image(data.getvalue(), f"{picture.title}. {picture.caption}")


def _view_of(subject: Subject, spec: PlotSpec) -> View:
    """Resolve a plot, so that it shows the design wherever the request leaves that open."""
    if spec.kind in SINGLE_CELL_KINDS and subject.cell and subject.stored_cell:
        cell = subject.stored_cell if spec.kind == "tisserand" else subject.cell
        # A title that was written for another cell may not be true of this one.
        title = None if spec.at or spec.best or spec.constraints or subject.at else spec.title
        return resolve_view(cell.data, PlotSpec(kind=spec.kind, title=title), subject.study)
    view = resolve_view(subject.whole, spec, subject.study)
    if (
        spec.x
        or spec.y
        or not (automatic := [d for d in _other_cuts(view, subject) if d not in spec.at])
    ):
        return view
    at = spec.at | {dim: subject.label(dim) for dim in automatic}
    return resolve_view(subject.whole, spec.model_copy(update={"at": at}), subject.study)


def _standard_view(subject: Subject, spec: PlotSpec) -> View:
    """A plot of the slice that `at` selects, or of the whole result if that slice is too small."""
    if spec.kind not in SINGLE_CELL_KINDS:
        with suppress(StudyError):
            return resolve_view(subject.data, spec, subject.study)
    return _view_of(subject, spec)


def _standard_views(subject: Subject, specs: list[PlotSpec]) -> Iterator[View]:
    """Yield the standard plots of a review that the study did not request.

    These are the default plot if the study has none, the feasibility map, the trajectory, the
    thrust, the B-plane and the Sobol indices.
    """
    cell, kinds = subject.feasible_cell, {spec.kind for spec in specs}
    has_status_map = "feasibility" in kinds or any(spec.color == "status" for spec in specs)
    wanted: list[PlotKind | None] = [None] * (not specs)
    if len(subject.counts) > 1 and not has_status_map and "reduce" not in subject.record:
        wanted.append("feasibility")
    if cell and cell.visited:
        wanted.append("trajectory")
    if cell and "navigation" in cell.record:
        wanted.append("b_plane")
    if cell and "engine" in cell.record:
        wanted.append("thrust")
    for kind in (kind for kind in wanted if kind is None or kind not in kinds):
        with suppress(StudyError):
            view = _standard_view(subject, PlotSpec(kind=kind))
            # The failures may all lie in other slices.
            if kind != "feasibility" or (view.load(SizeLimits()).data["status"] != OK).any():
                yield view
    if subject.cell and "sensitivity" not in kinds and (specs or subject.whole["status"].size > 1):
        with suppress(StudyError):
            yield resolve_view(subject.cell.data, PlotSpec(kind="sensitivity"), subject.study)


def _requested(subject: Subject) -> list[PlotSpec]:
    """The study's distinct plots. All those of one single-cell kind would show the same design."""
    written = (
        subject.remarks.plots if subject.remarks else subject.study.plots if subject.study else ()
    )
    specs: list[PlotSpec] = []
    for spec in (validated(PlotSpec, entry).model_copy(update={"file": None}) for entry in written):
        repeats_kind = spec.kind in SINGLE_CELL_KINDS and spec.kind in (s.kind for s in specs)
        specs += [spec] * (spec not in specs and not repeats_kind)
    return specs


def plots(subject: Subject) -> list[Markup]:
    """The section of plots: the study's own, then the standard ones."""
    specs, figures = _requested(subject), []
    for number, spec in enumerate(specs, 1):
        try:
            figures.append(image_of(view := _view_of(subject, spec), subject))
        except StudyError as error:
            figures.append(aside(f"Plot {number} is not drawn: {error}"))
            continue
        if others := _other_cuts(view, subject):
            where = " and ".join(f"{dim} {value_text(subject.label(dim))}" for dim in others)
            figures.append(aside(f"This slice does not hold the design, which has {where}."))
    for view in _standard_views(subject, specs):
        with suppress(StudyError):
            figures.append(image_of(view, subject))
    return figures
