"""Plot one cell's transfer or tour, projected on the ecliptic or on its planet's equator."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle

import numpy as np
import xarray as xr

from tradespace.analysis import selection
from tradespace.analysis.cell import Cell, model_of_result
from tradespace.bodies.body_states import states_of
from tradespace.bodies.constants import AU, Body
from tradespace.bodies.epochs import SECONDS_PER_DAY, to_seconds
from tradespace.bodies.moons import axes_of, is_sun
from tradespace.errors import StudyError, at
from tradespace.export.flight import flights_of
from tradespace.export.integrated import integrated_flights, integrated_trajectory
from tradespace.export.stops import Stop, span_of, stops_of
from tradespace.formatting import with_unit
from tradespace.plots import style
from tradespace.plots.figure import Axis, Label, Line, Look, Mark, Panel
from tradespace.plots.kinds.conics import sampled, whole_orbit
from tradespace.plots.kinds.thrust import thrust_marks
from tradespace.plots.request.grids import outputs_in
from tradespace.plots.request.view import View
from tradespace.store.datasets import merit_of, study_of
from tradespace.study.syntax.spec import PlotSpec

_CENTRE = Look(style.YELLOW, dashes="", marker="circle", size=10, edge=style.INK)
_ORBITS = (
    Look("#8a8a8a", width=0.8),
    Look("#8a8a8a", width=0.8, dashes="dashed"),
    Look("#8a8a8a", width=1.0, dashes="dotted"),
    Look("#8a8a8a", width=0.8, dashes="dashdot"),
)
_STOP = Look("white", dashes="", marker="circle", size=6, edge=style.INK)
_BURN = replace(_STOP, marker="diamond", size=8)
# An orbit is shown whole, unless that would widen the picture by more than this factor.
_MAX_WIDENING = 1.6


def trajectory_view(data: xr.Dataset, spec: PlotSpec) -> View:
    """Resolve a request for a trajectory or Tisserand plot, which shows the best cell."""
    if (model := model_of_result(data)).is_own:
        raise StudyError(f"the {model.name} model has no trajectory. Choose another kind of plot.")
    if "origin" not in model.input_by_name and not (model.route and spec.kind != "tisserand"):
        raise StudyError(
            f"a {spec.kind} is between bodies, and a {model.name} stays at one. Draw a case of "
            "it with `tradespace case --plot`."
        )
    if (has_engine := "engine" in study_of(data)) and spec.kind == "tisserand":
        raise StudyError(
            "a Tisserand graph shows conics, and low thrust has none. Draw `trajectory`."
        )
    if spec.kind == "thrust" and not has_engine:
        raise StudyError("a thrust plot shows a low-thrust history. Add an `engine` to the study.")
    with at("best"):
        if len(spec.best) > 1:
            raise StudyError("a trajectory shows the best cell by one output. Name only one.")
        named = [selection.stored(data, n, outputs_in(data)[:-1], "output") for n in spec.best]
    objective = next(iter([*named, *(merit_of(data) or ())]), "")
    if not objective:
        selection.require_chosen(data.squeeze(), (), ", or name an output as `best`")
    note = ""
    if data["status"].size > 1:
        sense = "greatest" if selection.more_is_better(data, objective) else "least"
        note = f"; the cell of {sense} {objective}{selection.so_far(data)}"
    return View(kind := str(spec.kind), data, "", None, kind, objective=objective, note=note)


def cell_of(view: View) -> Cell:
    return Cell(view.data.drop_vars(selection.CELL, errors="ignore"), view.study)


def length_unit(centre: Body) -> tuple[float, str]:
    """The plot's unit of length, in km, and its name: au about the Sun, or else body radii."""
    return (AU, "au") if is_sun(centre) else (centre.radius, f"{style.proper(centre.name)} radii")


