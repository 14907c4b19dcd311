"""Plot a cislunar or libration path in its rotating frame, in two views.

The frame turns with the Moon about Earth, or for a libration orbit with Earth about the Sun.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tradespace.analysis.cell import Cell
from tradespace.bodies.epochs import SECONDS_PER_DAY, to_date
from tradespace.dynamics.gravity import EARTH, MOON, SUN
from tradespace.export.integrated import integrated_trajectory, legs_of
from tradespace.plots import style
from tradespace.plots.figure import Axis, Label, Line, Look, Panel
from tradespace.plots.kinds.overhead import arrow
from tradespace.trajectories.cislunar import halo
from tradespace.trajectories.cislunar.flying import Integrator, dot, length, rotating_axes
from tradespace.trajectories.cislunar.libration import sun_earth_frame
from tradespace.trajectories.trajectory import Trajectory

_KM_PER_UNIT = 1000.0
_GREY = "#8a8a8a"
_BODY = Look(style.INK, dashes="", marker="circle", size=5)
_POINT = Look(_GREY, dashes="", marker="x", size=6)
_EVENT = Look(dashes="", marker="diamond", size=7, edge=style.INK)
# The distances of L1 and L2 from the smaller body, over that between the two bodies.
_LUNAR_POINTS, _SOLAR_POINTS = (0.150934, 0.167833), (0.010011, 0.010078)


class _Scene(NamedTuple):
    """Curves and named places, as (3, points) and (3,) in km, and the words for the frame."""

    curves: list[tuple[np.ndarray, Look]]
    places: dict[str, np.ndarray]
    origin: str
    x_meaning: str


def _samples(path: Trajectory) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Sample each leg, most densely at its ends: seconds from departure, and geocentric km."""
    for leg, solved in zip(legs_of(path), path.legs, strict=True):
        seconds = 0.5 * solved.seconds * (1.0 - np.cos(np.linspace(0.0, np.pi, 700)))
        offset = solved.start_date - path.legs[0].start_date
        yield offset + seconds, leg.states(EARTH, leg.start, seconds)[:, :3].T


def _leg_look(cell: Cell, path: Trajectory, k: int) -> Look:
    assert cell.model.route is not None
    end = "perilune" if k < len(path.legs) - 1 else cell.model.route.ending
    days = path.legs[k].seconds / SECONDS_PER_DAY
    return Look(
        style.LINE_COLORS[k],
        f"{days:.4g} d to {end}" if "moon" in cell.visited else "the first year",
        2.0,
    )


def _lunar_scene(cell: Cell, path: Trajectory, plain: Integrator) -> _Scene:
    """About the Moon, so that the flyby and any halo orbit keep their shapes."""
    epoch, curves = path.legs[0].start_date, []
    for k, (seconds, r) in enumerate(_samples(path)):
        moon = plain.state_of(MOON, EARTH, epoch, seconds)
        points = np.array([dot(r - moon[:3], axis) for axis in rotating_axes(moon)])
        curves.append((points, _leg_look(cell, path, k)))
    first, last = length(plain.state_of(MOON, EARTH, epoch, np.array([0.0, seconds[-1]])))
    if resonance := cell.inputs.get("resonance"):
        period = halo.SYNODIC_MONTH * cell.model.input_by_name["resonance"].choices[resonance]
        orbit = last * halo.states_on(period, 0.5 - 0.5 * np.cos(np.linspace(0.0, np.pi, 400)))[:3]
        curves.insert(0, (orbit, Look(_GREY, f"the {resonance} NRHO", 1.0, "dashed")))
    along = {
        "Earth": -first,
        "Moon": 0.0,
        "L1": -last * _LUNAR_POINTS[0],
        "L2": last * _LUNAR_POINTS[1],
    }
    return _Scene(
        curves, {name: np.array([x, 0.0, 0.0]) for name, x in along.items()}, "the Moon", "Earth"
    )


