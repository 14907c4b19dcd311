"""What each part of a route adds to the cost of its burns, and what a search can ask of a leg.

A limit is a term too, which costs a `weight` times the Δv by which it is passed.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from tradespace.astro.burns.finite_burn import STANDARD_GRAVITY
from tradespace.astro.flyby import gravity_assist
from tradespace.astro.twobody.broken_arc import (
    Choice,
    along_arc,
    from_the_end,
    nearest_arc,
    whole_laps,
)
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.moons import pace_of
from tradespace.models.declaration import Setting
from tradespace.models.transfer.burn_checks import usual_margin
from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.numerics import arithmetic
from tradespace.numerics.choice import is_equal, where
from tradespace.numerics.elementary import INF, NAN, at_least, at_most
from tradespace.numerics.sqp import Term
from tradespace.numerics.vectors import cross, dot, norm, scale
from tradespace.trajectories.legs import SolvedLeg, Span, ends_of
from tradespace.trajectories.trajectory import Stay, Trajectory
from tradespace.trajectories.vehicle import nearest_lift

_SAFETY = 1e-6  # km/s inside a limit, for which a search aims
SLOWEST_FLYBY = 0.1  # km/s: with no excess speed a flyby has no direction, and no slope
_LEAST_MARGIN = 0.01  # days: an arc of no length has no velocity
_DEGREES_A_KMS = 10.0  # beyond a limit, that count as much as 1 km/s


class Survey(NamedTuple):
    """What a leg's seeds are scaled by. Each pair is of its two ends: their distances, their
    bodies' speeds, and the excess speeds that would suit their flybys or the launcher."""

    laps: float  # the most that it could fly
    radii: tuple[float, float]
    speeds: tuple[float, float]
    suited: tuple[float, float]


class OpenLeg(NamedTuple):
    """What can be had for a leg that may burn. `own_cost` ignores its neighbours. Two ways to
    fly it that differ in `shape` are seldom in one valley. The two seeds are made from the leg's
    own `Choice`, which they read as their recipe."""

    dv: float
    own_cost: float
    shape: float
    room: float
    survey: Survey
    plain: Choice
    along_arc: Choice
    from_the_end: Choice
    unburnt: Choice
    tidy: Choice


def opened_leg(
    setting: Setting,
    given: Any,
    route: Trajectory,
    k: int,
    span: Span,
    choice: Choice,
    weight: float,
) -> tuple[OpenLeg, list[Term]]:
    leg, ends = route.legs[k], ends_of(setting.body, given, span)
    assert leg.burn is not None
    margin = usual_margin(setting) if given.dsm_margin is None else given.dsm_margin
    room = _room(margin, leg.seconds)
    beyond = _beyond(choice.burns, choice.share, room, leg.seconds / pace_of(setting.body))
    beyond += _wrong_way(ends.r1, leg.velocity, ends.up, ends.motion)
    if leg.leg.revolutions is not None:  # another count is a wall
        beyond = where(is_equal(leg.revolutions, leg.leg.revolutions), beyond, NAN)

    most_c3 = INF if k or given.max_c3 is None else given.max_c3
    leaving, arriving = arithmetic.sqrt(most_c3), INF
    if k and not isinstance(route.junctions[k - 1], Stay):
        leaving = route.legs[k - 1].arriving.energy.v_inf
    if k < len(route.junctions) and not isinstance(route.junctions[k], Stay):
        arriving = route.legs[k + 1].leaving.energy.v_inf
    radii, speeds = (norm(ends.r1), norm(ends.r2)), (norm(ends.v1), norm(span.end.v))
    excess = choice.along, choice.outward, choice.north
    (along, outward, north), share = _tidy(excess, most_c3, choice.share, room)
    laps, branch = nearest_arc(ends, leg.velocity)
    opened = OpenLeg(
        dv=leg.burn.dv,
        own_cost=leg.burn.dv + leg.leaving.energy.v_inf + leg.arriving.energy.v_inf + 0.0 * beyond,
        shape=_shape(leg.burn.angle, leg.angle, choice.share, room),
        room=room,
        survey=Survey(most_laps(ends.mu, *radii, ends.seconds), radii, speeds, (leaving, arriving)),
        plain=Choice(0.0, 0.0, 0.0, 0.0, 0.5, *leg.leg.plain_arc),
        along_arc=along_arc(ends, choice.share, choice.laps, choice.branch, flat=choice.north),
        from_the_end=from_the_end(ends, span.end.v, excess, choice.share),
        unburnt=choice._replace(burns=0.0, laps=laps, branch=branch),
        tidy=choice._replace(along=along, outward=outward, north=north, share=share),
    )
    return opened, [Term.size(*leg.burn.change), Term.excess(weight * beyond)]


