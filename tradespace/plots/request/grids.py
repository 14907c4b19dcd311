"""Resolve a request for a plot along a result's axes: a map, porkchop, status map or curves."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from tradespace.analysis import selection
from tradespace.analysis.selection import stored
from tradespace.errors import StudyError, at
from tradespace.plots import style
from tradespace.plots.request.choosing import (
    MAX_CURVES_OR_PANELS,
    check_counts,
    default_value,
    requested_name,
)
from tradespace.plots.request.levels import Levels, read_levels
from tradespace.plots.request.view import View
from tradespace.store.datasets import merit_of, study_of, varying_dims
from tradespace.study.syntax.spec import PlotSpec

# This limits the y axes of a panel. It also limits the outputs in a family of curves, since only
# the dash pattern tells those apart.
_MAX_Y_AXES = 3


def outputs_in(data: xr.Dataset) -> list[str]:
    """The names of the outputs that can be plotted, with "status" last."""
    return [*(name for name in selection.quantities_in(data) if name in data.data_vars), "status"]


def grid_view(data: xr.Dataset, spec: PlotSpec) -> View:
    """Choose the kind, axes and outputs of a grid plot, filling in what the request leaves open.

    Every hidden axis that changes the plot must be fixed by `at` or optimised over by `best`. If
    the request names no axis, the hidden ones are fixed at the best cell.
    """
    axis_names = [
        *data.dims,
        *(name for name, c in data.coords.items() if c.ndim == 1 and name not in data.dims),
    ]
    outputs, extra_values = outputs_in(data), []
    if isinstance(spec.y, list):
        first, *extra_values = _curve_outputs(data, spec.y, outputs)
        spec = spec.model_copy(update={"y": first})
    x, y, color, facet = (
        requested_name(data, spec, key, choices, what)
        for key, choices, what in (
            ("x", axis_names, "axis"),
            ("y", [*axis_names, *outputs], "axis or output"),
            ("color", [*outputs, *axis_names], "output"),
            ("facet", list(data.dims), "axis"),
        )
    )
    with at("best"):
        best = [stored(data, name, [*data.dims, *outputs], "axis or output") for name in spec.best]
    curves = spec.kind == "lines" or y in outputs
    if y in outputs:
        value, y = y, color
    else:
        value = "status" if spec.kind == "feasibility" else color or default_value(data, outputs)
    if value not in outputs or (y is not None and y not in axis_names):
        raise StudyError(
            "a map has axes as x and y and an output as color; curves have an output as y and, "
            "if you like, an axis as color. Rearrange them.",
            ("color",),
        )
    value = "status" if value == "feasible" else value
    automatic = x is None and y is None
    taken = {_dim(data, name) for name in (x, y, facet) if name} | set(best)
    free = _free_axes(data, [value, *extra_values], taken)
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
    if y is None and free and (not curves or data.sizes[free[0]] <= MAX_CURVES_OR_PANELS):
        y = free.pop(0)
    shown = [_dim(data, name) for name in (x, y, facet) if name]
    if len(set(shown)) < len(shown) or set(shown) & set(best):
        raise StudyError("one axis is used twice. Give x, y, facet and best different ones.")
    kind = _kind(spec, value, curves or y is None, shown)
    check_counts(data, y if kind == "lines" else None, facet)
    if (
        extra_values
        and y
        and (len(extra_values) >= _MAX_Y_AXES or data[y].size > len(style.LINE_COLORS))
    ):
        raise StudyError(
            f"a family of curves with several outputs takes {_MAX_Y_AXES} outputs, and "
            f"{len(style.LINE_COLORS)} values of {y}. Fix it with `at`, or make it the `facet`."
        )
    overlay = _overlay(data, spec, kind, value, outputs)
    objective = next((name for name in best if name in outputs), value)
    if best and objective == "status":
        objective = (merit_of(data) or (default_value(data, outputs),))[0]
    extras = ["transfer_type"] if kind == "porkchop" and "transfer_type" in outputs else []
    unsliced, data = (
        data,
        selection.drop_constant_axes(
            data, [value, *extra_values, objective, *dict(overlay), *extras], shown
        ),
    )
    hidden = [str(dim) for dim in data.dims if dim not in shown]
    over = (
        hidden if any(name in outputs for name in best) else [dim for dim in hidden if dim in best]
    )
    slice_note = ""
    if automatic and (rest := [dim for dim in hidden if dim not in over]):
        place = selection.best_place(unsliced)
        slice_note = f"; cut through the best cell{selection.so_far(data)}" * bool(place)
        data = data.isel({dim: place.get(dim, data.sizes[dim] // 2) for dim in rest})
    selection.require_chosen(data, [*shown, *over], ", or search them with `best` (--best OUTPUT)")
    return View(
        kind,
        data,
        x,
        y,
        value,
        tuple(extra_values),
        overlay,
        facet,
        tuple(over),
        objective,
        slice_note,
    )


def _dim(data: xr.Dataset, name: str) -> str:
    return str(data[name].dims[0])


def _free_axes(data: xr.Dataset, values: Sequence[str], taken: set[str]) -> list[str]:
    """The axes still free to plot along, in order of preference: dates, then the longest.

    Axes along which `values` and the status are constant are used only if no axis varies and none
    is `taken`.
    """
    varying = {dim for name in (*values, "status") for dim in varying_dims(data[name])}
    free = [str(dim) for dim in data.dims if dim not in taken and data.sizes[dim] > 1]
    free = [dim for dim in free if dim in varying] or (free if not taken else [])
    dates = ("departure", "arrival", "time_of_flight")
    return sorted(free, key=lambda dim: (dim != "departure", dim not in dates, -data.sizes[dim]))


def _abscissa(data: xr.Dataset, dim: str) -> str:
    """The coordinate to plot along `dim`.

    An increasing column of a table of cases, such as a date, reads better than the case number.
    """
    for name, labels in data.coords.items() if dim not in data.indexes or dim == "case" else ():
        ordered = name != dim and labels.dims == (dim,) and labels.dtype.kind in "Mfi"
        if ordered and np.all(labels.values[1:] > labels.values[:-1]):
            return str(name)
    return dim


def _kind(spec: PlotSpec, value: str, curves: bool, shown: Sequence[str]) -> str:
    if curves and (value == "status" or spec.kind not in (None, "lines")):
        raise StudyError("this kind of plot needs two axes. Give x and y, or fix fewer with `at`.")
    if curves or value == "status":
        return "lines" if curves else "feasibility"
    dated = "departure" in shown and {"arrival", "time_of_flight"} & set(shown)
    return spec.kind or ("porkchop" if dated else "map")


def _overlay(
    data: xr.Dataset, spec: PlotSpec, kind: str, value: str, outputs: Sequence[str]
) -> tuple[tuple[str, Levels | None], ...]:
    """The outputs to overlay as contours, each with its requested levels or None.

    A porkchop with one panel defaults to time of flight and arrival v∞, or C3 with an engine.
    """
    if spec.overlay is None:
        defaults = (
            ("time_of_flight", "c3" if "engine" in study_of(data) else "arrival_v_inf")
            if kind == "porkchop" and not spec.facet
            else ()
        )
        return tuple((name, None) for name in defaults if name in outputs and name != value)
    overlays = []
    for request in (request for request in spec.overlay if request.output.strip() != "none"):
        with at("overlay"):
            name = stored(data, request.output.strip(), outputs, "output")
            overlays.append((name, read_levels(request, data[name], fewest=1)))
    return tuple(overlays)


def _curve_outputs(data: xr.Dataset, written: Sequence[str], outputs: Sequence[str]) -> list[str]:
    """Check the list of outputs given as the `y` of curves, and return their stored names."""
    with at("y"):
        names = list(dict.fromkeys(stored(data, name, outputs[:-1], "output") for name in written))
        units = {style.unit_of(data[name]) for name in names}
        if not 0 < len(names) <= len(style.LINE_COLORS) or len(units) > _MAX_Y_AXES:
            raise StudyError(
                f"curves take 1 to {len(style.LINE_COLORS)} outputs, in at most {_MAX_Y_AXES} "
                "units. Share these among several plots."
            )
    return names
