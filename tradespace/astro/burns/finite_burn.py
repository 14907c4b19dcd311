"""Gravity loss: what a burn of constant thrust costs beyond the impulse at periapsis.

The burn is integrated from the closed orbit, adaptively and in the Δv spent, and a capture
backwards in time. The energy gained is integrated too, so that a small loss keeps its digits. Units
are the periapsis radius and the circular speed there.

A plan is the Δv, the true anomaly of ignition, and a fixed thrust's aim from the horizontal there.
"""

from functools import partial
from typing import Any, NamedTuple

from tradespace.astro.twobody.escape import Hyperbola
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import copysign, sqrt
from tradespace.native.tracing.recorder import iterate
from tradespace.numerics.elementary import (
    DEGREES_PER_RADIAN,
    INF,
    NAN,
    at_least,
    at_most,
    atan2,
    exp,
    sincos,
)
from tradespace.numerics.vectors import combine, scale

STANDARD_GRAVITY = 9.80665e-3  # km/s²
VELOCITY, FIXED = 0.0, 1.0
_ONE_VALLEY, _ONE_PASS, _LONGEST_TRIAL = 120.0, 360.0, 540.0  # degrees about the body
_DEEPEST = 0.75  # radius: a long fixed burn would otherwise gain by diving through the body
_STEP_ERROR, _MOST_STEPS = 2e-7, 500
_NUDGE, _LONGEST_MOVE, _STRETCH = 1.0, 30.0, 1e-3  # degrees, and a share of the Δv
_SETTLED, _MOST_PLANS = 1e-3, 80  # the last change allowed, as a share of the loss or of 10 m/s

# The trials about a plan: their number so far, and then the losses found.
_Trials = tuple[Vector, Vector, Vector]


class Engine(NamedTuple):
    """`thrust_to_weight` is at ignition. With no `steering`, thrust is along the velocity."""

    thrust_to_weight: float
    specific_impulse: float
    steering: float | None = None

    def after(self, dv: float) -> "Engine":
        """The same thrust, on the mass that is left."""
        left = mass_after(1.0, dv, self.specific_impulse)
        return self._replace(thrust_to_weight=self.thrust_to_weight / left)

    def burn_time(self, dv: float) -> float:
        spent = 1.0 - mass_after(1.0, dv, self.specific_impulse)
        return self.specific_impulse / self.thrust_to_weight * spent


@equation("mass")
def mass_after(mass: float, dv: float, specific_impulse: float) -> float:
    """The rocket equation."""
    return mass * exp(-dv / (STANDARD_GRAVITY * specific_impulse))


def gravity_loss(
    path: Hyperbola, orbit_speed: float, other_speed: float, leg: float, engine: Engine
) -> tuple[float, float]:
    """The loss, and whether no plan was found that ends within one pass; then the loss is NaN.

    The burn touches the orbit that has `orbit_speed` at the path's periapsis. At its other end the
    spacecraft has the energy of `other_speed` there.
    """
    unit, change, drive = _scaled(
        path.well[0], path.periapsis_radius, orbit_speed, other_speed, leg, *engine[:2]
    )
    fixed = VELOCITY if engine.steering is None else engine.steering

    def advance(law: tuple[Vector, Vector], flight: tuple[Vector, ...]) -> tuple[Any, float]:
        *following, ended = _advance(*law, *flight)
        return tuple(following), ended

    def try_next(plan: Vector, trials: _Trials) -> tuple[Any, float]:
        dv, place, motion, thrust, rates = _ignite(change, drive, fixed, plan, trials[0][0])
        flight = place, motion, (dv, 0.25 * dv, 0.0)
        (place, _, progress), _ = iterate(partial(advance, (thrust, rates)), flight, _MOST_STEPS)
        *following, ended = _recorded(change, fixed, dv, place[2], progress, *trials)
        return tuple(following), ended

    def improve(state: tuple[Vector, Vector, float]) -> tuple[Any, float]:
        trials, _ = iterate(partial(try_next, state[0]), ((0.0,) * 3,) * 3, most=7)
        about, by_ignition, by_aim = trials
        plan, move, settled = _better_plan(
            unit, change[1], fixed, about, by_ignition, by_aim, state[0], state[1]
        )
        return (plan, move, trials[0][1]), settled

    def start_again(state: tuple[float, float]) -> tuple[Any, float]:
        start = _first_plan(change, drive, state[0]), (0.0, 0.0, _LONGEST_MOVE), 0.0
        (plan, _, swept), settled = iterate(improve, start, _MOST_PLANS)
        *following, ended = _best_so_far(fixed, plan[0], swept, settled, *state)
        return tuple(following), ended

    (_, dv), _ = iterate(start_again, (0.0, INF), most=3, done=_is_needless(unit, change[1]))
    return _judged(unit, change[1], dv)


