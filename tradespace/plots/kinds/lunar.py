"""Plot an Earth-Moon transfer, seen from the north of the Moon's orbit plane.

One panel is inertial, and the other rotates with the Moon. In both, x points to the Moon at the
instant when the spacecraft leaves it or reaches it.
"""

import numpy as np

from tradespace.analysis.cell import Cell
from tradespace.bodies.constants import BODIES
from tradespace.bodies.epochs import SECONDS_PER_DAY, to_seconds
from tradespace.bodies.spheres import soi_radius
from tradespace.dynamics.gravity import EARTH, MOON
from tradespace.dynamics.propagation import Arc, propagate
from tradespace.export.integrated import integrated_flights, integrated_trajectory
from tradespace.export.stops import span_of, stops_of
from tradespace.plots import style
from tradespace.plots.figure import Axis, Line, Look, Panel
from tradespace.plots.kinds.conics import sampled
from tradespace.plots.kinds.overhead import arrow, stop_marks
from tradespace.plots.request.view import View

_KM_PER_UNIT = 1000.0  # km
# Extra samples, in seconds from the lunar end, resolve the bend of the path about the Moon.
_NEAR_MOON = np.geomspace(30.0, 4e4, 200)
_UNIT_CIRCLE = np.exp(1j * np.linspace(0.0, 2.0 * np.pi, 181)).view(float).reshape(-1, 2)
_GREY = "#8a8a8a"
_DAYS = Look(style.LINE_COLORS[0], "each day", dashes="", marker="circle", size=4)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _moon_frame(moon: np.ndarray) -> np.ndarray:
    """The Moon's radial and transverse unit vectors, (..., 2, 3), from its states, (..., 6)."""
    out = _unit(moon[..., :3])
    return np.stack([out, np.cross(_unit(np.cross(out, moon[..., 3:])), out)], axis=-2)


def lunar_panels(view: View, cell: Cell) -> tuple[list[Panel], str]:
    """Build the inertial and rotating panels, and return them with a caption clause."""
    path = integrated_trajectory(cell)
    (flight,) = integrated_flights(cell, path, near_bodies=False)
    assert path.system is not None
    seconds, outbound = span_of(flight)[1], cell.visited[0] == "earth"
    near = _NEAR_MOON[seconds > _NEAR_MOON]
    days = np.arange(SECONDS_PER_DAY, seconds, SECONDS_PER_DAY)
    times = [sampled(flight.states, 0.0, seconds)[0], seconds - near if outbound else near, days]
    offsets = np.unique(np.concatenate(times))
    r, stops = flight.states(offsets)[:, :3] / _KM_PER_UNIT, stops_of(cell, [flight])
    at_rest = Arc(to_seconds(flight.epoch), offsets, offsets, MOON, EARTH, *np.zeros((2, 3)))
    moon = propagate(path.system.gravity, at_rest).state
    moon, encounter = moon / _KM_PER_UNIT, -1 if outbound else 0
    panels = []
    frames = {"inertial": _moon_frame(moon[encounter]), "rotating with the Moon": _moon_frame(moon)}
    projected = [
        [(axes @ xyz[:, :3, None])[..., 0] for xyz in (r, moon)] for axes in frames.values()
    ]
    sphere = projected[0][1][encounter] + soi_radius(BODIES["moon"]) / _KM_PER_UNIT * _UNIT_CIRCLE
    all_points = np.concatenate([sphere, *(xyz for pair in projected for xyz in pair)])
    middle, half_width = (
        (all_points.max(0) + all_points.min(0)) / 2,
        0.55 * np.ptp(all_points, axis=0).max(),
    )
    for title, (spacecraft, orbit) in zip(frames, projected, strict=True):
        label = f"{' to '.join(map(style.proper, cell.visited))}: {seconds / SECONDS_PER_DAY:.4g} d"
        curves = [
            (orbit, Look(_GREY, "path of the Moon", 0.8)),
            (sphere, Look(_GREY, "its sphere of influence", 0.8, "dotted")),
            (spacecraft, Look(style.LINE_COLORS[0], label, 2.0)),
            (arrow(spacecraft, half_width), Look(style.LINE_COLORS[0])),
            (spacecraft[np.isin(offsets, days)], _DAYS),
        ]
        for name, centre in (("earth", 0.0), ("moon", orbit[encounter])):
            curves.append(
                (
                    centre + cell.targets[name].body.radius / _KM_PER_UNIT * _UNIT_CIRCLE,
                    Look(width=1.0),
                )
            )
        lines = [Line(points[:, 0], points[:, 1], look) for points, look in curves]
        lines += stop_marks(view, stops, spacecraft[[0, -1]])
        x, y = (
            Axis(f"{name} from Earth (1,000 km)", limits=(mid - half_width, mid + half_width))
            for name, mid in zip("xy", middle, strict=True)
        )
        panels.append(Panel(x, y, lines, [line.look for line in lines], title=title, equal=True))
    note = "; seen from the north of the Moon's orbit"
    return panels, note + f"; this cell is {cell.status}" * (cell.status != "ok")
