"""A tour on its Tisserand graph: each conic as a point, by its aphelion and its perihelion.

A flyby moves that point along its body's contour of excess speed, and a burn moves it off. The
contours are for a circular orbit in the craft's plane, so real legs lie only near them.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from tradespace.bodies.constants import AU, YEARS, mean_distance, planet_of
from tradespace.plots import style
from tradespace.plots.figure import Axis, Label, Line, Look, Mark, Panel
from tradespace.plots.request.view import View
from tradespace.reports import selection
from tradespace.reports.cell import Cell
from tradespace.reports.flight import Flight, flights_of
from tradespace.reports.stops import Stop, stops_of

_PUMPS = np.radians(np.linspace(0.0, 180.0, 721))
_SPEEDS = np.arange(2.0, 22.0, 2.0)  # km/s, of the faint contours
_LEG = Look("white", dashes="", marker="circle", size=7, edge=style.INK)
_MARGIN = 1.25


def apses(mu: float, r: np.ndarray, radial: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Aphelion and perihelion in au, from a distance and two speeds. The first may be infinite."""
    p = (r * across) ** 2 / mu
    e = np.hypot(p / r - 1.0, radial * r * across / mu)
    return (
        np.array([np.where(e < 1.0, p / np.where(e < 1.0, 1.0 - e, 1.0), np.inf), p / (1.0 + e)])
        / AU
    )


def _of_conic(flight: Flight) -> np.ndarray:
    r = np.linalg.norm(flight.r)
    return apses(
        flight.mu, r, flight.r @ flight.v / r, np.linalg.norm(np.cross(flight.r, flight.v)) / r
    )


def _contour(mu: float, distance: float, speed: float, look: Look) -> Line:
    across = math.sqrt(mu / distance) + speed * np.cos(_PUMPS)
    x, y = apses(mu, np.array(distance), speed * np.sin(_PUMPS), across)
    return Line(np.where((across > 0.0) & (x < 1e4), x, np.nan), np.maximum(y, 1e-6), look)


def _distance(stop: Stop) -> float:
    planet = planet_of(stop.body)
    return mean_distance(planet) if planet in YEARS else float(np.linalg.norm(stop.r))


def _speeds(cell: Cell) -> Iterator[tuple[str, float]]:
    """The excess speed with which it leaves its first body, and meets each other."""
    legs = cell.route.legs
    yield cell.visited[0], float(legs[0].leaving.energy.v_inf)
    yield from zip(
        cell.visited[1:], (float(leg.arriving.energy.v_inf) for leg in legs), strict=True
    )


def _axis(label: str, low: float, high: float) -> Axis:
    steps = (
        (1, 1.5, 2, 3, 5, 7)
        if high > 3.0 * low
        else np.arange(1.0, 10.0, 0.5 if low >= 1.0 else 1.0)
    )
    every = np.outer(10.0 ** np.arange(-3, 5), steps).ravel()
    ticks = {float(tick): f"{tick:g}" for tick in every if low <= tick <= high}
    return Axis(label, log=True, limits=(low, high), ticks=ticks or None)


def tisserand_panel(view: View) -> tuple[Panel, str]:
    """With more for the caption."""
    cell = Cell(view.data.drop_vars(selection.CELL, errors="ignore"), view.study)
    flights, mu = flights_of(cell), cell.setting.body.mu
    distances = {stop.body: _distance(stop) for stop in stops_of(cell, flights)}
    x, y = np.array([_of_conic(flight) for flight in flights]).T
    far = _MARGIN * max(*x[x < np.inf], max(distances.values()) / AU, 0.0)
    right = far * _MARGIN ** (1 + 2 * np.isinf(x).any())
    x, near = np.minimum(x, right / math.sqrt(_MARGIN)), min(x.min(), min(distances.values()) / AU)
    colors, marks, keys = dict(zip(distances, cycle(style.LINE_COLORS))), list[Mark](), []
    for body, distance in distances.items():
        faint = Look(colors[body], width=0.6, opacity=0.35)
        marks += (_contour(mu, distance, speed, faint) for speed in _SPEEDS)
        speeds = [speed for name, speed in _speeds(cell) if name == body]
        listed = ", ".join(dict.fromkeys(f"{speed:.2f}" for speed in speeds))
        keys.append(Look(colors[body], f"{style.proper(body)}: v∞ {listed} km/s", 1.8))
        marks += (_contour(mu, distance, speed, keys[-1]) for speed in speeds)
    cells = None if view.cells is None else view.cells.reshape(1).repeat(x.size)
    keys.append(path := replace(_LEG, color=style.INK, label="the legs, in turn", dashes="dotted"))
    marks.append(Line(x, y, path, cells, front=True))
    for flight, own_x, own_y in zip(flights, x, y, strict=True):
        opened = ", open" * bool(own_x > far)
        marks.append(
            Label(
                own_x,
                own_y,
                f"{flight.leg}{' after its burn' * bool(flight.burn)}{opened}",
                (1, -1),
            )
        )
    note = "; faint contours are 2 km/s apart, and all are for circular orbits in one plane"
    axes = (
        _axis("aphelion (au)", near / 1.1, right),
        _axis("perihelion (au)", y.min() / _MARGIN, max(y.max() * _MARGIN, near * 1.1)),
    )
    return Panel(*axes, marks, keys), note + f"; this cell is {cell.status}" * (cell.status != "ok")
