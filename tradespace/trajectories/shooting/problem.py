"""The multiple-shooting problem of one trajectory, as a sum of terms for SQP.

The integrated trajectory should stay close to its patched-conic design. So the cost is the Δv of
its corrections and the shifts of its flyby dates, plus a smaller weight on the burns that the conic
planned. Each defect and each limit is an exact penalty in the same merit function.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from tradespace.astro.flyby.gravity_assist import signed_burn
from tradespace.astro.twobody.periapses import declination_excess
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.native.runtime.evaluator import Evaluator
from tradespace.native.tracing.graph import Graph
from tradespace.native.tracing.recorder import trace_with
from tradespace.numerics import arithmetic, vectors
from tradespace.numerics.choice import any_of, is_equal, one, where
from tradespace.numerics.elementary import NAN, RADIANS_PER_DEGREE
from tradespace.numerics.sqp import Sqp, StepEffort, Term
from tradespace.trajectories.corrector.newton import CONVERGED
from tradespace.trajectories.ends import End
from tradespace.trajectories.integrated import TIE_BREAK, assemble_integrated
from tradespace.trajectories.legs import SolvedLeg
from tradespace.trajectories.limits import SAFETY, arrival_violations, launch_violations
from tradespace.trajectories.problem import Formulation, Problem, name_of, names_of
from tradespace.trajectories.shooting.paths import (
    ARRIVAL_AIM,
    DEPARTURE_AIM,
    OUTCOME,
    Defect,
    ShootingVariables,
    arrival_miss,
    propagate_legs,
)
from tradespace.trajectories.trajectory import (
    CORRECTION,
    FLYBY,
    MANOEUVRE,
    Stay,
    Trajectory,
    on_conics,
)

MAX_DATE_SHIFT = (
    10.0 * SECONDS_PER_DAY
)  # the limit on a flyby's shift, and the SQP scale of all times
# The graph has these further inputs, so that the solver can change them without tracing again: the
# weights of the planned Δv, the corrections, the shifts and the defects; whether each flyby may
# burn; and whether each optional limit is enforced.
WEIGHTS = tuple(f"weight of {part}" for part in ("burns", "corrections", "shifts", "defects"))
BURN_WEIGHT, CORRECTION_WEIGHT, SHIFT_WEIGHT, PENALTY = WEIGHTS
powered_name, enforced_name = "powered flyby {}".format, "enforced limit {}".format
_MAX_LIMITS, _STEP_EFFORT = 256, StepEffort(passes=12, corrections=3)
_ABOVE_FLOOR, _MIN_BURN_SPACING = 0.01, 600.0  # km above a flyby's floor, and seconds


class Seed(NamedTuple):
    """The patched-conic trajectory from which the solver starts.

    `planned_dv` is the sum of its deep-space manoeuvres. `failed` flags a status that integration
    cannot mend, and `unreachable` flags an asymptote that its end's inclination cannot reach.
    """

    legs: list[SolvedLeg]
    problem: Problem
    planned_dv: float
    failed: float
    unreachable: float


class TracedProblem(NamedTuple):
    """The traced values that the solver reads. Units are km and km/s.

    - `terms` sum to the merit function.
    - `limits` must all be met, and `optional_limits` only where the conic met them. Each is
      negative where it is met.
    - `total` is the impulsive Δv. It includes the `corrections` and the `planned` deep-space burns.
    - `velocity_defects` has the size of each leg's burn at its match point, and `flyby_dvs` has the
      burn of the flyby that ends each leg.
    - `position_defects` and `misses`, one for each leg, verify a solution.
    """

    seed: Seed
    terms: list[Term]
    limits: list[float]
    optional_limits: list[float]
    total: float
    corrections: float
    planned: float
    velocity_defects: list[float]
    flyby_dvs: dict[int, float]
    clearances: list[float]
    position_defects: list[float]
    misses: list[float]


@dataclass(frozen=True, eq=False)
class ShootingProblem:
    """The traced multiple-shooting problem of a trajectory that has this many `legs`.

    `manoeuvres` names the conic's own deep-space variables, which stay fixed here.
    """

    formulation: Formulation
    manoeuvres: tuple[str, ...]
    legs: int

    @property
    def variables(self) -> list[str]:
        """The names of all the shooting variables, including those that SQP does not vary."""
        shots = (name for k in range(self.legs) for name in names_of(ShootingVariables, k))
        return [*shots, DEPARTURE_AIM, ARRIVAL_AIM]

    @cached_property
    def _tracing(self) -> tuple[Graph, TracedProblem]:
        names = [*self.formulation.inputs, *self.manoeuvres, *self.variables]
        names += [*WEIGHTS, *map(powered_name, range(self.legs))]
        names += map(enforced_name, range(_MAX_LIMITS))
        return trace_with(lambda values: ({}, self._trace(values)), names)

    @property
    def traced(self) -> TracedProblem:
        return self._tracing[1]

    @cached_property
    def values(self) -> Evaluator:
        """An evaluator for any of the `traced` values."""
        return Evaluator(self._tracing[0], plain=True)

    @cached_property
    def needed(self) -> list[str]:
        """The names of the inputs and the conic's variables on which the solution depends."""
        seed = self.traced.seed
        read = self.values.dependencies_of([self.traced[1:], seed.legs, seed[2:], self.aims])
        return [name for name in (*self.formulation.inputs, *self.manoeuvres) if name in read]

    @property
    def aims(self) -> list[tuple[float, float]]:
        """Each end's inclination, and what selects its plane, with NaN for any that is not given.

        The departure's plane is selected by its opportunity, and the arrival's by a B-plane angle.
        """
        problem = self.traced.seed.problem
        departure, arrival = problem.departure, problem.arrival
        angles = departure.opportunity, arrival.b_plane_angle
        ends = zip((departure, arrival), angles, strict=True)
        return [(NAN if end.inclination is None else end.inclination, x) for end, x in ends]

    @cached_property
    def sqp(self) -> Sqp:
        """The optimiser, over each leg's v∞ vectors, match time, date shift and any first burn."""
        units: dict[str, float] = {}
        for k, leg in enumerate(self.traced.seed.legs):
            scales = dict.fromkeys(ShootingVariables._fields[:6], 1.0) | {"meeting": MAX_DATE_SHIFT}
            if k < self.legs - 1 and leg.leg.stay is None:
                scales["shift"] = MAX_DATE_SHIFT
            if len(leg.burns) > 1:
                scales |= {"first_time": MAX_DATE_SHIFT} | dict.fromkeys(
                    ShootingVariables._fields[9:12], 1.0
                )
            units |= {name_of(name, k): unit for name, unit in scales.items()}
        return Sqp(self._tracing[0], self.traced.terms, units, plain=True, effort=_STEP_EFFORT)

    def _trace(self, values: dict[str, Any]) -> TracedProblem:
        """Trace the integrated trajectory, and its costs and limits, on these symbols."""
        problem = self.formulation.pose(values)
        variables = {name: values[name] for name in (*self.manoeuvres, *self.variables)}
        conic = on_conics(problem, variables)
        legs, defects = propagate_legs(problem, conic, variables)
        ends = problem.departure, problem.arrival
        departure, arrival = (end._replace(engine=(None, None, None)) for end in ends)
        integrated = assemble_integrated(
            problem._replace(departure=departure, arrival=arrival), conic, legs, CONVERGED
        )
        bounds = self.formulation.bounds(problem, values, variables | {OUTCOME: CONVERGED})
        optional_limits = launch_violations(problem, legs[0].leaving)
        optional_limits += arrival_violations(problem.arrival, legs[-1].arriving)
        optional_limits += (violation for bound in bounds for violation in bound.violations())
        limits, penalty = _limits(problem, conic, integrated), values[PENALTY]
        terms = _cost_terms(problem, conic, integrated, defects, values)
        terms += (Term.excess(penalty * (limit + SAFETY)) for limit in limits)
        for k, limit in enumerate(optional_limits):
            terms.append(
                Term.excess(where(values[enforced_name(k)], penalty * (limit + SAFETY), -1.0))
            )

        def total(trajectory: Trajectory, kind: str) -> float:
            return sum((event.dv for event in trajectory.events if event.kind == kind), 0.0)

        fatal = (flag for name, flag in conic.statuses.items() if not name.endswith("_vehicle"))
        unreachable = arithmetic.less(0.0, arithmetic.greatest(*_shortfalls(problem, conic)))
        return TracedProblem(
            seed=Seed(
                conic.legs, problem, total(conic, MANOEUVRE), one(any_of(*fatal)), unreachable
            ),
            terms=terms,
            limits=limits,
            optional_limits=optional_limits,
            total=integrated.total_dv,
            corrections=total(integrated, CORRECTION),
            planned=total(integrated, MANOEUVRE),
            velocity_defects=[vectors.norm(defect.velocity) for defect in defects],
            flyby_dvs={
                event.leg - 1: event.dv for event in integrated.events if event.kind == FLYBY
            },
            clearances=[defect.clearance for defect in defects],
            position_defects=[vectors.norm(defect.position) for defect in defects],
            misses=[arrival_miss(problem, leg) for leg in legs],
        )