@equation("unit", "change", "drive")
def _scaled(
    circular_square: float,
    periapsis_radius: float,
    orbit_speed: float,
    other_speed: float,
    leg: float,
    thrust_to_weight: float,
    specific_impulse: float,
) -> tuple[float, Vector, Vector]:
    """`change` is the orbit's speed, the impulse and its sign; `drive` is the time a unit of Δv
    takes at ignition, the exhaust speed, and the leg."""
    unit = sqrt(circular_square)
    impulse = (other_speed - orbit_speed) / unit
    pace = circular_square / (periapsis_radius * thrust_to_weight * STANDARD_GRAVITY)
    change = orbit_speed / unit, abs(impulse), copysign(1.0, impulse)
    return unit, change, (pace, specific_impulse * STANDARD_GRAVITY / unit, leg)


@inline
def _duration(drive: Vector, dv: float) -> float:
    ratio = dv / drive[1]
    return drive[0] * (dv if ratio < 1e-8 else drive[1] * (1.0 - exp(-ratio)))


@equation("needless")
def _is_needless(unit: float, impulse: float) -> float:
    return not unit * impulse > 0.0


@equation("plan")
def _first_plan(change: Vector, drive: Vector, start: float) -> Vector:
    """Half the Δv is spent by periapsis, and a fixed thrust is level there. A long burn with fixed
    thrust can do better by starting at periapsis, or long before it, so those come next."""
    speed, impulse, _ = change
    half = _duration(drive, 0.5 * impulse)
    angle = speed * (half if drive[2] < 0.0 else _duration(drive, impulse) - half)
    angle *= DEGREES_PER_RADIAN / sqrt(1.0 + at_least(1.0 - 1.0 / speed**2, 0.3) * angle**2 / 2.0)
    others = (1.5 * impulse, 0.0, 70.0) if start == 1.0 else (1.3 * impulse, -140.0, 90.0)
    return (impulse, -angle, angle) if start == 0.0 else others


@equation("dv", "place", "motion", "thrust", "rates", alone=True)
def _ignite(
    change: Vector, drive: Vector, fixed: float, plan: Vector, trial: float
) -> tuple[float, Vector, Vector, Vector, Vector]:
    """The trials are the plan, more Δv, either ignition, either aim, and both angles later.

    `place` ends with the energy gained, and `motion` with the time that a unit of Δv takes.
    `rates` has that time's rate of growth, and the thrust's sign.
    """
    (speed, _, sense), (pace, exhaust, leg) = change, drive
    dv = plan[0] * (1.0 + _STRETCH if trial == 1.0 else 1.0)
    later = -1.0 if trial == 2.0 else 1.0 if (trial == 3.0) | (trial == 6.0) else 0.0
    turned = -1.0 if trial == 4.0 else 1.0 if trial > 4.0 else 0.0
    ignition = plan[1] + _NUDGE * later
    sine, cosine = sincos(ignition)
    sin_aim, cos_aim = sincos(ignition + plan[2] + _NUDGE * turned)
    e = speed * speed - 1.0
    radius = (1.0 + e) / (1.0 + e * cosine)
    pace *= 1.0 if leg < 0.0 else exp(-dv / exhaust)
    return (
        dv,
        (radius * cosine, radius * sine, 0.0),
        (-sine / speed, (e + cosine) / speed, pace),
        (-sense * sin_aim, sense * cos_aim, fixed),
        (leg / exhaust, sense, 0.0),
    )


_Pair = tuple[Vector, Vector]


