"""Plot a low-thrust cell's thrust, power and mass against time, and mark its thrust arcs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from tradespace.analysis.cell import Cell
from tradespace.export.flight import Flight, flights_of
from tradespace.plots import style
from tradespace.plots.figure import Axis, Line, Look, Panel, joined

if TYPE_CHECKING:
    from tradespace.trajectories.low_thrust.history import History

_ARC = Look("#f3c9a0", "thrust arc", 9.0)
_DIRECTION = Look(style.INK, "thrust direction", 0.8)
_LIMIT = Look("#8a8a8a", width=1.0, dashes="dashed")
_MOST_POINTS = 1500


def _histories(flights: Sequence[Flight]) -> list[tuple[Flight, History]]:
    return [(flight, flight.history) for flight in flights if flight.history]


def _line(pieces: Sequence[np.ndarray], look: Look) -> Line:
    x, y = joined(pieces).T
    return Line(x, y, look)


def _shown_rows(history: History) -> np.ndarray:
    """Evenly chosen rows, with those on each side of every change of throttle."""
    size = np.linalg.norm(history.thrust, axis=1)
    jumps = np.flatnonzero(np.abs(np.diff(size)) > 0.02 * size.max())
    even = np.linspace(0, len(size) - 1, _MOST_POINTS).astype(int)
    return np.unique([*even, *jumps, *(jumps + 1)])


def thrust_marks(
    flights: Sequence[Flight], project: Callable[[np.ndarray], np.ndarray], half_width: float
) -> list[Line]:
    """The thrust arcs of a path, and arrows that point the way of the thrust, as projected."""
    arcs, arrows, legs = [], [], _histories(flights)
    for _, history in legs:
        size, rows = np.linalg.norm(history.thrust, axis=1), _shown_rows(history)
        is_on, places = size > 0.01 * history.available, project(history.states[:, :3])
        arcs.append(np.where((is_on | np.roll(is_on, 1))[rows, None], places[rows], np.nan))
        lengths = np.cumsum(np.hypot(*np.diff(places, axis=0).T))
        spaced = np.searchsorted(
            lengths, np.arange(0.5, lengths[-1] / (0.16 * half_width)) * 0.16 * half_width
        )
        for row in spaced[is_on[spaced]]:
            unit = project(history.thrust[row : row + 1] / size[row])[0] / np.linalg.norm(
                project(np.eye(3)), 2
            )
            along = 0.09 * half_width * unit
            barbs = np.outer([0.72, 1.0, 0.72], along)
            barbs += np.outer([0.12, 0.0, -0.12], [-along[1], along[0]])
            arrows += [places[row] + np.outer([0.0, 1.0], along), places[row] + barbs]
    if not arrows:
        return []
    return [_line(arcs, _ARC), replace(_line(arrows, _DIRECTION), front=True)]


def thrust_panels(cell: Cell) -> tuple[list[Panel], str]:
    """Build the panels of thrust, power and mass, and return them with a caption clause."""
    legs = _histories(flights_of(cell))

    def line(values: Callable[[History], np.ndarray], look: Look) -> Line:
        pieces = []
        for flight, history in legs:
            rows = _shown_rows(history)[:-1]
            days = style.days_of(flight.epoch) + history.seconds[rows] / 86400.0
            pieces.append(np.column_stack([days, values(history)[rows]]))
        return _line(pieces, look)

    def panel(title: str, label: str, *lines: Line, from_zero: bool = True) -> Panel:
        top = max(float(np.nanmax(each.y)) for each in lines)
        y = Axis(label, limits=(0.0, 1.08 * top) if from_zero and top > 0.0 else None)
        return Panel(
            Axis("date (TDB)", dates=True), y, lines, [each.look for each in lines], title=title
        )

    used = line(lambda h: np.linalg.norm(h.thrust, axis=1), Look(style.ORANGE, "mean thrust", 2.0))
    available = line(
        lambda h: h.available, replace(_LIMIT, label="available, after the duty cycle")
    )
    panels = [panel("Thrust", "thrust (N)", used, available)]
    if "engine_power" in cell.inputs:
        power = line(lambda h: h.power, Look(style.BLUE, "array's power, less the bus"))
        panels.append(panel("Power", "power (kW)", power))
    panels.append(
        panel("Mass", "mass (kg)", line(lambda h: h.mass, Look(style.INK)), from_zero=False)
    )
    return panels, f"; this cell is {cell.status}" * (cell.status != "ok")
