"""Carries deviations along a trajectory, through its coasts, planned burns and flybys.

The corrections cut the flight into *intervals*. Their dates differ from cell to cell, and so does
the leg that each falls on. So every interval has a step for each of the trajectory's coasts, burns
and flybys, and a step that lies outside the interval changes nothing.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from tradespace.astro.twobody import aiming
from tradespace.astro.twobody.conics import propagated
from tradespace.astro.twobody.hyperbola import periapsis_from_aim
from tradespace.astro.twobody.periapses import flyby_states, state_on_hyperbola
from tradespace.astro.twobody.transition import change_at_end
from tradespace.dynamics.gravity import SUN
from tradespace.dynamics.propagation import Arc, propagate_traced, transition_matrix
from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.native.tracing.derivatives import change_in
from tradespace.navigation.deviations import (
    ZERO,
    Deviation,
    applied,
    cholesky,
    covariance_of,
    either,
)
from tradespace.navigation.gates import Execution
from tradespace.numerics.arithmetic import greatest, least
from tradespace.numerics.choice import chosen, is_less, where
from tradespace.numerics.elementary import INF
from tradespace.numerics.vectors import combine, cross, dot, norm, scale, subtract
from tradespace.trajectories.legs import DeepSpaceBurn, Node, SolvedLeg
from tradespace.trajectories.trajectory import Flyby, Trajectory

Linear = Callable[[Deviation], Deviation]
_LEAST_BURN = 1e-6  # km/s. A smaller planned burn is not executed, and so has no error.


class Step(NamedTuple):
    """A step of a propagation interval, with the index of its leg.

    `carry` maps a deviation across the step, and `errors` are the new deviations that it leaves. A
    step that `ends_leg` starts at that leg's encounter. `within` flags the cells in which such a
    step, or a burn, lies in this interval. `burn` is a deep-space burn's planned Δv.
    """

    leg: int
    carry: Linear = lambda deviation: deviation
    errors: Sequence[Deviation] = ()
    ends_leg: bool = False
    within: float = 1.0
    burn: Vector | None = None


class Transitions(NamedTuple):
    """The steps of each interval, each correction's nominal velocity, and each leg's last state."""

    intervals: list[list[Step]]
    velocities: list[Vector]
    ends: list[Node]


def transitions_of(
    trajectory: Trajectory, mu: float, times: Sequence[float], execution: Execution | None
) -> Transitions:
    """Linearise a trajectory about a body of GM `mu`. `times` are in seconds from departure."""
    bounds = list(pairwise((-INF, *times, INF)))
    found = Transitions([[] for _ in bounds], [ZERO] * len(times), [])
    for index, leg in enumerate(trajectory.legs):
        offset = leg.start_date - trajectory.legs[0].start_date if index else 0.0
        node, start = leg.path.first if leg.path else Node(SUN, leg.start.r, leg.velocity), 0.0
        for burn in (*_burns_of(leg), None):
            stop = (
                leg.seconds
                if burn is None
                else greatest(start, where(burn.made, burn.seconds, 0.0))
            )
            cuts = start, *(least(greatest(time - offset, start), stop) for time in times), stop
            for k, (first, last) in enumerate(pairwise(cuts)):
                node, carry = _coast(trajectory, mu, leg, node, first, last)
                found.intervals[k].append(Step(index, carry))
                if k < len(times):
                    earlier = is_less(times[k] - offset, start)
                    found.velocities[k] = chosen(earlier, found.velocities[k], node.v)
            if burn:
                for steps, bound in zip(found.intervals, bounds, strict=True):
                    within = _is_within(offset + stop, *bound)
                    errors = _errors_of(burn.change, within, execution)
                    steps.append(Step(index, errors=errors, within=within, burn=burn.change))
                node, start = node._replace(v=combine(1.0, node.v, 1.0, burn.change)), stop
        found.ends.append(node)
        for steps, bound in zip(found.intervals, bounds, strict=True):
            within = _is_within(offset + leg.seconds, *bound)
            steps.append(_encounter(trajectory, index, within, execution))
    return found


@equation("within")
def _is_within(time: float, start: float, stop: float) -> float:
    return (start < time) & (time <= stop)


def _burns_of(leg: SolvedLeg) -> Iterator[DeepSpaceBurn]:
    yield from leg.burns
    yield from [leg.path.correction] if leg.path and leg.path.correction else ()


def _coast(
    trajectory: Trajectory, mu: float, leg: SolvedLeg, node: Node, start: float, stop: float
) -> tuple[Node, Linear]:
    """Propagate a node between two times of its leg. Returns it, and the coast's linear map."""
    if trajectory.system and leg.path:
        centres = node.centre, leg.path.last.centre
        arc = Arc(leg.start_date, start, stop, *centres, node.r, node.v, 1.0, trajectory.oblate)
        stm = [Deviation(*column) for column in transition_matrix(trajectory.system, arc)]
        return Node(centres[1], *propagate_traced(trajectory.system, arc)[:2]), partial(
            applied, stm
        )
    conic = mu, node.r, node.v, stop - start
    end = propagated(*conic)
    return Node(SUN, *end), lambda each: Deviation(*change_at_end(*conic, *end, *each, 0.0))


