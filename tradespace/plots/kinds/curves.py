"""Line plots of outputs against one axis, singly or in families, with a y axis per unit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from tradespace.engine.layout import OK
from tradespace.plots import style
from tradespace.plots.figure import Axis, Dashes, Line, Look, Panel
from tradespace.plots.request.view import View

_DASHES: tuple[Dashes, ...] = ("solid", "dashed", "dashdot")
_MAX_POINTS_WITH_MARKERS = 40


def members(view: View) -> list[tuple[View, Look]]:
    """The view and style of each curve in the family along `view.y`."""
    if view.y is None:
        return [(view, Look(style.BLUE))]
    family, curves = view.data[view.y], []
    for k in range(family.size):
        member, (dash_index, color) = (
            view.part(family.dims[0], k),
            divmod(k, len(style.LINE_COLORS)),
        )
        value = (
            member.data[view.y] if view.y in member.data.coords else xr.DataArray(k, name=view.y)
        )
        look = Look(style.LINE_COLORS[color], style.entry_of(value), dashes=_DASHES[dash_index])
        curves.append((member, look))
    return curves


def curves_panel(view: View) -> Panel:
    """Build the panel of a line plot.

    In a family, colour identifies the member and the dash pattern the output. Without a family,
    colour identifies the output.
    """
    names, family = (view.value, *view.extra_values), members(view)
    units = [style.unit_of(view.data[name]) for name in names]
    axis_units = list(dict.fromkeys(units))
    marks: list[Line] = []
    keys = [look for _, look in family]
    for k, (name, unit) in enumerate(zip(names, units, strict=True)):
        looks, label = [look for _, look in family], style.label_of(view.data[name])
        if view.extra_values and view.y:
            looks = [replace(look, dashes=_DASHES[k]) for look in looks]
            keys.append(Look(style.INK, label, dashes=_DASHES[k]))
        elif view.extra_values:
            keys += (looks := [Look(style.LINE_COLORS[k], label)])
        for (member, _), look in zip(family, looks, strict=True):
            marks += _curve(member, name, look, axis_units.index(unit))
    if view.data[view.x].dtype.kind in "OU":
        keys = [replace(key, dashes="", marker="circle") for key in keys]
    keys += [replace(m.look, color=style.INK) for m in marks if m.look.label == view.failure_label]
    axes = [
        _axis(view, [name for name, its_unit in zip(names, units, strict=True) if its_unit == unit])
        for unit in axis_units
    ]
    return Panel(view.axis_along(view.x), axes[0], marks, keys, axes[1:])


def _axis(view: View, names: list[str]) -> Axis:
    """The y axis of outputs that share a unit. Among several, a single curve's takes its colour."""
    axis, others = view.axis_of(names[-1]), (style.name_of(view.data[n]) for n in names[:-1])
    if len(names) == 1 and view.extra_values and not view.y:
        return replace(
            axis, color=style.LINE_COLORS[(view.value, *view.extra_values).index(names[0])]
        )
    label = ", ".join([*others, axis.label])
    return replace(axis, label=label if len(label) < 70 else style.unit_of(view.data[names[0]]))


def _curve(member: View, name: str, look: Look, axis: int) -> Iterator[Line]:
    """Yield the lines of one curve.

    An infeasible value that is still defined, such as the Δv of an impact, is drawn dotted.
    """
    x, cells = style.positions(member.data[member.x]), member.cells
    order = np.argsort(x, kind="stable")
    values, feasible = member.numbers(name)[order], member.data["status"].values[order] == OK
    x, cells = x[order], None if cells is None else cells[order]
    look = replace(look, marker="circle" if x.size <= _MAX_POINTS_WITH_MARKERS else "", size=3.5)
    faint = Look(look.color, member.failure_label, 1.2, "dotted")
    if x_is_names := member.data[member.x].dtype.kind in "OU":  # Names are not joined by a line.
        look = replace(look, dashes="", marker="circle")
        faint = replace(faint, dashes="", marker="x")
    if np.isfinite(values[~feasible]).any():
        yield Line(x, np.where(feasible & x_is_names, np.nan, values), faint, cells, axis)
    yield Line(x, np.where(feasible, values, np.nan), look, cells, axis)
    isolated = feasible & ~np.append(feasible[1:], False) & ~np.append(False, feasible[:-1])
    if not look.marker and isolated.any():  # A line would not show an isolated point.
        dots = replace(look, dashes="", marker="circle", size=2.5)
        yield Line(
            x[isolated], values[isolated], dots, None if cells is None else cells[isolated], axis
        )
