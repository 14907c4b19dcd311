"""The terms that each part of a trajectory adds to the cost, and what a search asks of a leg.

A limit is a term too, which costs a `weight` times the Δv by which it is passed.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from tradespace.astro.burns.finite_burn import STANDARD_GRAVITY
from tradespace.astro.flyby import gravity_assist
from tradespace.astro.twobody.broken_arc import (
    EarlyBurn,
    LegVariables,
    along_arc,
    from_the_end,
    nearest_arc,
    whole_revolutions,
)
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.moons import duration_scale_of
from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.numerics import arithmetic
from tradespace.numerics.choice import is_equal, where
from tradespace.numerics.elementary import INF, NAN, at_least, at_most
from tradespace.numerics.sqp import Term
from tradespace.numerics.vectors import cross, dot, norm, scale
from tradespace.trajectories.legs import SolvedLeg
from tradespace.trajectories.limits import SAFETY, launch_violations
from tradespace.trajectories.problem import Bound, Problem, Variables, group_of
from tradespace.trajectories.trajectory import Stay, Trajectory
from tradespace.trajectories.vehicle import nearest_capability

SLOWEST_FLYBY = 0.1  # km/s: with no excess speed a flyby has no direction, and no gradient
_LEAST_MARGIN = 0.01  # days: an arc of no length has no velocity


class Scales(NamedTuple):
    """The scales of a leg's starting points.

    Each pair is for the leg's two ends: their distances from the centre, their bodies' speeds, and
    the excess speeds that would match a flyby or a limit there.
    """

    revolutions: float  # the most revolutions that the leg could make
    radii: tuple[float, float]
    speeds: tuple[float, float]
    matching_v_inf: tuple[float, float]


class OpenLeg(NamedTuple):
    """The traced values that a search needs from a leg that may have a manoeuvre.

    `dv` is the size of the last burn, and `isolated_cost` ignores the neighbouring legs. Paths that
    differ in `shape` seldom lead to one optimum. `room` is the fraction of the leg's time, on each
    side of its middle, in which a burn may be. `change` is the last burn's vector.

    The other fields are new values for the leg's variables:

    - `plain` has no burn.
    - `along_arc` and `from_the_end` are starting points, built from the present values.
    - `unburnt` is the Lambert arc nearest to the present path.
    - `clipped` is the present path, moved within `max_c3` and the margin.
    - `coasting` continues from an early burn with no second one, and `first_only` makes the early
      burn the only one.
    """

    dv: float
    isolated_cost: float
    shape: float
    room: float
    scales: Scales
    plain: LegVariables
    along_arc: LegVariables
    from_the_end: LegVariables
    unburnt: LegVariables
    clipped: LegVariables
    change: Vector
    coasting: LegVariables
    first_only: LegVariables


def opened_leg(
    problem: Problem,
    trajectory: Trajectory,
    variables: Variables,
    bounds: Sequence[Bound],
    k: int,
    weight: float,
) -> tuple[OpenLeg, list[Term]]:
    """Leg k's values and terms, which are NaN for the wrong sense or the wrong revolutions."""
    leg, ends, end_v = trajectory.legs[k], problem.ends_of(k), problem.spans[k].end.v
    choice, early = group_of(LegVariables, variables, k), group_of(EarlyBurn, variables, k)
    assert choice is not None
    first, last = leg.burns[0], leg.burns[-1]
    room, seconds = (
        _room(problem.dsm_margin, leg.seconds),
        leg.seconds / duration_scale_of(problem.centre),
    )
    beyond = _days_past_margin(choice.burns, choice.share, room, seconds)
    beyond += _nan_if_reversed(ends.r1, leg.velocity, ends.up, ends.motion)
    if leg.leg.revolutions is not None:
        beyond = where(is_equal(leg.revolutions, leg.leg.revolutions), beyond, NAN)
    terms = [*(Term.norm(*burn.change) for burn in leg.burns), Term.excess(weight * beyond)]
    if early:
        limits = _early_limits(early.early_made, early.early_share, choice.share, room, seconds)
        nan_if_reversed = _nan_if_reversed(first.r, first.v, ends.up, ends.motion)
        terms += (Term.excess(weight * (limit + nan_if_reversed)) for limit in limits)

    most_c3 = INF if k or problem.max_c3 is None else problem.max_c3
    radii, speeds = (norm(ends.r1), norm(ends.r2)), (norm(ends.v1), norm(end_v))
    matching_v_inf = _matching_speeds(trajectory, bounds, k, most_c3)
    excess = choice.along, choice.outward, choice.north
    (along, outward, north), share = _clipped(excess, most_c3, choice.share, room)

    # The path as it would go on from its first burn, with no second.
    onward = ends._replace(r1=first.r, seconds=leg.seconds - first.seconds)
    rest = onward.after(first.v, last.seconds - first.seconds)
    later_arc, first_arc = nearest_arc(rest, rest.v1), nearest_arc(onward, first.v)

    revolutions, branch = nearest_arc(ends, leg.velocity)
    opened = OpenLeg(
        dv=last.dv,
        isolated_cost=last.dv + leg.leaving.energy.v_inf + leg.arriving.energy.v_inf + 0.0 * beyond,
        shape=_shape(last.angle, leg.angle, choice.share, room),
        room=room,
        scales=Scales(
            most_revolutions(ends.mu, *radii, ends.seconds), radii, speeds, matching_v_inf
        ),
        plain=LegVariables(0.0, 0.0, 0.0, 0.0, 0.5, *leg.leg.plain_arc),
        along_arc=along_arc(
            ends, choice.share, choice.revolutions, choice.branch, flat=choice.north
        ),
        from_the_end=from_the_end(ends, end_v, excess, choice.share),
        unburnt=choice._replace(burns=0.0, revolutions=revolutions, branch=branch),
        clipped=choice._replace(along=along, outward=outward, north=north, share=share),
        change=last.change,
        coasting=LegVariables(*choice[:5], *later_arc),
        first_only=LegVariables(*choice[:4], first.seconds / leg.seconds, *first_arc),
    )
    return opened, terms


