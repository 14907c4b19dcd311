"""Records this package's solvers as graph stages, and assembles their states into trajectories."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tradespace.bodies.body_states import MovingBody
from tradespace.dynamics.gravity import Gravity, SolarSystem
from tradespace.native.equations import Vector
from tradespace.native.tracing.graph import Solver
from tradespace.native.tracing.recorder import with_numpy
from tradespace.numerics import vectors
from tradespace.numerics.arithmetic import sqrt
from tradespace.numerics.choice import is_equal, where
from tradespace.trajectories.ends import BurnCost
from tradespace.trajectories.integrated import PointMass, osculating_encounter
from tradespace.trajectories.legs import Leg, Node, Path, SolvedLeg, later
from tradespace.trajectories.mass import Mass
from tradespace.trajectories.trajectory import ARRIVAL, DEPARTURE, FLYBY, Event, Flyby, Trajectory
from tradespace.trajectories.vehicle import Vehicle, launch_capability

_BATCH = 1 << 8


@dataclass(frozen=True)
class _Stage:
    """A solver on flat numbers. Each field of its request and solution has 1, 3 or 6 of them."""

    system: SolarSystem
    solve: Callable[[Gravity, Any], Any]
    request: Any
    sizes: tuple[int, ...]
    result_count: int

    @property
    def __name__(self) -> str:
        return self.solve.__module__.rpartition(".")[2]

    def __call__(self, *numbers: np.ndarray) -> list[np.ndarray]:
        table = np.array(np.broadcast_arrays(*map(np.atleast_1d, numbers)))
        results, rows = np.full((self.result_count, table.shape[1]), np.nan), np.isfinite(table[0])
        if rows.any():
            parts = np.split(table[:, rows], np.cumsum(self.sizes)[:-1])
            request = self.request(*(part if len(part) > 1 else part[0] for part in parts))
            with np.errstate(all="ignore"):
                results[:, rows] = np.vstack(self.solve(self.system.gravity, request))
        return list(results)


def traced(module: Any, system: SolarSystem, request: Any, states: int, effort: float) -> Any:
    """Record a module's `solve`, whose `Solution` ends with so many states, each as (r, v)."""
    scalars = len(module.Solution._fields) - states
    parts = [part if isinstance(part, tuple) else (part,) for part in request]
    stage = _Stage(system, module.solve, module.Request, (*map(len, parts),), scalars + 6 * states)
    names = (f"found{k}" for k in range(stage.result_count))
    found = with_numpy(
        Solver(stage, effort, _BATCH), *(x for part in parts for x in part), gives=names
    )
    pairs = ((found[k : k + 3], found[k + 3 : k + 6]) for k in range(scalars, len(found), 6))
    return module.Solution(*found[:scalars], *pairs)


class Point(NamedTuple):
    """An end of a coast: a state about a body, and its time in seconds after departure."""

    body: MovingBody
    seconds: float
    r: Vector
    v: Vector


def coast(epoch: float, start: Point, end: Point) -> SolvedLeg:
    """An integrated leg, whose two halves meet at half its time."""
    dates = later(epoch, start.seconds), later(epoch, end.seconds)
    states = start.body.at(dates[0]), end.body.at(dates[1])
    first, last, seconds = (
        PointMass.of(start.body),
        PointMass.of(end.body),
        end.seconds - start.seconds,
    )
    path = Path(Node(first.number, *start[2:]), Node(last.number, *end[2:]), 0.5 * seconds)
    leaving = osculating_encounter(first, start.r, start.v, 1.0, states[0].pole)
    arriving = osculating_encounter(last, end.r, end.v, -1.0, states[1].pole)
    return SolvedLeg(
        Leg(), dates[0], seconds, dates[1], *states, leaving, arriving, start.v, 0.0, 0.0, path=path
    )


def _impulse(dv: float) -> BurnCost:
    return BurnCost(dv, 0.0, *[None] * 11)


def assembled(
    system: SolarSystem,
    legs: list[SolvedLeg],
    burns: Sequence[Vector | None],
    vehicles: tuple[Sequence[Vehicle], float],
    specific_impulse: float | None,
) -> Trajectory:
    """Join legs that start with a tangential burn from a circle. Each may end with a burn."""
    paths, launch = [leg.path for leg in legs if leg.path], legs[0].leaving
    first = paths[0].first
    dv = vectors.norm(first.v) - sqrt(launch.body.mu / vectors.norm(first.r))
    events, zero, junctions = [Event(DEPARTURE, 1, legs[0].start_date, first, dv)], 0.0 * dv, []
    for k, (leg, path, burn) in enumerate(zip(legs, paths, burns, strict=True), 1):
        size = zero if burn is None else vectors.norm(burn)
        events.append(
            Event(FLYBY if k < len(legs) else ARRIVAL, k, leg.end_date, path.last, size, burn)
        )
        altitude = vectors.norm(path.last.r) - leg.arriving.body.radius
        junctions.append(Flyby(np.nan, altitude, size, np.nan, altitude))
    launch_mass, statuses = None, {}
    if vehicles[0]:
        launch_mass, *outside = launch_capability(*vehicles, launch.energy.c3, launch.asymptote.dla)
        flags = (where(is_equal(dv, dv), flag, 0.0) for flag in outside)
        statuses = dict(zip(("c3_outside_vehicle", "dla_outside_vehicle"), flags, strict=True))
        if specific_impulse is not None:
            mass = Mass.of(launch_mass)
            for k, event in enumerate(events):
                mass = mass.after_burn(event.dv, specific_impulse) if k else mass
                events[k] = event._replace(mass=mass)
    ends = _impulse(dv), _impulse(events[-1].dv)
    return Trajectory(
        legs,
        [*junctions[:-1]],
        events,
        *ends,
        launch_mass,
        None,
        statuses,
        [],
        system,
        is_geocentric=True,
    )
