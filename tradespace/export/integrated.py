"""One cell of a transfer as an integrated path: its own, or one converged from its conics."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from tradespace import kernels
from tradespace.analysis.advice import fix_for
from tradespace.analysis.cell import NEEDS_STUDY, Cell
from tradespace.bodies.body_states import states_of
from tradespace.bodies.constants import Body
from tradespace.bodies.epochs import SECONDS_PER_DAY, to_dates
from tradespace.dynamics import shooting
from tradespace.dynamics.gravity import Gravity, check_dates, index_of, mass_of
from tradespace.dynamics.hyperbolas import Terminal
from tradespace.dynamics.paths import FlownLeg, Point
from tradespace.errors import StudyError, note
from tradespace.models.declaration import Setting
from tradespace.models.pictures import vector_in
from tradespace.models.transfer import integrated_checks
from tradespace.models.transfer.burn_checks import usual_margin
from tradespace.models.transfer.integrated import gravity_of
from tradespace.study.recorded import encoded, worked
from tradespace.trajectories.legs import SolvedLeg

_NO_BURN = {"v_inf": "launcher", "rendezvous": "flyby"}
_SHARES = np.linspace(0.2, 0.8, 25)  # of a leg, at which its halves may first meet


class Stopover(NamedTuple):
    """A body that a path leaves, passes or reaches, with its pole there. It has a closed orbit of
    this `apoapsis` radius, unless that is NaN."""

    body: Body
    pole: np.ndarray
    apoapsis: float = np.nan


class Path(NamedTuple):
    """Each leg has its two `ends`, and says whether a burn on it was `planned`."""

    gravity: Gravity
    legs: list[FlownLeg]
    ends: list[tuple[Stopover, Stopover]]
    planned: list[bool]
    enters: bool
    oblate: bool


def integrated_path(cell: Cell) -> Path:
    if not cell.visited:
        raise StudyError(
            f"a {cell.model.name} has no target to aim at, and stays a conic. Leave out dynamics."
        )
    if not cell.placed:
        raise StudyError(NEEDS_STUDY)
    inputs = encoded(cell.model, cell.setting, cell.inputs)
    setting = cell.model.covering(cell.setting, inputs)
    integrated_checks.check_bodies(setting, cell.targets.values())
    integrated_checks.check_burns(inputs)
    origin, target = (cell.targets[cell.visited[end]].body for end in (0, -1))
    integrated_checks.note_oblate_ends([origin], [target], inputs)
    for visit in setting.visits:
        check_dates(setting.ephemeris, visit.dates)
    path = _tour(cell, setting) if setting.legs or cell.may_burn else _transfer(cell, setting)
    if not cell.integrated and any("thrust" in name for name in inputs):
        note("An integrated path's burns are impulses, so its Δv has no gravity loss.")
    if idle := [
        f"{n}: {v}" for n, v in cell.inputs.items() if n.endswith("_mode") and v in _NO_BURN
    ]:
        note(
            f"An integrated path ends near its bodies, and makes no burn for {' or '.join(idle)}. "
            "Its total leaves that out."
        )
    return path


def _oblate(cell: Cell, gravity: Gravity, ends: Sequence[Stopover]) -> Gravity:
    """A body that is both ends keeps its first pole."""
    bulges = {
        index_of(end.body): ((end.body.j2 or 0.0) * end.body.j2_radius**2, *end.pole)
        for end in reversed(ends)
    }
    return gravity.oblate(bulges) if cell.inputs.get("oblateness") else gravity


def _terminals(cell: Cell, poles: Sequence[np.ndarray]) -> tuple[Stopover, Stopover]:
    inputs, found = cell.inputs, []
    for name, prefix, mode, in_orbit, pole in (
        (cell.visited[0], "", "departure_mode", "orbit", poles[0]),
        (cell.visited[-1], "arrival_", "arrival_mode", "capture", poles[1]),
    ):
        body = cell.targets[name].body
        height = float(inputs.get(f"{prefix}apoapsis_altitude", inputs[f"{prefix}altitude"]))
        orbits = inputs.get(mode, in_orbit) == in_orbit
        found.append(Stopover(body, pole, body.radius + height if orbits else np.nan))
    return found[0], found[1]


def _path(
    cell: Cell, gravity: Gravity, legs: list[FlownLeg], ends: list[Any], planned: list[bool]
) -> Path:
    enters, oblate = cell.inputs.get("arrival_mode") == "entry", cell.inputs.get("oblateness")
    return Path(gravity, legs, ends, planned, bool(enters), bool(oblate))


def _transfer(cell: Cell, setting: Setting) -> Path:
    values: Mapping[str, Any] = cell.values
    if not cell.integrated:
        modes = {n: _NO_BURN.get(v, v) for n, v in cell.inputs.items() if n.endswith("_mode")}
        inputs = cell.inputs | modes | {"dynamics": "integrated"}
        values, _ = worked(cell.model, cell.setting, inputs, cell.weighing)
    for status in ("declination_above_inclination", "impact", "not_converged"):
        if values.get(status):
            raise StudyError(f"once it is integrated, this cell is {status}. {fix_for(status)}")
    if not cell.integrated and values.get("above_max_c3"):
        note(f"Once it is integrated, this cell's C3 is {values['c3']:.4f}, which is above max_c3.")
    seconds = [visit.dates.first for visit in setting.visits]
    dates, targets = to_dates(np.array(seconds)), setting.targets
    assert targets is not None
    places = ([*cell.targets].index(name) for name in cell.visited)
    poles = [states_of(targets, k, np.array(t))[6:] for k, t in zip(places, seconds, strict=True)]
    ends = _terminals(cell, poles)
    start, end = (
        Point(index_of(own.body), date, np.append(*(vector_in(values, n) for n in names)))
        for own, date, names in zip(ends, dates, ("rv", ("arrival_r", "arrival_v")), strict=True)
    )
    leg = FlownLeg(start, end, dates[0] + (dates[1] - dates[0]) // 2, np.zeros(3))
    return _path(cell, _oblate(cell, gravity_of(setting), ends), [leg], [ends], [False])


def _stopovers(cell: Cell) -> list[tuple[Stopover, Stopover]]:
    legs = cell.trajectory.legs
    first, last = _terminals(cell, [np.array(legs[0].start.pole), np.array(legs[-1].end.pole)])
    stops = [first]
    for name, leg, following in zip(cell.visited[1:], legs, legs[1:], strict=False):
        body, own = cell.targets[name].body, leg.leg
        high = own.periapsis_altitude if own.apoapsis_altitude is None else own.apoapsis_altitude
        apoapsis = np.nan if own.stay is None else body.radius + float(high)
        stops += [Stopover(body, np.array(s.pole), apoapsis) for s in (leg.end, following.start)]
    return list(zip(stops[::2], [*stops[1::2], last], strict=True))


def _meeting(mu: float, leg: SolvedLeg) -> float:
    """Its burn; or else where no half is near a multiple of half a turn, and so cannot steer."""
    if leg.burn and leg.burn.made:
        return float(np.rint(leg.start_date + leg.burn.coast))
    r = kernels.propagate(mu, leg.start.r, leg.velocity, _SHARES * leg.seconds)[0]
    reach = (
        np.linalg.norm(np.cross(r, end), axis=1) / np.linalg.norm(r, axis=1) / np.linalg.norm(end)
        for end in (np.array(leg.start.r), np.array(leg.end.r))
    )
    return float(np.rint(leg.start_date + _SHARES[np.minimum(*reach).argmax()] * leg.seconds))


def _conic_leg(cell: Cell, leg: SolvedLeg, ends: tuple[Stopover, Stopover]) -> shooting.ConicLeg:
    planned = bool(leg.burn and leg.burn.made)
    margin = float(cell.inputs.get("dsm_margin", usual_margin(cell.setting))) * SECONDS_PER_DAY
    return shooting.ConicLeg(
        (index_of(ends[0].body), index_of(ends[1].body)),
        (float(leg.start_date), float(leg.end_date)),
        np.array(leg.leaving.excess),
        np.array(leg.arriving.excess),
        _meeting(cell.setting.body.mu, leg),
        planned,
        margin if planned else min(margin, 0.1 * float(leg.seconds)),
        ends[1].body.radius + float(leg.leg.floor),
    )


def _choices(
    cell: Cell, stop: Stopover, sense: float, stay: SolvedLeg | None, excess: np.ndarray
) -> Iterator[Terminal]:
    """Each plane that an end may have. At a `stay`, it is the least inclined."""
    inputs, prefix = {} if stay else cell.inputs, "arrival_" * (sense < 0)
    altitude = stay.leg.periapsis_altitude if stay else inputs[f"{prefix}altitude"]
    angle, inclination = 0.0, float(inputs.get(f"{prefix}inclination", np.nan))
    if sense < 0 and inputs.get("arrival_mode") == "entry":
        altitude, angle = inputs["entry_altitude"], float(inputs["entry_flight_path_angle"])
    aims = [0.0] if np.isnan(inclination) else [-90.0, 90.0]
    if sense > 0 and "opportunity" in inputs:
        aims = [180.0 * float(inputs["opportunity"]) - 270.0]
    if sense < 0 and "b_plane_angle" in inputs:
        aims = [(float(inputs["b_plane_angle"]) + 180.0) % 360.0 - 180.0]
    for aim in aims:
        radius, (climb, tilt, turn) = (
            stop.body.radius + altitude,
            np.radians([angle, inclination, aim]),
        )
        end = Terminal(sense, mass_of(stop.body), float(radius), climb, stop.pole, tilt, turn)
        if (short := np.degrees(end.shortfall(excess))) > 0.0:
            raise StudyError(
                f"an integrated path has one tangential burn, and its asymptote is {short:.2f}° "
                f"beyond the reach of {prefix}inclination. Raise that, or leave it out."
            )
        yield end


def _tour(cell: Cell, setting: Setting) -> Path:
    """Each run of legs between two stays is converged alone."""
    conics, stops = cell.trajectory.legs, _stopovers(cell)
    gravity = gravity_of(setting, shooting.MOST_SHIFT + SECONDS_PER_DAY)
    gravity = _oblate(cell, gravity, [stops[0][0], stops[-1][1]])
    every = [_conic_leg(cell, leg, ends) for leg, ends in zip(conics, stops, strict=True)]
    cuts = [0, *(k for k, leg in enumerate(conics, 1) if leg.leg.stay is not None), len(conics)]
    runs: list[shooting.Solution] = []
    for first, stop in pairwise(cuts):
        own, ends = every[first:stop], (stops[first][0], stops[stop - 1][1])
        stays = conics[first - 1] if first else None, conics[stop - 1] if stop < cuts[-1] else None
        counted = (
            1.0 if np.isfinite(ends[0].apoapsis) else 1e-3,
            1.0 * np.isfinite(ends[1].apoapsis),
        )
        fastest = np.inf if first else np.sqrt(float(cell.inputs.get("max_c3", np.inf)))
        planned = sum(float(leg.burn.dv) for leg in conics[first:stop] if leg.burn)
        tours = (
            shooting.Tour(gravity, own, departure, arrival, counted, fastest, planned)
            for departure, arrival in product(
                _choices(cell, ends[0], 1.0, stays[0], own[0].leaving),
                _choices(cell, ends[1], -1.0, stays[1], own[-1].arriving),
            )
        )
        found = [each for each in map(shooting.converged, tours) if each]
        if not found:
            raise StudyError(
                "this tour is not_converged: no integrated path was found within its floors, "
                "inclinations and max_c3. A very slow or distant flyby is the usual cause. Choose "
                "another cell, or ease those limits."
            )
        runs.append(min(found, key=lambda each: each.cost))
    legs = [leg for run in runs for leg in run.legs]
    if abs(over := sum(run.over for run in runs)) > shooting.NEAR:
        note(
            f"The integrated path costs {abs(over):.3f} km/s {'more' if over > 0.0 else 'less'} "
            "than its conics, so the result's Δv and masses are not its own. Use its events."
        )
    return _path(cell, gravity, legs, stops, [leg.planned for leg in every])
