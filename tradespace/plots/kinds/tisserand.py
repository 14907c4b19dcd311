"""Plot a tour on a Tisserand graph, where each conic is a point in apoapsis and periapsis.

A flyby moves that point along the body's contour of constant v∞, and a burn moves it off. The
contours assume that the body's orbit is circular and coplanar with the spacecraft's, so real legs
lie only near them.
"""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from tradespace.analysis.cell import Cell, has_path
from tradespace.bodies.constants import YEARS, mean_distance, planet_of
from tradespace.bodies.moons import is_sun
from tradespace.errors import StudyError
from tradespace.plots import style
from tradespace.plots.figure import Axis, Label, Line, Look, Mark, Panel
from tradespace.plots.kinds.overhead import length_unit
from tradespace.plots.request.view import View
from tradespace.trajectories.trajectory import Trajectory

_PUMP_ANGLES = np.radians(np.linspace(0.0, 180.0, 1441))
_LEGS = Look(style.INK, "the legs, in turn", dashes="dotted", marker="circle", size=7)
_MARGIN = 1.25


def apses(mu: float, r: float, radial: np.ndarray, transverse: np.ndarray) -> np.ndarray:
    """The apoapsis and periapsis radii, in km, of a conic with these speeds at the radius `r`.

    The speeds are in km/s. The apoapsis of a parabola or hyperbola is infinite.
    """
    p = (r * transverse) ** 2 / mu
    e = np.hypot(p / r - 1.0, radial * r * transverse / mu)
    apoapsis = np.where(e < 1.0, p / np.where(e < 1.0, 1.0 - e, 1.0), np.inf)
    return np.array([apoapsis, p / (1.0 + e)])


def _conics(trajectory: Trajectory, mu: float) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the label and apses of each conic: one per leg, and one after each deep-space burn."""
    for k, leg in enumerate(trajectory.legs, 1):
        states = {str(k): (leg.start.r, leg.velocity)}
        burns = [burn for burn in leg.burns if burn.made]
        for burn, which in zip(burns, ("first ", "second ") if burns[1:] else ("",), strict=False):
            states[f"{k}, after its {which}burn"] = burn.r, burn.v
        for name, (r, v) in states.items():
            size, momentum = float(np.linalg.norm(r)), np.linalg.norm(np.cross(r, v))
            yield name, apses(mu, size, np.dot(r, v) / size, np.array(momentum / size))


def _encounters(cell: Cell) -> Iterator[tuple[str, float, float]]:
    """Yield each body visited, its orbital radius in km, and v∞ there in km/s.

    The v∞ is that of departure for the first body, and of arrival for the others.
    """
    legs = cell.trajectory.legs
    ends = [(legs[0].start, legs[0].leaving), *((leg.end, leg.arriving) for leg in legs)]
    for body, (state, encounter) in zip(cell.visited, ends, strict=True):
        planet = planet_of(body)
        distance = mean_distance(planet) if planet in YEARS else float(np.linalg.norm(state.r))
        yield body, distance, float(encounter.energy.v_inf)


def _contour(mu: float, unit: float, distance: float, v_inf: float, look: Look) -> Line:
    """The contour of one v∞ at a body's `distance`, over pump angles from 0° to 180°.

    Retrograde orbits are left out. `unit` is the plot's unit of length, in km.
    """
    transverse = math.sqrt(mu / distance) + v_inf * np.cos(_PUMP_ANGLES)
    x, y = apses(mu, distance, v_inf * np.sin(_PUMP_ANGLES), transverse) / unit
    return Line(np.where((transverse > 0.0) & (x < 1e4), x, np.nan), np.maximum(y, 1e-6), look)


def _axis(label: str, low: float, high: float) -> Axis:
    steps = (1, 2, 3, 5, 7) if high > 20.0 * low else (1, 1.5, *range(2, 10))
    candidates = np.outer(10.0 ** np.arange(-3, 5), steps).ravel()
    ticks = {float(tick): f"{tick:g}" for tick in candidates if low <= tick <= high}
    return Axis(label, log=True, limits=(low, high), ticks=ticks or None)


def tisserand_panel(view: View, cell: Cell) -> tuple[Panel, str]:
    """Build the Tisserand graph of a cell, and return it with a caption clause."""
    if cell.integrated:
        raise StudyError("a Tisserand graph needs conics. For this result, draw a trajectory.")
    centre = cell.setting.body
    (unit, unit_name), apse = length_unit(centre), "helion" if is_sun(centre) else "apsis"
    spacing = 2.0 if is_sun(centre) else 1.0  # km/s between the thin contours
    if not has_path(cell.status):
        raise StudyError(f"this cell has no trajectory: it is {cell.status}. Choose another.")
    mu, encounters = cell.setting.body.mu, list(_encounters(cell))
    names, points = zip(*_conics(cell.trajectory, mu), strict=True)
    (x, y), distances = (
        np.transpose(points) / unit,
        {body: distance for body, distance, _ in encounters[::-1]},
    )
    far = _MARGIN * max([*x[x < np.inf], max(distances.values()) / unit])
    right = far * _MARGIN ** (1 + 2 * np.isinf(x).any())
    near = min(x.min(), min(distances.values()) / unit)
    marks, keys = list[Mark](), []
    for body, color in zip(dict.fromkeys(cell.visited), cycle(style.LINE_COLORS)):
        speeds = [speed for name, _, speed in encounters if name == body]
        listed = ", ".join(dict.fromkeys(f"{speed:.2f}" for speed in speeds))
        keys.append(Look(color, f"{style.proper(body)}: v∞ {listed} km/s", 2.0))
        looks = [*((speed, Look(color, width=0.4)) for speed in spacing * np.arange(1, 11))]
        looks += ((speed, keys[-1]) for speed in speeds)
        marks += (_contour(mu, unit, distances[body], *pair) for pair in looks)
    cells = None if view.cells is None else view.cells.reshape(1).repeat(x.size)
    shown = np.minimum(x, right / _MARGIN)
    marks.append(Line(shown, y, _LEGS, cells, front=True))
    for name, label_x, label_y in zip(names, shown, y, strict=True):
        marks.append(Label(label_x, label_y, name + ", open" * bool(label_x > far), (1, -1)))
    axes = (
        _axis(f"{'ap' if is_sun(centre) else 'apo'}{apse} ({unit_name})", near / 1.1, right),
        _axis(f"peri{apse} ({unit_name})", y.min() / _MARGIN, max(y.max() * _MARGIN, near * 1.1)),
    )
    note = (
        f"; thin contours are {spacing:g} km/s apart, and all are for circular orbits in one plane"
    )
    note += f"; this cell is {cell.status}" * (cell.status != "ok")
    return Panel(*axes, marks, [*keys, _LEGS]), note