def _cost_terms(
    problem: Problem,
    conic: Trajectory,
    integrated: Trajectory,
    defects: list[Defect],
    values: dict[str, Any],
) -> list[Term]:
    """The terms for the burns, the date shifts and the defects, all in km/s.

    A burn that is not allowed, at a match point or a flyby, has the penalty as its weight.
    """
    burn_weight, penalty, terms = values[BURN_WEIGHT], values[PENALTY], []
    for k, (leg, defect) in enumerate(zip(integrated.legs, defects, strict=True)):
        planned = conic.legs[k].burns[-1].made if leg.burns else 0.0
        weight = where(planned, burn_weight, values[CORRECTION_WEIGHT])
        weight = where(values[name_of("jumps", k)], weight, penalty)
        # A defect in position counts as the speed that would make it up over the whole leg.
        terms.append(Term.norm(*vectors.scale(penalty / conic.legs[k].seconds, defect.position)))
        terms.append(Term.norm(*vectors.scale(weight, defect.velocity)))
        terms += (Term.norm(*vectors.scale(burn_weight, burn.change)) for burn in leg.burns[:-1])
    for k, (leg, other) in enumerate(pairwise(integrated.legs)):
        if isinstance(junction := integrated.junctions[k], Stay):
            terms.append(Term.smooth(burn_weight * junction.arrival_dv))
            terms.append(Term.smooth(burn_weight * junction.departure_dv))
            continue
        assert leg.path is not None
        speeds = leg.arriving.energy.v_inf, other.leaving.energy.v_inf
        radius = leg.arriving.body.radius + junction.altitude
        burn = signed_burn(leg.arriving.body.mu, radius, *speeds)
        terms.append(Term.norm(where(values[powered_name(k)], burn_weight, penalty) * burn))
        terms.append(Term.norm(values[SHIFT_WEIGHT] / MAX_DATE_SHIFT * leg.path.shift))
    launch = integrated.departure.dv
    if problem.departure.in_orbit is not None:
        launch += (
            where(is_equal(launch, 0.0), TIE_BREAK, 0.0) * integrated.legs[0].leaving.energy.v_inf
        )
    return [
        *terms,
        Term.smooth(burn_weight * launch),
        Term.smooth(burn_weight * integrated.arrival.dv),
    ]