def cost_of(terms: list[Term]) -> float:
    """Infinite where it does not exist."""
    total = 0.0
    for values, linear, curved in terms:
        x, y, z = (*values, 0.0, 0.0)[:3]
        total += _term_cost((x, y, z), float(linear), float(curved))
    return total


@equation("cost")
def _term_cost(values: Vector, linear: float, curved: float) -> float:
    cost = linear * values[0] + curved * sqrt(dot(values, values))
    return cost if cost < INF else INF


def departure_terms(
    setting: Setting, given: Any, route: Trajectory, weight: float
) -> Iterator[Term]:
    """The first is its cost: in Δv on board, where the mass delivered is what counts."""
    leaving, cost, limits = route.legs[0].leaving, route.departure.dv, []
    if given.max_c3 is not None:
        limits.append(leaving.energy.v_inf - arithmetic.sqrt(given.max_c3))
    if setting.vehicles:
        c3, dla = leaving.energy.c3, leaving.asymptote.dla
        mass, *ends = nearest_lift(setting.vehicles, setting.vehicle_index, c3, dla)
        limits += _outside(leaving.energy.v_inf, dla, *ends)
        if given.specific_impulse is not None:
            most = nearest_lift(setting.vehicles, setting.vehicle_index, 0.0, 0.0)[0]
            cost = STANDARD_GRAVITY * given.specific_impulse * arithmetic.log(most / mass)
    yield Term.smooth(cost)
    yield from (Term.excess(weight * (limit + _SAFETY)) for limit in limits)


def junction_terms(junction: Any, one: SolvedLeg, other: SolvedLeg, weight: float) -> list[Term]:
    if isinstance(junction, Stay):
        return [Term.smooth(junction.arrival_dv + junction.departure_dv)]
    body, speeds = one.arriving.body, (one.arriving.energy.v_inf, other.leaving.energy.v_inf)
    turn, radius, _ = gravity_assist.assist(
        body.mu, one.arriving.excess, speeds[0], other.leaving.excess, speeds[1]
    )
    lowest = body.radius + one.leg.floor
    burn, unturned = gravity_assist.relaxed(body.mu, lowest, *speeds, turn, radius)
    limits = unturned + _SAFETY, SLOWEST_FLYBY - arithmetic.least(*speeds)
    return [Term.size(burn), *(Term.excess(weight * limit) for limit in limits)]


@equation("speed_outside", "dla_outside")
def _outside(
    v_inf: float, dla: float, c3_low: float, c3_high: float, dla_low: float, dla_high: float
) -> tuple[float, float]:
    slow = sqrt(c3_low) - v_inf if c3_low > 0.0 else -1e3
    return (
        at_least(at_least(v_inf - sqrt(c3_high), slow), -1e3),
        at_least(at_least(dla - dla_high, dla_low - dla), -1e3) / _DEGREES_A_KMS,
    )


@equation("room")
def _room(margin: float, seconds: float) -> float:
    """The share of a leg, on each side of its middle, in which a burn may be."""
    return 0.5 - at_least(margin, _LEAST_MARGIN) * SECONDS_PER_DAY / seconds


@equation("beyond")
def _beyond(burns: float, share: float, room: float, seconds: float) -> float:
    days = (abs(share - 0.5) - room) * seconds / SECONDS_PER_DAY
    return days if burns else -1.0


@equation("wall")
def _wrong_way(r: Vector, v: Vector, up: Vector, motion: float) -> float:
    """Both arcs go round in the sense asked for."""
    return NAN if motion * dot(cross(r, v), up) < 0.0 else 0.0


@equation("excess", "share")
def _tidy(excess: Vector, most_c3: float, share: float, room: float) -> tuple[Vector, float]:
    """Within their own limits."""
    factor = at_most(sqrt(most_c3 / dot(excess, excess)), 1.0)
    inside = at_least(at_most(share, 0.5 + room), 0.5 - room)
    return scale(factor, excess) if factor < 1.0 else excess, inside


@equation("laps")
def most_laps(mu: float, first: float, second: float, seconds: float) -> float:
    """On a small orbit that reaches these two radii."""
    a = 0.45 * (first + second)
    return seconds / (2.0 * math.pi * a * sqrt(a / mu))


@equation("shape")
def _shape(coasted: float, flown: float, share: float, room: float) -> float:
    """From the half turns after the burn, the thirds of a turn before it, and whether it is as
    near an end as it may be."""
    laps, halves = whole_laps(flown, 360.0), whole_laps(flown - coasted, 180.0)
    shape = (laps * 64.0 + halves) * 128.0 + whole_laps(coasted, 120.0)
    shape = 2.0 * shape + (1.0 if abs(share - 0.5) > 0.999 * room else 0.0)
    return shape if 0.0 <= shape < 1e6 else 0.0