def _matching_speeds(
    trajectory: Trajectory, bounds: Sequence[Bound], k: int, most_c3: float
) -> tuple[float, float]:
    """The excess speeds at which to seed a leg's two ends, or infinity for no special speed."""
    caps = {bound.name: max(bound.high, 0.0) for bound in bounds}
    launch = min(caps.get("c3", INF), caps.get("v_inf", INF) ** 2)
    leaving = INF if k else arithmetic.sqrt(arithmetic.least(most_c3, launch))
    arriving = caps.get("arrival_v_inf", INF) if k == len(trajectory.junctions) else INF
    if k and not isinstance(trajectory.junctions[k - 1], Stay):
        leaving = trajectory.legs[k - 1].arriving.energy.v_inf
    if k < len(trajectory.junctions) and not isinstance(trajectory.junctions[k], Stay):
        arriving = trajectory.legs[k + 1].leaving.energy.v_inf
    return leaving, arriving


def cost_of(terms: list[Term]) -> float:
    """The sum of some terms, which is infinite where one has no value."""
    total = 0.0
    for values, linear, curved in terms:
        x, y, z = (*values, 0.0, 0.0)[:3]
        total += _term_cost((x, y, z), float(linear), float(curved))
    return total


@equation("cost")
def _term_cost(values: Vector, linear: float, curved: float) -> float:
    cost = linear * values[0] + curved * sqrt(dot(values, values))
    return cost if cost < INF else INF