def _errors_of(burn: Vector, within: float, execution: Execution | None) -> list[Deviation]:
    """The deviations that a planned burn's execution leaves, where it is made in this interval."""
    if execution is None:
        return []
    made = within * is_less(_LEAST_BURN, norm(burn))
    sources = cholesky(*execution.covariance(covariance_of([burn])))
    return [Deviation(ZERO, chosen(made, source, ZERO)) for source in sources]


def flyby_of(trajectory: Trajectory, index: int) -> tuple[Vector, Vector]:
    """The B vector of the patched-conic flyby that ends a leg, and the Δv at its periapsis."""
    arriving, flyby = trajectory.legs[index].arriving, trajectory.junctions[index]
    assert isinstance(flyby, Flyby)
    radius, outgoing = arriving.body.radius + flyby.altitude, trajectory.legs[index + 1].leaving
    r, before, after = flyby_states(arriving.body.mu, radius, arriving.excess, outgoing.excess)
    return b_vector(arriving.excess, r, before), subtract(after, before)


@equation("b")
def b_vector(excess: Vector, r: Vector, v: Vector) -> Vector:
    """The B vector of the hyperbola that has this v∞ and passes through this state."""
    return scale(1.0 / dot(excess, excess), cross(excess, cross(r, v)))


def _encounter(
    trajectory: Trajectory, index: int, within: float, execution: Execution | None
) -> Step:
    leg, step = trajectory.legs[index], Step(index, ends_leg=True, within=within)
    if index == len(trajectory.junctions):
        return step
    if leg.path and (following := trajectory.legs[index + 1].path):
        # The coasts' own STMs hold the flyby, so only its burn is left.
        burn = subtract(following.first.v, leg.path.last.v)
        return step._replace(errors=_errors_of(burn, within, execution))
    b, burn = flyby_of(trajectory, index)
    nominal = leg.arriving.body.mu, b, leg.arriving.excess, burn

    def scattered(*changes: Vector) -> Deviation:
        x, y, z, u, v, w = change_in(_scattered, nominal, changes)
        return Deviation((x, y, z), (u, v, w))

    errors = [scattered(ZERO, ZERO, each.v) for each in _errors_of(burn, within, execution)]
    return step._replace(
        carry=lambda each: either(within, scattered(*each, ZERO), each), errors=errors
    )


@equation("offset", "excess", alone=True)
def _scattered(mu: float, offset: Vector, excess: Vector, burn: Vector) -> tuple[Vector, Vector]:
    """A flyby as an instant: the outgoing asymptote, from the incoming one and the periapsis burn.

    An asymptote is v∞, and the `offset` from the body at the nominal time of a point that moves
    along it.
    """
    c3 = dot(excess, excess)
    lead = dot(offset, excess) / c3  # seconds
    b = combine(1.0, offset, -lead, excess)
    length = sqrt(dot(b, b))
    radius = periapsis_from_aim(mu, c3, length)
    r, v = state_on_hyperbola(mu, radius, 0.0, -1.0, excess, scale(1.0 / length, b))
    v = combine(1.0, v, 1.0, burn)
    outgoing = scale(sqrt(aiming.energy_of(mu, r, v)), aiming.asymptote_of(mu, r, v, 1.0))
    return combine(1.0, b_vector(outgoing, r, v), lead, outgoing), outgoing


def carried(steps: Sequence[Step], deviation: Deviation) -> Deviation:
    for step in steps:
        deviation = step.carry(deviation)
    return deviation


def new_errors(steps: Sequence[Step]) -> list[Deviation]:
    """The deviations that these steps' own burns leave, at the end of the steps."""
    return [carried(steps[k:], each) for k, step in enumerate(steps, 1) for each in step.errors]


def coasts_of(intervals: Sequence[Sequence[Step]], leg: int) -> list[Step]:
    """The steps of these intervals on one leg, as far as its encounter."""
    return [step for steps in intervals for step in steps if step.leg == leg and not step.ends_leg]
