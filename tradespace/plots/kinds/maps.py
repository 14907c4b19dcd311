"""Maps over two axes: contours of an output, porkchop plots, and maps of the status."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
from matplotlib.ticker import MaxNLocator

from tradespace.analysis.selection import is_derived, more_is_better, stated_direction, statuses_of
from tradespace.engine.layout import OK
from tradespace.formatting import value_text, with_unit
from tradespace.plots import style
from tradespace.plots.figure import Cells, Contours, Line, Look, Mark, Marker, Panel, Scale
from tradespace.plots.kinds.scales import among, finite, robust_span, wraps_round
from tradespace.plots.request.view import View

_LEVEL = Look("#333333", width=0.4)
_OVERLAYS = (
    Look("#8E2C8E", width=1.0, dashes="dashed"),
    Look("#B84A00", width=1.0),
    Look(style.BLUE, width=1.0, dashes="dashdot"),
    Look(style.INK, width=1.0, dashes="dotted"),
)
_MARKERS: tuple[Marker, ...] = ("star", "diamond", "triangle-up", "square")
_TYPES = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII")
_FEASIBLE = "#f2f7f2"
_REASONS = (
    *(style.GREEN, style.SKY, style.ORANGE, style.BLUE, style.PURPLE, style.YELLOW),
    *(style.VERMILION, "#777777", style.INK),
)


def _frame(view: View, name: str, scale: Scale) -> tuple[View, Panel, Cells]:
    """Prepare a map: the view sorted and transposed to (y, x), an empty panel, and its heatmap."""
    assert view.y is not None
    names, data = (view.x, view.y), view.data
    data = data.sortby([n for n in names if data[n].dtype.kind not in "OU" and n in data.coords])
    view = replace(view, data=data.transpose(data[view.y].dims[0], data[view.x].dims[0]))
    across, up = map(view.axis_along, names)
    x, y = (style.positions(view.data[each]) for each in names)
    values = view.numbers(name) if name == "status" else view.feasible(name)
    cells = Cells(x, y, (_edges(x, across.log), _edges(y, up.log)), values, scale, cells=view.cells)
    return view, Panel(across, up, (), background=style.GREY, grid=False), cells


def _edges(centres: np.ndarray, log: bool) -> np.ndarray:
    """The n + 1 cell boundaries around n centres, at the midpoints on a linear or log axis."""
    if log:
        return np.exp(_edges(np.log(centres), False))
    halves = np.diff(centres) / 2 if centres.size > 1 else np.array([0.5])
    between = centres[:-1] + halves[: centres.size - 1]
    return np.concatenate([centres[:1] - halves[0], between, centres[-1:] + halves[-1]])


def values_panel(view: View, scale: Scale) -> Panel:
    """Build the panel of a map or porkchop: colours, contours, overlays and best points."""
    view, panel, cells = _frame(view, view.value, scale)
    values, keys = cells.values, []
    marks: list[Mark] = []
    pending = view.pending
    if (np.isnan(values) & ~pending).any():
        why = (
            "infeasible"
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
            marks += _contours(view, cells, view.value, values, scale.levels, _LEVEL)
        on_scale = (values >= scale.levels[0]) & (values <= scale.levels[-1])
        for (name, asked), look in zip(view.overlay, cycle(_OVERLAYS)):
            other = view.feasible(name)
            if not view.levels:  # Outside an automatic colour range, overlays are only clutter.
                other = np.where(on_scale, other, np.nan)
            if (known := finite(other[on_scale] if on_scale.any() else other)).size:
                usual = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*robust_span(known))
                levels = asked.among(known, robust_span(known), 6) if asked else usual
                keys.append(replace(look, label=style.label_of(view.data[name])))
                marks += _contours(view, cells, name, other, levels, keys[-1])
    if view.kind == "porkchop" and view.marks_best:
        best = list(_best_points(view, cells))
        marks, keys = [*marks, *best], [*keys, *(mark.look for mark in best)]
    return replace(panel, marks=[cells, *marks], keys=keys)


def _contours(
    view: View,
    cells: Cells,
    name: str,
    values: np.ndarray,
    levels: Sequence[float] | np.ndarray,
    look: Look,
) -> Iterator[Contours]:
    """Yield the contours of `values` at the levels that they cross. Overlay labels carry a unit."""
    fields, overlay = [(values, levels)], bool(look.label)
    if wraps_round(view, name):
        # Each level is contoured on nearby angles only, so that none follows the 360° jump.
        gaps = ((at, (values - at + 180.0) % 360.0 - 180.0) for at in levels if 0 <= at < 360)
        fields = [(np.where(abs(gap) < 60.0, at + gap, np.nan), [at]) for at, gap in gaps]
    text = style.level_format(view.data[name], overlay)
    for field, wanted in fields:
        if inside := [level for level in wanted if (field < level).any() and (field > level).any()]:
            yield Contours(cells.x, cells.y, field, inside, text, look, halo=overlay)


def _best_points(view: View, cells: Cells) -> Iterator[Line]:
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
    types = view.numbers("transfer_type") if "transfer_type" in data else np.zeros(values.shape)
    for kind in np.unique(types[~np.isnan(values)]).astype(int)[: len(_MARKERS)]:
        flat = np.nanargmin(np.where(types == kind, scores, np.nan))
        row, column = np.unravel_index(flat, values.shape)
        label = f"best type {_TYPES[kind - 1] if kind <= len(_TYPES) else kind}" if kind else "best"
        if not view.facet:
            where = value_text(data[view.x].values[column]), value_text(data[view.y].values[row])
            label += f": {with_unit(values[row, column], unit, 4)} at {', '.join(where)}"
        marker = _MARKERS[(kind - 1) % len(_MARKERS)]
        size = 14 if marker == "star" else 7
        look = Look("white", label, dashes="", marker=marker, size=size, edge=style.INK)
        number = None if cells.cells is None else cells.cells[[row], [column]]
        yield Line(cells.x[[column]], cells.y[[row]], look, number, front=True)


def feasibility_panel(view: View) -> Panel:
    """Build a map with one colour per status."""
    statuses = statuses_of(view.data)
    colors = [_FEASIBLE, *(_REASONS[k % len(_REASONS)] for k in range(len(statuses) - 1))]
    _, panel, cells = _frame(view, "status", among(np.arange(len(statuses)), colors))
    present = np.unique(cells.values).astype(int)
    keys = [Look(colors[code], statuses[code], edge="#888888", filled=True) for code in present]
    return replace(panel, marks=[cells], keys=keys)
