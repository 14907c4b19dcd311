"""Maps over two axes: contours of an output, porkchop plots, and maps of the status."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
from matplotlib.ticker import MaxNLocator

from tradespace.analysis.relevance import is_lunar
from tradespace.analysis.selection import (
    fixed_inputs,
    is_derived,
    more_is_better,
    so_far,
    stated_direction,
    statuses_of,
)
from tradespace.engine.layout import OK
from tradespace.formatting import value_text, with_unit
from tradespace.plots import style
from tradespace.plots.figure import Contours, Heatmap, Line, Look, Mark, Marker, Panel, Scale
from tradespace.plots.kinds.scales import discrete_scale, finite, robust_span, wraps_at_360
from tradespace.plots.request.view import View

_CONTOUR_LOOK = Look("#333333", width=0.4)
_OVERLAYS = (
    Look("#8E2C8E", width=1.0, dashes="dashed"),
    Look("#B84A00", width=1.0),
    Look(style.BLUE, width=1.0, dashes="dashdot"),
    Look(style.INK, width=1.0, dashes="dotted"),
)
_MARKERS: tuple[Marker, ...] = ("star", "diamond", "triangle-up", "square")
_TYPES = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII")
_FEASIBLE = "#f2f7f2"
_STATUS_COLORS = (
    *(style.GREEN, style.SKY, style.ORANGE, style.BLUE, style.PURPLE, style.YELLOW),
    *(style.VERMILION, "#777777", style.INK),
)


def _prepare_map(view: View, name: str, scale: Scale) -> tuple[View, Panel, Heatmap]:
    """Prepare a map: the view sorted and transposed to (y, x), an empty panel, and its heatmap."""
    assert view.y is not None
    names, data = (view.x, view.y), view.data
    data = data.sortby([n for n in names if data[n].dtype.kind not in "OU" and n in data.coords])
    view = replace(view, data=data.transpose(data[view.y].dims[0], data[view.x].dims[0]))
    x_axis, y_axis = map(view.axis_along, names)
    x, y = (style.positions(view.data[axis]) for axis in names)
    values = view.numbers(name) if name == "status" else view.feasible(name)
    cells = Heatmap(
        x, y, (_edges(x, x_axis.log), _edges(y, y_axis.log)), values, scale, cells=view.cells
    )
    return view, Panel(x_axis, y_axis, (), background=style.GREY, grid=False), cells


def _edges(centres: np.ndarray, log: bool) -> np.ndarray:
    """The n + 1 cell boundaries around n centres, at the midpoints on a linear or log axis."""
    if log:
        return np.exp(_edges(np.log(centres), False))
    halves = np.diff(centres) / 2 if centres.size > 1 else np.array([0.5])
    between = centres[:-1] + halves[: centres.size - 1]
    return np.concatenate([centres[:1] - halves[0], between, centres[-1:] + halves[-1]])


def values_panel(view: View, scale: Scale) -> Panel:
    """Build the panel of a map or porkchop: colours, contours, overlays and best points."""
    view, panel, cells = _prepare_map(view, view.value, scale)
    values, keys = cells.values, []
    marks: list[Mark] = []
    pending = view.pending
    if (np.isnan(values) & ~pending).any():
        why = (
            view.failure_label
            if (view.data["status"].values != OK)[~pending].any()
            else "no finite value"
        )
        keys.append(Look(style.GREY, why, filled=True))
    if pending.any():
        keys.append(Look(style.PENDING, "not computed yet", edge="#888888", filled=True))
        cells = replace(cells, pending=pending)
    axes = (view.data[view.x], view.data[view.y])
    continuous = all(a.dtype.kind in "fM" or (a.size > 12 and a.dtype.kind in "iu") for a in axes)
    if continuous and min(values.shape) > 1 and not np.isnan(values).all():
        cells = replace(cells, smooth=scale.smooth and np.nanmax(values) > np.nanmin(values))
        if not scale.discrete:
            marks += _contours(view, cells, view.value, values, scale.levels, _CONTOUR_LOOK)
        on_scale = (values >= scale.levels[0]) & (values <= scale.levels[-1])
        for (name, requested), look in zip(view.overlay, cycle(_OVERLAYS)):
            overlaid = view.feasible(name)
            if not view.levels:  # Outside an automatic colour range, overlays are only clutter.
                overlaid = np.where(on_scale, overlaid, np.nan)
            if (known := finite(overlaid[on_scale] if on_scale.any() else overlaid)).size:
                default_levels = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(
                    *robust_span(known)
                )
                levels = (
                    requested.for_values(known, robust_span(known), 6)
                    if requested
                    else default_levels
                )
                keys.append(replace(look, label=style.label_of(view.data[name])))
                marks += _contours(view, cells, name, overlaid, levels, keys[-1])
    if view.kind == "porkchop" and view.marks_best:
        best = list(_best_points(view, cells))
        marks, keys = [*marks, *best], [*keys, *(mark.look for mark in best)]
    return replace(panel, marks=[cells, *marks], keys=keys)


def _contours(
    view: View,
    cells: Heatmap,
    name: str,
    values: np.ndarray,
    levels: Sequence[float] | np.ndarray,
    look: Look,
) -> Iterator[Contours]:
    """Yield the contours of `values` at the levels that they cross. Overlay labels carry a unit."""
    fields, overlay = [(values, levels)], bool(look.label)
    if wraps_at_360(view, name):
        # Each level is contoured on nearby angles only, so that none follows the 360° jump.
        offsets = ((at, (values - at + 180.0) % 360.0 - 180.0) for at in levels if 0 <= at < 360)
        fields = [
            (np.where(abs(offset) < 60.0, at + offset, np.nan), [at]) for at, offset in offsets
        ]
    text = style.level_format(view.data[name], overlay)
    for field, wanted in fields:
        if inside := [level for level in wanted if (field < level).any() and (field > level).any()]:
            yield Contours(cells.x, cells.y, field, inside, text, look, halo=overlay)


def _best_points(view: View, cells: Heatmap) -> Iterator[Line]:
    """Yield a marker at the best point of each transfer type, if the output has a best."""
    data, values = view.data, cells.values
    unit = data[view.value].attrs.get("units", "")
    if is_derived(data, view.value):
        if stated_direction(data, view.value) is None or data[view.value].dtype.kind != "f":
            return
    # An angle has no best value, and a penalty is equally good at many points.
    elif unit not in ("km/s", "km^2/s^2", "kg") or view.value.endswith("_penalty"):
        return
    scores = -values if more_is_better(data, view.value) else values
    typed = "transfer_type" in data and not is_lunar(fixed_inputs(data))
    types = view.numbers("transfer_type") if typed else np.zeros(values.shape)
    for kind in np.unique(types[~np.isnan(values)]).astype(int)[: len(_MARKERS)]:
        flat = np.nanargmin(np.where(types == kind, scores, np.nan))
        row, column = np.unravel_index(flat, values.shape)
        label = f"best type {_TYPES[kind - 1] if kind <= len(_TYPES) else kind}" if kind else "best"
        label += so_far(data)
        if not view.facet:
            where = value_text(data[view.x].values[column]), value_text(data[view.y].values[row])
            label += f": {with_unit(values[row, column], unit, 4)} at {', '.join(where)}"
        marker = _MARKERS[max(kind - 1, 0) % len(_MARKERS)]
        size = 14 if marker == "star" else 7
        look = Look("white", label, dashes="", marker=marker, size=size, edge=style.INK)
        # The marker has no cell of its own, since it would take the clicks on its neighbours.
        yield Line(cells.x[[column]], cells.y[[row]], look, front=True)


def feasibility_panel(view: View) -> Panel:
    """Build a map with one colour per status."""
    statuses = statuses_of(view.data)
    colors = [
        _FEASIBLE,
        *(_STATUS_COLORS[k % len(_STATUS_COLORS)] for k in range(len(statuses) - 1)),
    ]
    _, panel, cells = _prepare_map(view, "status", discrete_scale(np.arange(len(statuses)), colors))
    present = np.unique(cells.values).astype(int)
    keys = [Look(colors[code], statuses[code], edge="#888888", filled=True) for code in present]
    return replace(panel, marks=[cells], keys=keys)