def departure_terms(problem: Problem, trajectory: Trajectory, weight: float) -> Iterator[Term]:
    """The launch's cost, and then its limits. If mass is the objective, the cost is the Δv on
    board that would lose as much mass as this C3 does."""
    leaving, cost = trajectory.legs[0].leaving, trajectory.departure.dv
    if problem.vehicles and problem.specific_impulse is not None:
        mass, most = (
            nearest_capability(problem.vehicles, problem.vehicle, *aim)[0]
            for aim in ((leaving.energy.c3, leaving.asymptote.dla), (0.0, 0.0))
        )
        cost = STANDARD_GRAVITY * problem.specific_impulse * arithmetic.log(most / mass)
    yield Term.smooth(cost)
    yield from (Term.excess(weight * (x + SAFETY)) for x in launch_violations(problem, leaving))


def junction_terms(junction: Any, one: SolvedLeg, other: SolvedLeg, weight: float) -> list[Term]:
    if isinstance(junction, Stay):
        return [Term.smooth(junction.arrival_dv + junction.departure_dv)]
    body, speeds = one.arriving.body, (one.arriving.energy.v_inf, other.leaving.energy.v_inf)
    turn, radius, _ = gravity_assist.assist(
        body.mu, one.arriving.excess, speeds[0], other.leaving.excess, speeds[1]
    )
    lowest = body.radius + one.leg.floor
    burn, unturned = gravity_assist.relaxed_flyby_costs(body.mu, lowest, *speeds, turn, radius)
    limits = unturned + SAFETY, SLOWEST_FLYBY - arithmetic.least(*speeds)
    return [Term.norm(burn), *(Term.excess(weight * limit) for limit in limits)]


@equation("room")
def _room(margin: float, seconds: float) -> float:
    """The share of a leg, on each side of its middle, in which a burn may be."""
    return 0.5 - at_least(margin, _LEAST_MARGIN) * SECONDS_PER_DAY / seconds


@equation("beyond")
def _days_past_margin(burns: float, share: float, room: float, seconds: float) -> float:
    days = (abs(share - 0.5) - room) * seconds / SECONDS_PER_DAY
    return days if burns else -1.0


@equation("too_soon", "too_late")
def _early_limits(
    made: float, early: float, late: float, room: float, seconds: float
) -> tuple[float, float]:
    """The days by which the first of two burns is before its margin, and too near the second."""
    days = seconds / SECONDS_PER_DAY
    limits = (0.5 - room - early) * days + SAFETY, (early - late) * days + _LEAST_MARGIN
    return limits if made else (-1.0, -1.0)


@equation("wall")
def _nan_if_reversed(r: Vector, v: Vector, up: Vector, motion: float) -> float:
    """Return NaN if a coast goes round in the wrong sense, and otherwise 0."""
    return NAN if motion * dot(cross(r, v), up) < 0.0 else 0.0


@equation("excess", "share")
def _clipped(excess: Vector, most_c3: float, share: float, room: float) -> tuple[Vector, float]:
    """An excess velocity and a burn's time, each moved within its own limit."""
    factor = at_most(sqrt(most_c3 / dot(excess, excess)), 1.0)
    inside = at_least(at_most(share, 0.5 + room), 0.5 - room)
    return scale(factor, excess) if factor < 1.0 else excess, inside


@equation("revolutions")
def most_revolutions(mu: float, first: float, second: float, seconds: float) -> float:
    """The revolutions made in this time, on a small orbit that nearly reaches these two radii."""
    a = 0.45 * (first + second)
    return seconds / (2.0 * math.pi * a * sqrt(a / mu))


@equation("shape")
def _shape(coast_angle: float, total_angle: float, share: float, room: float) -> float:
    """A code for the half turns after the burn, the thirds of a turn before it, and whether the
    burn is as near an end as it may be."""
    revolutions, halves = (
        whole_revolutions(total_angle, 360.0),
        whole_revolutions(total_angle - coast_angle, 180.0),
    )
    shape = (revolutions * 64.0 + halves) * 128.0 + whole_revolutions(coast_angle, 120.0)
    shape = 2.0 * shape + (1.0 if abs(share - 0.5) > 0.999 * room else 0.0)
    return shape if 0.0 <= shape < 1e6 else 0.0
