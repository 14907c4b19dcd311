"""Traces a low-thrust problem's solution, as the legs of a `Trajectory`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tradespace.astro.burns.finite_burn import STANDARD_GRAVITY
from tradespace.astro.twobody.escape import Direction, Energy
from tradespace.bodies.body_states import MovingBody, State
from tradespace.bodies.constants import AU
from tradespace.native.codegen.loops import expect_procedures
from tradespace.native.equations import Vector
from tradespace.native.tracing.graph import Solver
from tradespace.native.tracing.recorder import mapped, with_numpy
from tradespace.numerics import vectors
from tradespace.numerics.choice import is_equal, is_less, where
from tradespace.numerics.elementary import NAN
from tradespace.trajectories.electric import Cells, Passage, Shared, Statement, blank
from tradespace.trajectories.ends import Encounter
from tradespace.trajectories.legs import SolvedLeg, Thrusting, floor_speed_squared
from tradespace.trajectories.low_thrust import layout as at
from tradespace.trajectories.low_thrust.iteration import solve_trials
from tradespace.trajectories.low_thrust.reach import is_out_of_reach
from tradespace.trajectories.low_thrust.solver import INSUFFICIENT, SOLVED, UNSOLVED, solve_cells
from tradespace.trajectories.low_thrust.trials import Trials, Units, speed_of
from tradespace.trajectories.problem import Problem

_BATCH = 128
# The effort of a leg, in Lambert solutions, and the factor by which each flyby multiplies it.
_EFFORT, _FLYBY_FACTOR = 6e4, 8.0


class _Excess(NamedTuple):
    """A v∞, whose direction is known even if its speed is zero."""

    speed: Any
    direction: Vector


class _FoundLeg(NamedTuple):
    leaving: _Excess
    arriving: _Excess
    thrusting: Thrusting


class Found(NamedTuple):
    """The solver's results, which are NaN where `outcome` is not SOLVED, but for the factor."""

    outcome: Any
    thrust_factor: Any
    legs: list[_FoundLeg]

    @classmethod
    def blank(cls, count: int) -> "Found":
        excess = _Excess(NAN, (NAN, NAN, NAN))
        return cls(NAN, NAN, [_FoundLeg(excess, excess, Thrusting(*[NAN] * 7))] * count)


def excesses_of(trials: Trials, k: int) -> tuple[_Excess, _Excess]:
    """The v∞ into encounter k and out of it, in the solver's units."""
    ends = trials.encounters[:, k].T
    direction, turn = ends[at.DIRECTION : at.DIRECTION + 3], ends[at.TURN : at.TURN + 3]
    speed = speed_of(ends)
    turn = turn - sum(turn * direction) * direction
    circular = ends[at.CIRCULAR_SQUARED]
    across = turn * circular / (circular + speed * speed + 1e-60)
    along = np.sqrt(1.0 - sum(np.square(across))) * direction
    return _Excess(speed, (*(along - across),)), _Excess(speed, (*(along + across),))


def _rounded_down(speed: np.ndarray) -> np.ndarray:
    """Undo the rounding of a change of units, so that a C3 or a speed never exceeds its cap."""
    squared = np.round(speed * speed, 11)
    root = np.minimum(np.sqrt(squared), np.round(speed, 13))
    return np.where(root * root > squared, np.nextafter(root, 0.0), root)


def _found_legs(trials: Trials, units: Units) -> list[_FoundLeg]:
    masses, legs = trials.kg * np.exp(trials.encounters[..., at.ENCOUNTER_MASS].T), []
    masses[0] = np.where(trials.records[:, at.REWARD] > 0.0, trials.kg, masses[0])
    masses = np.minimum.accumulate(masses)
    for k, leg in enumerate(trials.legs.transpose(1, 2, 0)):
        radii = [np.sqrt(sum(np.square(leg[n : n + 3]))) for n in (at.START_BODY, at.END_BODY)]
        thrusting = Thrusting(
            start_mass=masses[k],
            end_mass=masses[k + 1],
            dv=units.speed * leg[at.DV],
            seconds=units.time * leg[at.THRUST_TIME],
            angle=np.degrees(leg[at.SWEPT]),
            nearest=AU * np.minimum(np.minimum(*radii), leg[at.NEAREST]),
            farthest=AU * np.maximum(np.maximum(*radii), leg[at.FARTHEST]),
        )
        ends = excesses_of(trials, k)[1], excesses_of(trials, k + 1)[0]
        leaving, arriving = (
            end._replace(speed=_rounded_down(units.speed * end.speed)) for end in ends
        )
        legs.append(_FoundLeg(leaving, arriving, thrusting))
    return legs


def cells_from(numbers: Sequence[np.ndarray], leg_count: int) -> Cells:
    """Rebuild a problem's numbers from their flat list."""
    remaining = iter(numbers)
    return mapped(lambda _: next(remaining), blank(leg_count))


def flattened(values: Any) -> list[Any]:
    """The leaves of nested tuples and lists, whether they are symbols, floats or arrays."""
    is_nest = isinstance(values, tuple | list)
    return [leaf for each in values for leaf in flattened(each)] if is_nest else [values]


