"""The parts that all integrated trajectories share, and the graph stage for a corrected coast."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tradespace.astro.twobody import aiming
from tradespace.astro.twobody.escape import Direction, Energy
from tradespace.astro.twobody.orientation import excess_speed
from tradespace.bodies.body_states import MovingBody
from tradespace.bodies.targets import Targets
from tradespace.dynamics.gravity import MOON, NO_BODY, SolarSystem, index_of, point_mass_gm
from tradespace.dynamics.propagation import Oblate
from tradespace.native.codegen.loops import expect_procedures
from tradespace.native.equations import Vector
from tradespace.native.tracing.graph import Solver
from tradespace.native.tracing.recorder import leaves, with_numpy
from tradespace.numerics import vectors
from tradespace.numerics.arithmetic import size
from tradespace.numerics.choice import any_of, is_equal, is_less, one, where
from tradespace.numerics.elementary import NAN
from tradespace.trajectories.corrector import newton, transfers
from tradespace.trajectories.ends import Encounter, End
from tradespace.trajectories.legs import Node, Path, SolvedLeg
from tradespace.trajectories.problem import Problem
from tradespace.trajectories.trajectory import Trajectory, assemble

_EFFORT, _BATCH = 3e4, 1 << 9
TIE_BREAK = 1e-3  # a small weight on a launcher's speed, which total_dv does not count


class PointMass(NamedTuple):
    """A body as the force model has it. `number` is its index there, or NO_BODY if it is small."""

    number: float
    mu: float
    radius: float
    oblateness: float

    @classmethod
    def of(cls, body: MovingBody) -> "PointMass":
        looked_up = with_numpy(
            _PointMassLookup(body.tables.targets), body.which, gives=("number", "mu")
        )
        return cls(looked_up[0], looked_up[1], body.radius, body.oblateness)


@dataclass(frozen=True)
class _PointMassLookup:
    """A graph stage that gives the force model's index and GM for each cell's body."""

    targets: Targets
    __name__ = "point_mass"

    def __call__(self, which: np.ndarray) -> tuple[np.ndarray, ...]:
        bodies = (target.body for target in self.targets.members)
        table = np.array([(index_of(body), point_mass_gm(body)) for body in bodies], float)
        return tuple(table.T[:, which.astype(int)])


def oblate_ends(problem: Problem) -> tuple[Oblate, Oblate]:
    """The J2 of the origin and of the last target. It is zero unless the study asks for it."""
    first, last = problem.spans[0], problem.spans[-1]

    def oblate(body: PointMass, pole: Vector) -> Oblate:
        acts = where(is_equal(body.number, NO_BODY), 0.0, problem.oblateness)
        return Oblate(body.number, acts * body.oblateness, pole)

    origin, target = PointMass.of(first.origin), PointMass.of(last.target)
    return oblate(origin, first.start.pole), oblate(target, last.end.pole)


def end_radius_and_angle(end: End, encounter: Encounter) -> tuple[float, float]:
    """The radius and the flight path angle at one end: the entry interface, or else periapsis."""
    altitude, angle = end.entry
    enters = is_equal(altitude, altitude)
    altitude = where(enters, altitude, end.altitude_at(encounter))
    return encounter.body.radius + altitude, where(enters, angle, 0.0)


def assemble_integrated(
    problem: Problem, conic: Trajectory, legs: list[SolvedLeg], outcome: float
) -> Trajectory:
    """Assemble a trajectory from integrated legs, with statuses for the solver's `outcome`.

    Cells with no solution keep the conic's statuses.
    """
    departure, arrival = problem.departure.tangential, problem.arrival.tangential
    trajectory = assemble(problem._replace(departure=departure, arrival=arrival), legs)
    converged = is_equal(outcome, newton.CONVERGED)
    statuses = {
        name: where(converged, flag, conic.statuses.get(name, 0.0))
        for name, flag in trajectory.statuses.items()
    }
    statuses["impact"] += is_equal(outcome, newton.IMPACT)
    statuses["declination_above_inclination"] = is_equal(outcome, newton.OUT_OF_REACH)
    # A cell with no solution is never `ok`, whatever kept its solver from running.
    unexplained = (1.0 - converged) * is_equal(one(any_of(*statuses.values())), 0.0)
    statuses["not_converged"] = is_equal(outcome, newton.NOT_CONVERGED) + unexplained
    return trajectory._replace(
        statuses=statuses, system=problem.system, oblate=oblate_ends(problem)
    )


def correct_coast(problem: Problem, conic: Trajectory) -> Trajectory:
    """Find one coast between two planets, or Earth and the Moon, by differential correction."""
    (leg,), (span,), system = conic.legs, problem.spans, problem.system
    assert system is not None
    origin, target = PointMass.of(span.origin), PointMass.of(span.target)
    departure, arrival, oblate = problem.departure, problem.arrival, oblate_ends(problem)
    request = transfers.Request(
        leg.start_date,
        where(is_less(0.0, leg.seconds), leg.seconds, NAN),
        departure.opportunity,
        arrival.b_plane_angle,
        _end_conditions(departure, leg.leaving._replace(body=origin), oblate[0], TIE_BREAK),
        _end_conditions(arrival, leg.arriving._replace(body=target), oblate[1], 0.0),
    )
    expect_procedures(*transfers.PROCEDURES)
    solver = Solver(_Corrector(system), _EFFORT, _BATCH)
    *states, opportunity, outcome, _ = with_numpy(
        solver, *leaves(request), gives=transfers.RESULT_NAMES
    )
    r, v, last_r, last_v = ((states[k], states[k + 1], states[k + 2]) for k in range(0, 12, 3))
    path = Path(Node(origin.number, r, v), Node(target.number, last_r, last_v), 0.5 * leg.seconds)
    lunar = is_equal(origin.number, MOON) + is_equal(target.number, MOON)
    undefined = where(lunar, 1.0 - is_less(0.0, span.seconds), leg.undefined)
    integrated_leg = leg._replace(
        leaving=osculating_encounter(origin, r, v, 1.0, span.start.pole),
        arriving=osculating_encounter(target, last_r, last_v, -1.0, span.end.pole),
        end=span.end._replace(r=vectors.scale(1.0 + 0.0 * opportunity, span.end.r)),
        undefined=undefined,
        impact=0.0,
        path=path._replace(opportunity=opportunity),
    )
    # The conic is only a first guess, so its other statuses do not apply to the integrated coast.
    inverted = "apoapsis_below_periapsis"
    kept = {"no_transfer": undefined, inverted: conic.statuses.get(inverted, 0.0)}
    return assemble_integrated(problem, conic._replace(statuses=kept), [integrated_leg], outcome)


@dataclass(frozen=True)
class _Corrector:
    """The differential corrector, as a graph stage."""

    system: SolarSystem
    __name__ = "corrector"

    def __call__(self, *request: np.ndarray) -> list[np.ndarray]:
        return list(transfers.solve(self.system.gravity, *request))


def _end_conditions(
    end: End, encounter: Encounter, oblate: Oblate, no_burn_weight: float
) -> transfers.EndConditions:
    """The corrector's conditions at one end. `no_burn_weight` applies if it has no burn."""
    radius, angle = end_radius_and_angle(end, encounter)
    return transfers.EndConditions(
        body=oblate.body,
        radius=radius,
        flight_path_angle=angle,
        oblateness=oblate.oblateness,
        pole=oblate.pole,
        inclination=NAN if end.inclination is None else end.inclination,
        weight=1.0 if end.in_orbit is None else where(end.in_orbit, 1.0, no_burn_weight),
        aiming_radius=NAN if end.aiming_radius is None else end.aiming_radius,
        excess=encounter.excess,
    )


def osculating_encounter(
    body: PointMass, r: Vector, v: Vector, sense: float, pole: Vector
) -> Encounter:
    """The encounter on the osculating conic through a body-centred state.

    The conic may be an ellipse, which has no v∞. So `excess` is only a unit vector here, and the
    speed is √|C3|, which is meant only for ends whose Δv does not count.
    """
    c3, asymptote = aiming.energy_of(body.mu, r, v), aiming.asymptote_of(body.mu, r, v, sense)
    on_equator = vectors.into_frame(asymptote, vectors.equator_node(pole), pole)
    return Encounter(body, asymptote, Energy(c3, excess_speed(size(c3))), Direction.of(on_equator))
