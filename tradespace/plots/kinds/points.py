"""Scatter plots and histograms of the feasible cells, which ignore the grid's structure."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import xarray as xr

from tradespace.analysis import selection
from tradespace.engine.layout import DESIGN
from tradespace.errors import StudyError
from tradespace.formatting import with_unit
from tradespace.models.sequences import SEQUENCE
from tradespace.plots import style
from tradespace.plots.figure import Axis, Boxes, Dashes, Look, Marker, Panel, Points, Scale, Span
from tradespace.plots.kinds.scales import finite
from tradespace.plots.request.choosing import check_counts, default_value, requested_name
from tradespace.plots.request.view import View
from tradespace.reading.text import canonical
from tradespace.store.datasets import merit_of, study_of
from tradespace.study.axes.distributions import SAMPLE
from tradespace.study.syntax.spec import PlotSpec

_PERCENTILES: dict[int, Dashes] = {1: "dotted", 50: "solid", 99: "dashed"}
_MARKERS: tuple[Marker, ...] = ("circle", "triangle-up")


def kind_of(data: xr.Dataset, spec: PlotSpec) -> str | None:
    """Infer "scatter" or "histogram" from a request, or None for a plot along the grid.

    They apply when x is an output, and by default to a Pareto front or to plain random samples.
    """
    across_outputs = canonical(spec.x or "") in data.data_vars
    if across_outputs or (DESIGN in data.dims and spec.x is None and not isinstance(spec.y, list)):
        return "scatter" if spec.y or not across_outputs else "histogram"
    return "histogram" if list(data.dims) == [SAMPLE] and not (spec.x or spec.y) else None


def scatter_view(data: xr.Dataset, spec: PlotSpec) -> View:
    numeric = selection.quantities_in(data)
    names = [str(name) for name, array in data.variables.items() if array.dtype.kind in "OU"]
    x, y = (requested_name(data, spec, key, numeric, "input or output") for key in ("x", "y"))
    color = requested_name(data, spec, "color", [*numeric, *names], "input or output")
    spare = (name for _, name in study_of(data).get("pareto", ()) if name not in (x, y, color))
    y, x, color = (name or next(spare, None) for name in (y, x, color))
    if "sequences" in study_of(data) and SEQUENCE in names and data[SEQUENCE].ndim:
        color = color or SEQUENCE
    if x is None or y is None:
        raise StudyError("a scatter needs two quantities. Give x and y.")
    data, facet, note = _drop_constant_axes(data, spec, [x, y, color or y])
    return View("scatter", data, x, y, color or y, facet=facet, note=note)


def histogram_view(data: xr.Dataset, spec: PlotSpec) -> View:
    numeric = selection.quantities_in(data)
    x = requested_name(data, spec, "x", numeric, "input or output")
    x = x or (merit_of(data) or (default_value(data, numeric),))[0]
    data, facet, note = _drop_constant_axes(data, spec, [x])
    if SAMPLE in data.dims:
        selection.require_chosen(data, [SAMPLE, facet or ""])
    return View("histogram", data, x, None, x, facet=facet, note=note)


def _drop_constant_axes(
    data: xr.Dataset, spec: PlotSpec, names: Sequence[str]
) -> tuple[xr.Dataset, str | None, str]:
    """Drop the axes along which `names` do not vary, so that no point is counted twice.

    The result is the data, the facet axis, and a caption clause that names the dropped axes.
    """
    facet = requested_name(data, spec, "facet", list(data.dims), "axis")
    shown = {*selection.dims_of_labels(data, names), facet, DESIGN}
    outputs = [name for name in names if name in data.data_vars]
    sizes, data = (
        data.sizes,
        selection.drop_constant_axes(data, outputs, [str(dim) for dim in shown]),
    )
    dropped = [str(dim) for dim, size in sizes.items() if size > 1 and dim not in data.dims]
    if not data.dims:
        raise StudyError("there is only one value to plot. Sweep an input, or fix fewer axes.")
    check_counts(data, None, facet)
    return (
        data,
        facet,
        f"; the same for every {' and '.join(dropped)}, so counted once" * bool(dropped),
    )


def scatter_panel(view: View, scale: Scale | None) -> Panel:
    assert view.y is not None
    named = view.data[view.value].dtype.kind in "OU"
    x, y, values = map(view.feasible, (view.x, view.y, view.y if named else view.value))
    kept, cells = ~np.isnan(x + y + values), view.cells
    few = np.count_nonzero(kept) < 2000
    look = Look(
        style.BLUE,
        dashes="",
        marker="circle",
        size=4.7 if few else 2,
        edge=style.INK if few else None,
    )
    groups = list(_groups_by_name(view, kept, look)) if named else [(kept, look)]
    marks = [
        Points(x[mask], y[mask], look, None if cells is None else cells[mask], values[mask], scale)
        for mask, look in groups
    ]
    return Panel(view.axis_of(view.x), view.axis_of(view.y), marks, [look for _, look in groups])


def _groups_by_name(view: View, kept: np.ndarray, look: Look) -> Iterator[tuple[np.ndarray, Look]]:
    """Yield a mask and a style for each name in the colour variable, commonest first.

    If there are more names than distinct styles, the rest share one grey style, drawn underneath.
    """
    array = view.data[view.value]
    words = array.variable.set_dims(dict(view.data["status"].sizes)).values.astype(str)
    names, counts = np.unique(words[kept], return_counts=True)
    names, looks = (
        names[np.argsort(-counts, kind="stable")],
        list(product(_MARKERS, style.LINE_COLORS)),
    )
    if (rest := names[len(looks) :]).size:
        yield (
            kept & np.isin(words, rest),
            replace(look, color=style.GREY, label=f"{rest.size} others"),
        )
    for name, (marker, color) in zip(names, looks, strict=False):
        label = style.entry_of(xr.DataArray(name, name=array.name))
        yield (
            kept & (words == name),
            replace(look, color=color, marker=marker, label=label, edge=None),
        )


def histogram_panel(view: View) -> Panel:
    array, values = view.data[view.value], finite(view.feasible(view.value))
    axes = view.axis_of(view.value), Axis("feasible cells")
    if not values.size:
        return Panel(*axes, ())
    spread = np.ptp(values) > 1e-12 * np.abs(values).max()
    bins = int(np.clip(values.size**0.4, 10, 120)) if spread else values[0] + np.array([-0.5, 0.5])
    counts, edges = np.histogram(values, bins)
    bars = Boxes(edges[:-1], edges[1:], 0 * counts, counts, Look(style.SKY, filled=True))
    percentile_lines = []
    for (level, dashes), value in zip(
        _PERCENTILES.items(), np.percentile(values, list(_PERCENTILES)), strict=True
    ):
        text = with_unit(value, array.attrs.get("units", ""), 5)
        text = style.level_format(array)(value) if style.is_dated(array) else text
        percentile_lines.append(
            Span("x", value, value, Look(style.INK, f"p{level}: {text}", 1.0, dashes))
        )
    return Panel(
        *axes, [bars, *percentile_lines], [line.look for line in percentile_lines], grid=False
    )