@dataclass(frozen=True)
class _ThrustStage:
    """The solver as a stage of a graph."""

    shared: Shared
    __name__ = "low_thrust"

    def __call__(self, *numbers: np.ndarray) -> list[np.ndarray]:
        table, count = (
            np.array(np.broadcast_arrays(*map(np.atleast_1d, numbers))),
            len(self.shared.stays),
        )
        results = np.full((len(flattened(Found.blank(count))), table.shape[1]), np.nan)
        cells = cells_from([*table], count)
        is_posed = np.isfinite(cells.launch_coast + cells.arrival_price + cells.engine.duty_cycle)
        for passage in cells.passages:
            is_posed &= np.isfinite([*passage.start, *passage.end]).all(axis=0)
            is_posed &= passage.end_time > passage.start_time
        rows = np.flatnonzero(is_posed)
        beyond = is_out_of_reach(self.shared, cells_from([*table[:, rows]], count))
        results[:2, rows[beyond]] = [[INSUFFICIENT], [math.inf]]
        if (rows := rows[~beyond]).size:
            trials, outcome = solve_cells(self.shared, cells_from([*table[:, rows]], count))
            with np.errstate(all="ignore"):
                legs = np.array(flattened(_found_legs(trials, Units.of(self.shared.mu))))
                factor = np.exp(-trials.encounters[:, 0, at.ENCOUNTER_MASS])
            factor = np.select([outcome == SOLVED, outcome == INSUFFICIENT], [1.0, factor], np.nan)
            results[:, rows] = np.vstack(
                [outcome, factor, np.where(outcome == SOLVED, legs, np.nan)]
            )
        return list(results)


def _arrival_burn(problem: Problem) -> tuple[float, float]:
    """The cost in ln(mass) of each km/s of the arrival burn, and its squared escape speed."""
    end, body = problem.arrival, problem.spans[-1].target
    if problem.specific_impulse is None:
        return 0.0, 0.0
    in_orbit = 1.0 if end.in_orbit is None else end.in_orbit
    escape_squared = where(is_less(0.0, body.mu), 2.0 * body.mu / (body.radius + end.altitude), 0.0)
    price = where(
        in_orbit + end.counts_v_inf, 1.0 / (STANDARD_GRAVITY * problem.specific_impulse), 0.0
    )
    return price, where(in_orbit, escape_squared, 0.0)


def statement_of(problem: Problem) -> Statement:
    """State a trajectory problem in the solver's terms."""
    electric, first, passages = problem.electric, problem.spans[0], []
    assert electric is not None
    for k, (leg, span) in enumerate(zip(problem.legs, problem.spans, strict=True), 1):
        is_flyby = k < len(problem.legs) and leg.stay is None
        passages.append(
            Passage(
                start=(*span.start.r, *span.start.v),
                end=(*span.end.r, *span.end.v),
                start_time=(start := span.start_date - first.start_date)
                if k > 1
                else (start := 0.0),
                end_time=start + span.seconds,
                revolutions=NAN if leg.revolutions is None else leg.revolutions,
                circular_squared=floor_speed_squared(span.target, leg) if is_flyby else 0.0,
            )
        )
    open_c3 = math.inf if problem.vehicles else 0.0
    cells = Cells(
        passages,
        electric.engine,
        electric.initial_mass,
        problem.vehicle,
        open_c3 if problem.max_c3 is None else problem.max_c3,
        electric.max_arrival_v_inf,
        electric.launch_coast,
        (0.0, 0.0, 1.0) if electric.limits_in_icrf else first.start.pole,
        first.start.pole,
        *_arrival_burn(problem),
    )
    stays = tuple(leg.stay is not None for leg in problem.legs)
    return Statement(
        Shared(problem.centre.mu, electric.propulsion, (*problem.vehicles,), stays), cells
    )


def _encounter(body: MovingBody, state: State, excess: _Excess) -> Encounter:
    on_equator = vectors.into_frame(excess.direction, vectors.equator_node(state.pole), state.pole)
    vector = vectors.scale(excess.speed, excess.direction)
    return Encounter(
        body, vector, Energy.of_speed(excess.speed), Direction.of(on_equator), excess.direction
    )


def thrust_legs(problem: Problem, statement: Statement) -> tuple[list[SolvedLeg], Found]:
    """Record the solver as a stage, and return the legs that it finds."""
    count, flybys = len(problem.legs), statement.shared.stays[:-1].count(False)
    expect_procedures(solve_trials)
    solver = Solver(
        _ThrustStage(statement.shared),
        _EFFORT * count * _FLYBY_FACTOR**flybys,
        _BATCH // count**2 + 1,
    )
    names = (f"found{k}" for k, _ in enumerate(flattened(Found.blank(count))))
    results = iter(with_numpy(solver, *flattened(statement.cells), gives=names))
    found, legs = mapped(lambda _: next(results), Found.blank(count)), []
    undefined = 1.0 - is_equal(found.outcome, found.outcome)
    for leg, span, (leaving, arriving, thrusting) in zip(
        problem.legs, problem.spans, found.legs, strict=True
    ):
        start, end = (
            _encounter(span.origin, span.start, leaving),
            _encounter(span.target, span.end, arriving),
        )
        velocity = vectors.combine(1.0, span.start.v, 1.0, start.excess)
        impact = is_less(thrusting.nearest, problem.centre.radius)
        legs.append(
            SolvedLeg(leg, *span[2:], start, end, velocity, undefined, impact, thrusting=thrusting)
        )
    return legs, found


def solver_statuses(found: Found) -> dict[str, Any]:
    return {
        "insufficient_thrust": is_equal(found.outcome, INSUFFICIENT),
        "not_converged": is_equal(found.outcome, UNSOLVED),
    }