def _shortfalls(problem: Problem, trajectory: Trajectory) -> list[float]:
    """The radians by which each end's asymptote is beyond the reach of its inclination."""

    def shortfall(end: End, excess: Any, pole: Any) -> float:
        if end.inclination is None:
            return -1.0
        return RADIANS_PER_DEGREE * declination_excess(excess, pole, end.inclination)

    first, last = trajectory.legs[0], trajectory.legs[-1]
    return [
        shortfall(problem.departure, first.leaving.excess, first.start.pole),
        shortfall(problem.arrival, last.arriving.excess, last.end.pole),
    ]


def _limits(problem: Problem, conic: Trajectory, integrated: Trajectory) -> list[float]:
    """The limits that every solution must meet, each scaled and negative where it is met.

    They are the reach of each inclination, the margins in time around each burn, and each flyby's
    least altitude and greatest date shift.
    """
    limits = _shortfalls(problem, integrated)
    for k, leg in enumerate(integrated.legs):
        assert leg.path is not None
        margin = problem.dsm_margin * SECONDS_PER_DAY
        planned = conic.legs[k].burns[-1].made if leg.burns else 0.0
        margin = where(planned, margin, arithmetic.least(margin, 0.1 * conic.legs[k].seconds))
        times = [*(burn.seconds for burn in leg.burns[:-1]), leg.path.meeting]
        if len(times) > 1:  # A first burn that is not made needs no `dsm_margin`.
            limits.append((_MIN_BURN_SPACING + times[0] - times[1]) / MAX_DATE_SHIFT)
            limits.append(
                (where(leg.burns[0].made, margin, _MIN_BURN_SPACING) - times[0]) / MAX_DATE_SHIFT
            )
        limits += [
            (margin - times[-1]) / MAX_DATE_SHIFT,
            (margin + times[-1] - leg.seconds) / MAX_DATE_SHIFT,
        ]
        if k < len(integrated.junctions) and leg.leg.stay is None:
            floor = leg.leg.floor + _ABOVE_FLOOR
            limits.append((floor - integrated.junctions[k][1]) / (leg.arriving.body.radius + floor))
            limits.append(arithmetic.size(leg.path.shift) / MAX_DATE_SHIFT - 0.99)
    return limits
