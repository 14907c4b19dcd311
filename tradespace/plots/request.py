"""Works out what a plot request means for a result, and reads just that slice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.dates import date2num

from tradespace.engine.layout import DESIGN, OK, Layout
from tradespace.errors import StudyError, at, note
from tradespace.models import MODELS
from tradespace.models.pictures import CHART_INPUTS
from tradespace.native.schedule import shape_over
from tradespace.plots.levels import Levels, read_levels
from tradespace.plots.thinning import thinned
from tradespace.reading.text import canonical
from tradespace.reports import selection
from tradespace.reports.selection import stored
from tradespace.reports.text import search_note
from tradespace.store.datasets import merit_of, study_of, varying_dims
from tradespace.study.distributions import SAMPLE
from tradespace.study.spec import LevelsSpec, PlotSpec

FORMATS = (".png", ".svg", ".pdf", ".eps")
_MOST_MEMBERS = 12  # curves in a family, or panels in a figure
_MOST_POINTS = {"scatter": 500_000, "histogram": 10_000_000}


@dataclass(frozen=True)
class View:
    """`value` is the variable drawn.

    `y` is a map's second axis, or the axis of a family of curves. A scatter has any `x` and `y`,
    and its `value` is its colour, or else `y` again.
    """

    kind: str
    data: xr.Dataset
    x: str
    y: str | None
    value: str
    overlay: tuple[tuple[str, Levels | None], ...] = ()
    facet: str | None = None
    title: str | None = None
    over: tuple[str, ...] = ()
    objective: str = ""
    note: str = ""
    levels: Levels | None = None

    @property
    def colored(self) -> bool:
        return self.kind in ("map", "porkchop") or (self.kind == "scatter" and self.value != self.y)

    def load(self) -> "View":
        data, note = self.data, self.note
        if self.kind in _MOST_POINTS:
            longest = max(data.sizes, key=data.sizes.__getitem__)
            stride = -(-data["status"].size // _MOST_POINTS[self.kind])
            data = data.isel({longest: slice(None, None, stride)})
            note += f"; one {longest} in {stride} shown" * (stride > 1)
        elif self.kind not in ("lines", "lpip"):
            dims = [dim for dim in (self.x, self.y) if dim and dim in data.dims]
            marked = self.value if self.kind == "porkchop" else None
            data, fewer = thinned(data, dims, marked, self.facet, self._searched)
            note += fewer
        if self.over:
            upward = selection.more_is_better(data, self.objective)
            note += search_note(self.objective, upward, self.over)
        data = data if self.kind == "lpip" else self._searched(data).load()
        if self.kind not in ("feasibility", "lpip") and not (data["status"] == OK).any():
            commonest = selection.statuses_of(data)[
                np.bincount(data["status"].values.ravel()).argmax()
            ]
            raise StudyError(
                f"no cell of this slice is feasible; most are {commonest}. "
                "Cut it elsewhere with `at`, "
                "search with `best`, or see why with color: status (--color status)."
            )
        return replace(self, data=data, note=note)

    def _searched(self, data: xr.Dataset) -> xr.Dataset:
        for name, array in data.data_vars.items():
            if array.dtype.kind == "M":  # as Matplotlib counts days
                data = data.assign({name: array.copy(data=date2num(array.values))})
        if not self.over:
            return data
        upward = selection.more_is_better(data, self.objective)
        return selection.best_over(data, self.over, self.objective, upward)


def understand(dataset: xr.Dataset, spec: PlotSpec) -> View:
    """Checks every name and reads no values, unless it must find the best cell for itself."""
    view = _view(dataset, spec)
    if spec.overlay and view.kind not in ("map", "porkchop"):
        note(f"overlay changes nothing in a plot of the kind {view.kind}. Only a map has contours.")
    if view.colored:
        return replace(view, levels=read_levels(spec, view.data[view.value], fewest=2))
    for key in (key for key in LevelsSpec.model_fields if getattr(spec, key) not in (None, False)):
        raise StudyError(f"this {view.kind} plot has no colour scale. Remove this.", (key,))
    return view


def _view(dataset: xr.Dataset, spec: PlotSpec) -> View:
    selection.statuses_of(dataset)
    data = selection.cut_at(dataset, spec.at)
    if spec.kind == "lpip":
        return _lpip_view(data, spec)
    if kind := _of_points(data, spec):
        return _points_view(data, spec, kind)
    lines = [
        *data.dims,
        *(name for name, c in data.coords.items() if c.ndim == 1 and name not in data.dims),
    ]
    outputs = [str(name) for name, array in data.data_vars.items() if array.dtype.kind in "fiubM"]
    x, y, color, facet = (
        _name(data, spec, key, choices, what)
        for key, choices, what in (
            ("x", lines, "axis"),
            ("y", [*lines, *outputs], "axis or output"),
            ("color", [*outputs, *lines], "output"),
            ("facet", list(data.dims), "axis"),
        )
    )
    with at("best"):
        best = [stored(data, name, [*data.dims, *outputs], "axis or output") for name in spec.best]
    curves = spec.kind == "lines" or y in outputs
    if y in outputs:
        value, y = y, color
    else:
        value = "status" if spec.kind == "feasibility" else color or _default_value(data, outputs)
    if value not in outputs or (y is not None and y not in lines):
        raise StudyError(
            "a map has axes as x and y and an output as color; curves have an output as y and, "
            "if you like, an axis as color. Rearrange them.",
            ("color",),
        )
    value = "status" if value == "feasible" else value
    automatic = x is None and y is None
    taken = {_dim(data, name) for name in (x, y, facet) if name} | set(best)
    free = _by_interest(data, value, taken)
    if (
        automatic
        and len(free) > 1
        and not curves
        and data.sizes[free[1]] <= 5 < data.sizes[free[0]]
    ):
        curves = value != "status" and spec.kind is None
    if x is None:
        if not free:
            raise StudyError(
                "there is no axis to plot along. Sweep an input, or use `tradespace case`."
            )
        x = _abscissa(data, free.pop(0))
    if y is None and free and (not curves or data.sizes[free[0]] <= _MOST_MEMBERS):
        y = free.pop(0)
    shown = [_dim(data, name) for name in (x, y, facet) if name]
    if len(set(shown)) < len(shown) or set(shown) & set(best):
        raise StudyError("one axis is used twice. Give x, y, facet and best different ones.")
    kind = _kind(spec, value, curves or y is None, shown)
    _check_counts(data, y if kind == "lines" else None, facet)
    overlay = _overlay(data, spec, kind, value, outputs)
    objective = next((name for name in best if name in outputs), value)
    if best and objective == "status":
        objective = (merit_of(data) or (_default_value(data, outputs),))[0]
    extras = ["transfer_type"] if kind == "porkchop" and "transfer_type" in outputs else []
    data = selection.drop_idle(data, [value, objective, *dict(overlay), *extras], shown)
    hidden = [str(dim) for dim in data.dims if dim not in shown]
    over = (
        hidden if any(name in outputs for name in best) else [dim for dim in hidden if dim in best]
    )
    cut = ""
    if automatic and (rest := [dim for dim in hidden if dim not in over]):
        place, cut = _best_place(dataset)
        data = data.isel({dim: place[dim] for dim in rest})
    selection.require_chosen(data, [*shown, *over], ", or search them with `best` (--best OUTPUT)")
    return View(kind, data, x, y, value, overlay, facet, spec.title, tuple(over), objective, cut)


def period_view(dataset: xr.Dataset, objective: str | None, cuts: dict[str, Any]) -> View:
    """A porkchop; or with no second axis of dates, the best of each departure as a curve."""
    sizes = selection.cut_at(dataset, cuts).sizes
    legs = [dim for dim in selection.swept_legs(dataset) if dim in sizes]
    dates = [dim for dim in ("arrival", "time_of_flight") if dim in sizes]
    if not legs and any(sizes[dim] > 1 for dim in dates):
        spec = PlotSpec(kind="porkchop", x="departure", color=objective, at=cuts)
    else:
        value = objective or _default_value(dataset, list(map(str, dataset.data_vars)))
        spec = PlotSpec(kind="lines", x="departure", y=value, at=cuts, best=legs + dates)
    return understand(dataset, spec)


def _name(
    data: xr.Dataset, spec: PlotSpec, key: str, choices: Sequence[Any], what: str
) -> str | None:
    with at(key):
        written = getattr(spec, key)
        return None if written is None else stored(data, written, choices, what)


def _dim(data: xr.Dataset, name: str) -> str:
    return str(data[name].dims[0])


def _default_value(data: xr.Dataset, outputs: Sequence[str]) -> str:
    merit = merit_of(data)
    return next(
        name for name in ("dv_penalty", merit[0] if merit else "", *outputs) if name in outputs
    )


def _by_interest(data: xr.Dataset, value: str, taken: set[str]) -> list[str]:
    """Dates first, then the longest axes along which the value varies."""
    varying = varying_dims(data[value]) | varying_dims(data["status"])
    free = [str(dim) for dim in data.dims if dim not in taken and data.sizes[dim] > 1]
    free = [dim for dim in free if dim in varying] or (free if not taken else [])
    dates = ("departure", "arrival", "time_of_flight")
    return sorted(free, key=lambda dim: (dim != "departure", dim not in dates, -data.sizes[dim]))


def _abscissa(data: xr.Dataset, dim: str) -> str:
    """Cases read better against a column that rises, such as a date, than against their number."""
    for name, labels in data.coords.items() if dim not in data.indexes or dim == "case" else ():
        ordered = name != dim and labels.dims == (dim,) and labels.dtype.kind in "Mfi"
        if ordered and np.all(labels.values[1:] > labels.values[:-1]):
            return str(name)
    return dim


def _kind(spec: PlotSpec, value: str, curves: bool, shown: Sequence[str]) -> str:
    if curves and (value == "status" or spec.kind not in (None, "lines")):
        raise StudyError("this kind of plot needs two axes. Give x and y, or leave one more uncut.")
    if curves or value == "status":
        return "lines" if curves else "feasibility"
    dated = "departure" in shown and {"arrival", "time_of_flight"} & set(shown)
    return spec.kind or ("porkchop" if dated else "map")


def _check_counts(data: xr.Dataset, family: str | None, facet: str | None) -> None:
    for name, what in ((family, "curves"), (facet, "panels")):
        if name and data[name].size > _MOST_MEMBERS:
            raise StudyError(
                f"{name} has {data[name].size} values, "
                f"and more than {_MOST_MEMBERS} {what} cannot be "
                "read. Make it the y of a map, or cut it with `at`."
            )


def _overlay(
    data: xr.Dataset, spec: PlotSpec, kind: str, value: str, outputs: Sequence[str]
) -> tuple[tuple[str, Levels | None], ...]:
    if spec.overlay is None:
        usual = ("time_of_flight", "arrival_v_inf") if kind == "porkchop" and not spec.facet else ()
        return tuple((name, None) for name in usual if name in outputs and name != value)
    found = []
    for each in (each for each in spec.overlay if each.output.strip() != "none"):
        with at("overlay"):
            name = stored(data, each.output.strip(), outputs, "output")
            found.append((name, read_levels(each, data[name], fewest=1)))
    return tuple(found)


def _best_place(dataset: xr.Dataset) -> tuple[dict[str, int], str]:
    """The best cell's index on each axis; failing that, the middle."""
    place = {str(dim): size // 2 for dim, size in dataset.sizes.items()}
    known, merit = dataset.encoding.get("best_index"), merit_of(dataset)
    if known is None and merit and not dataset.chunks:
        busy = selection.drop_idle(dataset, [merit[0]], ())
        scores = busy[merit[0]].astype(float).where(busy["status"] == OK) * (-1 if merit[1] else 1)
        if scores.notnull().any():
            known = dict(
                zip(
                    scores.dims,
                    np.unravel_index(np.nanargmin(scores.values), scores.shape),
                    strict=True,
                )
            )
    return (place | known, "; cut through the best cell") if known else (place, "")


def _of_points(data: xr.Dataset, spec: PlotSpec) -> str | None:
    """Its kind, if the plot is not along the grid. A front's is not, nor are bare samples."""
    if spec.kind is not None:
        return spec.kind if spec.kind in _MOST_POINTS else None
    across_outputs = canonical(spec.x or "") in data.data_vars
    if across_outputs or (DESIGN in data.dims and spec.x is None):
        return "scatter" if spec.y or not across_outputs else "histogram"
    return "histogram" if list(data.dims) == [SAMPLE] and not (spec.x or spec.y) else None


def _points_view(data: xr.Dataset, spec: PlotSpec, kind: str) -> View:
    numeric = [
        str(n) for n, a in data.variables.items() if a.dtype.kind in "fiubM" and n != "status"
    ]
    x, y, color = (
        _name(data, spec, key, numeric, "input or output") for key in ("x", "y", "color")
    )
    facet = _name(data, spec, "facet", list(data.dims), "axis")
    idle = ["best", "overlay", *["y", "color"] * (kind == "histogram")]
    if key := next((key for key in idle if getattr(spec, key)), None):
        raise StudyError(f"a {kind} has no use for this. Remove it.", (key,))
    if kind == "histogram":
        x = value = x or (merit_of(data) or (_default_value(data, numeric),))[0]
    else:
        spare = (name for _, name in study_of(data).get("pareto", ()) if name not in (x, y, color))
        y, x, color = (name or next(spare, None) for name in (y, x, color))
        if x is None or y is None:
            raise StudyError("a scatter needs two quantities. Give x and y.")
        value = color or y
    names = [name for name in (x, y, value) if name]
    shown = {*(d for name in names if name in data.coords for d in data[name].dims), facet, DESIGN}
    data = selection.drop_idle(
        data, [n for n in names if n in data.data_vars], [str(d) for d in shown]
    )
    if kind == "histogram" and SAMPLE in data.dims:
        selection.require_chosen(data, [SAMPLE, facet or ""])
    if not data.dims:
        raise StudyError("there is only one value to plot. Sweep an input, or cut fewer axes.")
    _check_counts(data, None, facet)
    return View(kind, data, x, y, value, facet=facet, title=spec.title)


def _lpip_view(data: xr.Dataset, spec: PlotSpec) -> View:
    charted = [name for name, model in MODELS.items() if model.chart]
    if study_of(data).get("model") not in charted:
        raise StudyError(f"an LPIP chart needs a result of one of: {', '.join(charted)}.")
    if searched := [
        name for name in CHART_INPUTS if name in study_of(data).get("reduce", {}).get("over", ())
    ]:
        raise StudyError(
            f"{searched[0]} was reduced away, so there is no one LPIP. Plot the full result."
        )
    family = _name(data, spec, "color", list(data.dims), "axis")
    shaping = {
        str(d)
        for name in CHART_INPUTS
        if name in data.coords
        for d in data[name].dims
        if data.sizes[d] > 1
    }
    family = family or (min(shaping, key=lambda dim: data.sizes[dim]) if shaping else None)
    data = data.isel({dim: 0 for dim, size in data.sizes.items() if size == 1 and dim != family})
    data = data.isel({dim: 0 for dim in data.dims if dim not in {*shaping, family}}, drop=True)
    selection.require_chosen(data, [family] if family else [])
    _check_counts(data, family, None)
    return View("lpip", data, "", family, "lpip", title=spec.title)


def check_format(name: str | PurePath) -> None:
    if PurePath(name).suffix.lower() not in FORMATS:
        raise StudyError(f"{name} names no picture format. End it in {', '.join(FORMATS)}.")


def check_study_plots(layout: Layout, specs: Sequence[PlotSpec]) -> None:
    """Try each plot on the result's outline, before any of it is computed."""
    outline = {
        name: np.broadcast_to(np.zeros(shape_over((), layout.shape), v.dtype), layout.shape)
        for name, v in layout.variables.items()
    }
    dataset = layout.dataset(outline)
    layout.mark_lazy(dataset, best_index=None)
    for index, spec in enumerate(specs):
        with at("plots", index):
            understand(dataset, spec)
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