def trajectory_panel(view: View, cell: Cell) -> tuple[Panel, str]:
    """Build the panel of legs, orbits, burns and encounters; return it with a caption clause."""
    centre = cell.setting.body
    if cell.integrated:
        flights = integrated_flights(cell, integrated_trajectory(cell), near_bodies=False)
    else:
        flights = flights_of(cell)
    stops, project = stops_of(cell, flights), partial(_project, centre)
    legs = [project(sampled(flight.states, *span_of(flight))[1]) for flight in flights]
    max_radius = max(np.hypot(*leg.T).max() for leg in legs)
    orbits = dict(_orbits(cell, stops, max_radius))
    path_points = np.concatenate([np.zeros((1, 2)), *legs])
    widest = _MAX_WIDENING * np.ptp(path_points, axis=0).max()
    whole_orbits = [
        o
        for o in orbits.values()
        if np.ptp(np.concatenate([path_points, o]), axis=0).max() < widest
    ]
    framed = np.concatenate([path_points, *whole_orbits])
    middle, half_width = (framed.max(0) + framed.min(0)) / 2, 0.58 * np.ptp(framed, axis=0).max()

    lines = [
        _line(orbit, replace(look, label=f"orbit of {style.proper(name)}"))
        for (name, orbit), look in zip(orbits.items(), cycle(_ORBITS))
    ]
    lines += thrust_marks(flights, project, half_width)
    for k, color in zip(range(flights[-1].leg), cycle(style.LINE_COLORS)):
        arcs = [j for j, flight in enumerate(flights) if flight.leg == k + 1]
        days = sum(np.ptp(span_of(flights[j])) for j in arcs) / SECONDS_PER_DAY
        label = f"{' to '.join(map(style.proper, cell.visited[k : k + 2]))}: {days:.4g} d"
        label = f"leg {k + 1}, {label}" if flights[-1].leg > 1 else label
        lines.append(_line(np.concatenate([legs[j] for j in arcs]), Look(color, label, 2.0)))
        lines += [_line(arrow(legs[j], half_width), Look(color)) for j in arcs]
        for flight in (flights[j] for j in arcs[1:]):
            label = (
                f"deep-space burn {flight.epoch.astype('datetime64[D]')}, Δv {flight.burn:.3f} km/s"
            )
            x, y = project(flight.r[None]).T
            lines.append(Line(x, y, replace(_BURN, color=color, label=label), front=True))
    lines.append(Line(np.zeros(1), np.zeros(1), replace(_CENTRE, label=style.proper(centre.name))))
    places = project(np.array([stop.r for stop in stops]))
    lines += stop_marks(view, stops, places)
    marks: list[Mark] = [*lines, *_labels(stops, places, half_width)]
    plane = "ecliptic" if is_sun(centre) else "equatorial"
    axes = (
        Axis(
            f"{plane} {name} ({length_unit(centre)[1]})",
            limits=(mid - half_width, mid + half_width),
        )
        for name, mid in zip("xy", middle, strict=True)
    )
    missing = [style.proper(name) for name in dict.fromkeys(cell.visited) if name not in orbits]
    note = f"; the orbit of {' and '.join(missing)} needs the study (--study)" * bool(missing)
    note += f"; this cell is {cell.status}" * (cell.status != "ok")
    return Panel(next(axes), next(axes), marks, [line.look for line in lines], equal=True), note


def stop_marks(view: View, stops: Sequence[Stop], places: np.ndarray) -> Iterator[Line]:
    """Yield a marker for each encounter, with its details as the legend entry."""
    cells = None if view.cells is None else view.cells.reshape(1)
    for stop, place in zip(stops, places, strict=True):
        yield Line(
            place[:1], place[1:], replace(_STOP, label=_legend_entry(stop)), cells, front=True
        )


def _line(points: np.ndarray, look: Look) -> Line:
    return Line(points[:, 0], points[:, 1], look)


def _project(centre: Body, r: np.ndarray) -> np.ndarray:
    """Project positions in km, (n, 3), on the plot's plane, giving (n, 2) in the plot's unit."""
    return r @ axes_of(centre)[:2].T / length_unit(centre)[0]


def _orbits(
    cell: Cell, stops: Sequence[Stop], max_radius: float
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each body's name and its osculating orbit at its first encounter, projected."""
    assert cell.setting.targets is not None
    centre = cell.setting.body
    for index, name in enumerate(cell.targets):
        epoch = to_seconds(next(stop.date for stop in stops if stop.body == name))
        r, v, _ = states_of(cell.setting.targets, index, epoch).reshape(3, 3)
        yield (
            name,
            _project(
                centre, whole_orbit(centre.mu, r, v, 4.0 * max_radius * length_unit(centre)[0])
            ),
        )


def arrow(path: np.ndarray, half_width: float) -> np.ndarray:
    """The three points of an arrowhead halfway along a path, sized for the panel's `half_width`."""
    lengths = np.cumsum(np.hypot(*np.diff(path, axis=0).T))
    k = int(np.searchsorted(lengths, lengths[-1] / 2))
    step = path[k + 1] - path[k]
    along = 0.035 * half_width * step / (np.hypot(*step) or 1.0)
    aside = 0.55 * np.array([-along[1], along[0]])
    return path[k] + np.array([aside - along, [0.0, 0.0], -aside - along])


def _day(stop: Stop) -> str:
    return str(stop.date.astype("datetime64[D]"))


def _legend_entry(stop: Stop) -> str:
    """The legend entry of an encounter."""
    facts = (
        f"{word} {value:,.0f} km" if unit == "km" else f"{word} {with_unit(f'{value:.3f}', unit)}"
        for word, (value, unit) in stop.facts.items()
    )
    return ", ".join(
        [f"{stop.number}: {style.proper(stop.body)} {stop.event} {_day(stop)}", *facts]
    )


def _labels(stops: Sequence[Stop], places: np.ndarray, half_width: float) -> Iterator[Label]:
    """Yield the labels of the encounters, offset away from the central body.

    Encounters at the same place share a label, which has only their numbers.
    """
    groups: dict[int, list[int]] = {}
    for k, place in enumerate(places):
        near = (first for first in groups if np.hypot(*(places[first] - place)) < 0.06 * half_width)
        groups.setdefault(next(near, k), []).append(k)
    for first, group in groups.items():
        numbers, (x, y) = (
            ", ".join(dict.fromkeys(str(stops[k].number) for k in group)),
            places[first],
        )
        details = f": {style.proper(stops[first].body)}\n{_day(stops[first])}" * (len(group) == 1)
        across, up = map(int, np.rint(1.2 * places[first] / np.hypot(x, y)))
        yield Label(x, y, numbers + details, (across, up), numbers)