@inline
def _rates(thrust: Vector, rates: Vector, state: _Pair) -> _Pair:
    (x, y, _), (u, v, pace) = state
    square, speed = x * x + y * y, sqrt(u * u + v * v)
    cube = square * sqrt(square)
    inverse = 1.0 / (cube * speed)
    pull, along = pace * speed * inverse, rates[1] * cube * inverse
    push_x, push_y = (thrust[0], thrust[1]) if thrust[2] else (along * u, along * v)
    power = u * push_x + v * push_y
    return (pace * u, pace * v, power), (push_x - pull * x, push_y - pull * y, pace * rates[0])


@inline
def _on(start: _Pair, step: float, rate: _Pair) -> _Pair:
    return combine(step, rate[0], 1.0, start[0]), combine(step, rate[1], 1.0, start[1])


@equation("place", "motion", "progress", "ended", alone=True)
def _advance(
    thrust: Vector, rates: Vector, place: Vector, motion: Vector, progress: Vector
) -> tuple[Vector, Vector, Vector, float]:
    """A step of Cash and Karp's (1990), kept if its error allows. `progress` is the Δv left, the
    next step and the angle swept."""
    y, (left, h, swept) = (place, motion), progress
    h = at_most(h, left)
    k1 = _rates(thrust, rates, y)
    k2 = _rates(thrust, rates, _on(y, h * 0.2, k1))
    k3 = _rates(thrust, rates, _on(_on(y, h * (3 / 40), k1), h * (9 / 40), k2))
    k4 = _rates(thrust, rates, _on(_on(_on(y, h * 0.3, k1), h * -0.9, k2), h * 1.2, k3))
    at = _on(_on(_on(y, h * (-11 / 54), k1), h * 2.5, k2), h * (-70 / 27), k3)
    k5 = _rates(thrust, rates, _on(at, h * (35 / 27), k4))
    at = _on(_on(_on(y, h * (1631 / 55296), k1), h * (175 / 512), k2), h * (575 / 13824), k3)
    k6 = _rates(thrust, rates, _on(_on(at, h * (44275 / 110592), k4), h * (253 / 4096), k5))
    at = _on(_on(_on(y, h * (37 / 378), k1), h * (250 / 621), k3), h * (125 / 594), k4)
    fifth = _on(at, h * (512 / 1771), k6)
    at = _on(_on(_on(y, h * (2825 / 27648), k1), h * (18575 / 48384), k3), h * 0.25, k6)
    fourth = _on(_on(at, h * (13525 / 55296), k4), h * (277 / 14336), k5)

    (dx, dy, gain), (du, dv, pace) = _on(fifth, -1.0, fourth)
    (x0, y0, _), (x1, y1, _) = place, fifth[0]
    square = (dx * dx + dy * dy) / (x0 * x0 + y0 * y0) + du * du + dv * dv + gain * gain
    error = sqrt(square + (pace / motion[2]) ** 2) * (1.0 / _STEP_ERROR)
    growth = 0.85 / sqrt(sqrt(error)) if error < 1e3 else 0.15
    turn = atan2(x0 * y1 - y0 * x1, x0 * x1 + y0 * y1)
    (place, motion), left, swept = (
        (fifth, left - h, swept + turn) if error <= 1.0 else (y, left, swept)
    )
    lost = not x0 * x0 + y0 * y0 >= _DEEPEST * _DEEPEST  # or NaN, as when no mass is known
    ended = (not left > 0.0) | (swept > _LONGEST_TRIAL) | lost
    return place, motion, (left, h * at_most(growth, 4.0), swept), ended


@equation("about", "by_ignition", "by_aim", "ended", alone=True)
def _recorded(
    change: Vector,
    fixed: float,
    dv: float,
    gained: float,
    progress: Vector,
    about: Vector,
    by_ignition: Vector,
    by_aim: Vector,
) -> tuple[Vector, Vector, Vector, float]:
    """The loss is the Δv spent, less the impulse that gains as much energy.

    `about` has the next trial's number, the plan's angle swept, and the loss with more Δv. The
    middle of `by_ignition` is the plan's own loss, and that of `by_aim` has both angles later.
    """
    (speed, _, sense), trial = change, about[0]
    loss = dv - 2.0 * sense * gained / (speed + sqrt(at_least(speed * speed + 2.0 * gained, 0.0)))
    loss = loss if progress[0] == 0.0 else NAN
    about = (
        trial + 1.0,
        progress[2] if trial == 0.0 else about[1],
        loss if trial == 1.0 else about[2],
    )
    by_ignition = _replaced(by_ignition, loss, trial == 2.0, trial == 0.0, trial == 3.0)
    by_aim = _replaced(by_aim, loss, trial == 4.0, trial == 6.0, trial == 5.0)
    return about, by_ignition, by_aim, trial == (6.0 if fixed else 3.0)