def _solar_scene(cell: Cell, path: Trajectory, plain: Integrator) -> _Scene:
    assert path.system is not None
    epoch, ((seconds, r),) = path.legs[0].start_date, _samples(path)
    _, centre, axes = sun_earth_frame(plain, path.system.gravity, epoch, seconds)
    distance = length(plain.state_of(SUN, EARTH, epoch, seconds)).mean()
    curves = [(np.array([dot(r - centre, axis) for axis in axes]), _leg_look(cell, path, 0))]
    turn = np.linspace(0.0, 2.0 * np.pi, 181)
    circle = halo.LENGTH * np.array([np.cos(turn), np.sin(turn), 0.0 * turn])
    curves.insert(0, (circle, Look(_GREY, "the Moon's mean distance", 0.8, "dotted")))
    name, x = ("L2", _SOLAR_POINTS[1]) if cell.values["point"] == 2.0 else ("L1", -_SOLAR_POINTS[0])
    return _Scene(
        curves, {"Earth": np.zeros(3), name: np.array([x * distance, 0.0, 0.0])}, "Earth", "the Sun"
    )


def _event_marks(cell: Cell, path: Trajectory, scene: _Scene) -> Iterator[tuple[np.ndarray, Look]]:
    assert cell.model.route is not None
    legs = [points for points, _ in scene.curves[-len(path.legs) :]]
    places = [legs[0][:, :1], *(points[:, -1:] for points in legs)]
    names = ["departure", *["perilune"] * (len(legs) - 1), cell.model.route.ending]
    for event, place, name, color in zip(
        path.events, places, names, ("white", style.YELLOW, _GREY), strict=False
    ):
        label = f"{name} {to_date(event.date).astype('datetime64[m]')}".replace("T", " ")
        label += f", Δv {event.dv:.3f} km/s" * bool(event.dv)
        yield place, replace(_EVENT, color=color, label=label)


def _panel(
    scene: _Scene,
    events: list[tuple[np.ndarray, Look]],
    title: str,
    shown: tuple[int, int],
    framed: np.ndarray,
) -> Panel:
    """Project the scene on the two `shown` axes, in a panel that holds the `framed` points."""
    across, up = shown
    framed = framed[[across, up]] / _KM_PER_UNIT
    middle, half = 0.5 * (framed.max(1) + framed.min(1)), 0.56 * np.ptp(framed, axis=1).max()

    def line(points: np.ndarray, look: Look) -> Line:
        if across:  # A close view along x would show distant points as if they were near.
            points = np.where(abs(points[0]) < 2.0 * half * _KM_PER_UNIT, points, np.nan)
        return Line(points[across] / _KM_PER_UNIT, points[up] / _KM_PER_UNIT, look)

    lines, labels = [line(*curve) for curve in scene.curves], []
    for leg in lines[1 - len(events) :]:
        x, y = arrow(np.column_stack([leg.x, leg.y])[np.isfinite(leg.x)], half).T
        lines.append(Line(x, y, Look(leg.look.color)))
    # Seen along the x-axis, all the named places are behind the one at the origin.
    for name, place in scene.places.items():
        if across == 0 or not place.any():
            lines.append(mark := line(place[:, None], _POINT if name[0] == "L" else _BODY))
            labels.append(Label(mark.x[0], mark.y[0], name, (0, 1) if name[0] == "L" else (-1, -1)))
    lines += [line(*event) for event in events]
    names = f"x, away from {scene.x_meaning}", "y", "z"
    x_axis, y_axis = (
        Axis(f"{names[k]} (1,000 km)", limits=(centre - half, centre + half))
        for k, centre in zip(shown, middle, strict=True)
    )
    return Panel(
        x_axis, y_axis, [*lines, *labels], [each.look for each in lines], title=title, equal=True
    )


def rotating_panels(cell: Cell) -> tuple[list[Panel], str]:
    """Build the two views, and return them with a caption clause."""
    path = integrated_trajectory(cell)
    assert path.system is not None
    build = _lunar_scene if "moon" in cell.visited else _solar_scene
    scene = build(cell, path, Integrator(path.system.gravity))
    events = list(_event_marks(cell, path, scene))
    whole = np.column_stack([*(points for points, _ in scene.curves), *scene.places.values()])
    second = "Side view", (0, 2), whole
    if "resonance" in cell.inputs:
        second = "Near the Moon, towards Earth", (1, 2), scene.curves[0][0]
    panels = [
        _panel(scene, events, "From the north", (0, 1), whole),
        _panel(scene, events, *second),
    ]
    note = f"; in axes about {scene.origin} that keep {scene.x_meaning} on −x"
    return panels, note + f"; this cell is {cell.status}" * (cell.status != "ok")