@inline
def _replaced(old: Vector, new: float, first: bool, second: bool, third: bool) -> Vector:
    return new if first else old[0], new if second else old[1], new if third else old[2]


@equation("plan", "move", "settled", alone=True)
def _better_plan(
    unit: float,
    impulse: float,
    fixed: float,
    about: Vector,
    by_ignition: Vector,
    by_aim: Vector,
    plan: Vector,
    move: Vector,
) -> tuple[Vector, Vector, float]:
    """Newton's step to the angles of least loss, and to the Δv that is the impulse plus that.

    `move` is the last one in the angles, and the longest allowed, which halves at each turn back.
    A little damping holds still what has no effect: a circle's ignition, or an aim not used.
    """
    dv, centre, damping = plan[0], by_ignition[1], 1e-10 * plan[0]
    by_aim = by_aim if fixed else (centre, by_ignition[2], centre)
    g1, g2 = 0.5 * (by_ignition[2] - by_ignition[0]), 0.5 * (by_aim[2] - by_aim[0])
    h11 = abs(by_ignition[0] + by_ignition[2] - 2.0 * centre) + damping
    h22 = abs(by_aim[0] + by_aim[2] - 2.0 * centre) + damping
    h12 = (by_aim[1] - by_ignition[2]) - (by_aim[2] - centre)
    h12 = copysign(at_most(abs(h12), 0.999 * sqrt(h11 * h22)), h12)
    determinant = h11 * h22 - h12 * h12
    x, y = (h12 * g2 - h22 * g1) / determinant, (h12 * g1 - h11 * g2) / determinant
    longest = move[2] * (0.5 if x * move[0] + y * move[1] < 0.0 else 1.2)
    longest = at_most(longest, _LONGEST_MOVE)
    share = at_most(longest / _NUDGE / (abs(x) + abs(y)), 1.0)
    saving = -share * (1.0 - 0.5 * share) * (g1 * x + g2 * y)

    slope = at_least(1.0 - (about[2] - centre) / (_STRETCH * dv), 0.02)
    more = at_least(at_most((impulse + centre - saving - dv) / slope, 0.3 * dv), -0.3 * dv)
    allowed = _SETTLED * at_least(dv - impulse, 0.01 / unit)
    settled = not (abs(more) > 10.0 * allowed * slope) | (saving > allowed * slope)
    x, y = _NUDGE * share * x, _NUDGE * share * y
    # A trial failed: go half way back; or at first, spend more, which makes a capture end lighter.
    retry = 1.3 * dv if move[0] == 0.0 else dv, plan[1] - 0.5 * move[0], plan[2] - 0.5 * move[1]
    hopeless = (dv > 4.0 * impulse) | (0.0 < abs(move[0]) < 0.01)
    if more != more:
        return (
            (NAN, NAN, NAN) if hopeless else retry,
            scale(0.5 if move[0] else 1.0, move),
            hopeless,
        )
    return (dv + more, plan[1] + x, plan[2] + y), (x, y, longest), settled


@equation("start", "dv", "ended")
def _best_so_far(
    fixed: float, dv: float, swept: float, settled: float, start: float, least: float
) -> tuple[float, float, float]:
    found = (settled != 0.0) & (swept <= _ONE_PASS) & (dv < least)
    return start + 1.0, dv if found else least, (not fixed) | (found & (swept < _ONE_VALLEY))


@equation("gravity_loss", "too_long")
def _judged(unit: float, impulse: float, dv: float) -> tuple[float, float]:
    if _is_needless(unit, impulse):
        return 0.0 if unit == 0.0 else 0.0 * impulse, False
    return (unit * at_least(dv - impulse, 0.0), False) if dv < INF else (NAN, True)
