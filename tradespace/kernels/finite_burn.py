"""Gravity loss: what a burn of constant thrust costs beyond the impulse at periapsis.

The burn is integrated from the closed orbit, by Runge and Kutta's rule in the Δv spent, and a
capture backwards in time. The energy gained is integrated too, so that a small loss keeps its
digits. Units are the periapsis radius and the circular speed there.
"""

from typing import NamedTuple

from tradespace.kernels.elementary import (
    DEGREES_PER_RADIAN,
    NAN,
    at_least,
    at_most,
    exp,
    sincos,
)
from tradespace.kernels.escape import Hyperbola
from tradespace.kernels.vectors import combine
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import copysign, sqrt

STANDARD_GRAVITY = 9.80665e-3  # km/s²
VELOCITY, FIXED = 0.0, 1.0
LONGEST = 2.0  # radians that a circular orbit at periapsis would turn during the burn
_STEPS = 8
_NUDGE, _LONGEST_MOVE = 2.0, 30.0  # degrees
_TRUSTED = 2e-3  # the doubt allowed, as a share of the loss or of 10 m/s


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
    """The loss, and whether the burn is too long to tell, in which case the loss is NaN.

    The burn touches the orbit that has `orbit_speed` at the path's periapsis. At its other end the
    craft has the energy of `other_speed` there.
    """
    unit, change, drive = _scaled(
        path.well[0], path.periapsis_radius, orbit_speed, other_speed, leg, *engine[:2]
    )
    fixed = VELOCITY if engine.steering is None else engine.steering

    def loss(dv: float, ignition: float, aim: float, steps: int = _STEPS) -> float:
        place, motion, stride, thrust = _ignite(change, drive, fixed, dv, ignition, aim, steps)
        for _ in range(steps):
            place, motion = _advance(stride, thrust, place, motion)
        return _shortfall(change, dv, place[2])

    def least_loss(dv: float, ignition: float, aim: float) -> tuple[float, float, float]:
        """By one step of Newton's method, on differences."""
        centre = loss(dv, ignition, aim)
        by_ignition = loss(dv, ignition - _NUDGE, aim), centre, loss(dv, ignition + _NUDGE, aim)
        by_aim = centre, by_ignition[2], centre
        if engine.steering is not None:
            both = loss(dv, ignition + _NUDGE, aim + _NUDGE)
            by_aim = loss(dv, ignition, aim - _NUDGE), both, loss(dv, ignition, aim + _NUDGE)
        return _newton(by_ignition, by_aim, dv, ignition, aim)

    # The burn must be the impulse plus its own loss.
    impulse = change[1]
    first, *angles = least_loss(impulse, *_centred(change, drive))
    second, *angles = least_loss(impulse + first, *angles)
    third_dv = _secant(impulse, impulse, first, impulse + first, second)
    third, *_ = least_loss(third_dv, *angles)
    coarse, fine = (loss(third_dv, angles[0], angles[1], n * _STEPS) for n in (1, 2))
    dv = _secant(impulse, impulse + first, second, third_dv, third)
    return _judged(unit, change, drive, (dv, third_dv, third), coarse, fine)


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


@equation("ignition", "aim")
def _centred(change: Vector, drive: Vector) -> tuple[float, float]:
    """The true anomaly at which to start, if half the Δv is to be spent by periapsis.

    The aim is a fixed thrust's angle from the horizontal at that start.
    """
    speed, impulse, _ = change
    half = _duration(drive, 0.5 * impulse)
    angle = speed * (half if drive[2] < 0.0 else _duration(drive, impulse) - half)
    angle *= DEGREES_PER_RADIAN / sqrt(1.0 + (1.0 - 1.0 / speed**2) * angle * angle / 1.5)
    return -angle, angle


@equation("place", "motion", "stride", "thrust", alone=True)
def _ignite(
    change: Vector,
    drive: Vector,
    fixed: float,
    dv: float,
    ignition: float,
    aim: float,
    steps: float,
) -> tuple[Vector, Vector, Vector, Vector]:
    """`place` ends with the energy gained, and `motion` with the time that a unit of Δv takes.

    `stride` is a step, that time's growth in half a step, and the thrust's sign.
    """
    speed, _, sense = change
    pace, exhaust, leg = drive
    sine, cosine = sincos(ignition)
    e = speed * speed - 1.0
    radius = (1.0 + e) / (1.0 + e * cosine)
    pace *= 1.0 if leg < 0.0 else exp(-dv / exhaust)
    sin_aim, cos_aim = sincos(ignition + aim)
    return (
        (radius * cosine, radius * sine, 0.0),
        (-sine / speed, (e + cosine) / speed, pace),
        (dv / steps, exp(0.5 * leg * dv / (steps * exhaust)), sense),
        (-sense * sin_aim, sense * cos_aim, fixed),
    )


@inline
def _rates(
    sense: float, thrust: Vector, pace: float, place: Vector, motion: Vector
) -> tuple[Vector, Vector]:
    (x, y, _), (u, v, _) = place, motion
    square, speed = x * x + y * y, sqrt(u * u + v * v)
    cube = square * sqrt(square)
    inverse = 1.0 / (cube * speed)
    pull, along = pace * speed * inverse, sense * cube * inverse
    push_x, push_y = (thrust[0], thrust[1]) if thrust[2] else (along * u, along * v)
    power = u * push_x + v * push_y
    return (pace * u, pace * v, power), (push_x - pull * x, push_y - pull * y, 0.0)


@equation("place", "motion", alone=True)
def _advance(
    stride: Vector, thrust: Vector, place: Vector, motion: Vector
) -> tuple[Vector, Vector]:
    h, growth, sense = stride
    half, midway, last = 0.5 * h, motion[2] * growth, motion[2] * growth * growth
    p1, m1 = _rates(sense, thrust, motion[2], place, motion)
    p2, m2 = _rates(sense, thrust, midway, _on(place, half, p1), _on(motion, half, m1))
    p3, m3 = _rates(sense, thrust, midway, _on(place, half, p2), _on(motion, half, m2))
    p4, m4 = _rates(sense, thrust, last, _on(place, h, p3), _on(motion, h, m3))
    u, v, _ = _on(motion, h / 6.0, _on(_on(m1, 1.0, m4), 2.0, _on(m2, 1.0, m3)))
    return _on(place, h / 6.0, _on(_on(p1, 1.0, p4), 2.0, _on(p2, 1.0, p3))), (u, v, last)


@inline
def _on(start: Vector, step: float, rate: Vector) -> Vector:
    return combine(step, rate, 1.0, start)


@equation("loss", alone=True)
def _shortfall(change: Vector, dv: float, gained: float) -> float:
    """The Δv spent, less the impulse that gains as much energy."""
    speed, _, sense = change
    return dv - 2.0 * sense * gained / (speed + sqrt(speed * speed + 2.0 * gained))


@equation("loss", "ignition", "aim", alone=True)
def _newton(
    by_ignition: Vector, by_aim: Vector, dv: float, ignition: float, aim: float
) -> tuple[float, float, float]:
    """The middle of `by_aim` has both angles nudged.

    A little damping holds still what has no effect: a circle's ignition, or an aim not used.
    """
    centre, damping = by_ignition[1], 1e-11 * dv + 1e-100
    g1, g2 = 0.5 * (by_ignition[2] - by_ignition[0]), 0.5 * (by_aim[2] - by_aim[0])
    h11 = abs(by_ignition[0] + by_ignition[2] - 2.0 * centre) + damping
    h22 = abs(by_aim[0] + by_aim[2] - 2.0 * centre) + damping
    h12 = (by_aim[1] - by_ignition[2]) - (by_aim[2] - centre)
    determinant = at_least(h11 * h22 - h12 * h12, 1e-3 * h11 * h22)
    x, y = (h12 * g2 - h22 * g1) / determinant, (h12 * g1 - h11 * g2) / determinant
    share = at_most(_LONGEST_MOVE / _NUDGE / (abs(x) + abs(y)), 1.0)
    least = centre + share * (1.0 - 0.5 * share) * (g1 * x + g2 * y)
    return least, ignition + _NUDGE * share * x, aim + _NUDGE * share * y


@equation("dv")
def _secant(impulse: float, dv: float, loss: float, later_dv: float, later_loss: float) -> float:
    slope = (later_loss - loss) / (later_dv - dv)
    slope = slope if abs(later_dv - dv) > 1e-9 * impulse else 0.0
    return later_dv + (impulse + later_loss - later_dv) / (1.0 - slope)


@equation("gravity_loss", "too_long")
def _judged(
    unit: float, change: Vector, drive: Vector, last: Vector, coarse: float, fine: float
) -> tuple[float, float]:
    """What the last step of each iteration changed measures the doubt that is left."""
    (dv, earlier_dv, least), impulse = last, change[1]
    loss = at_least(dv - impulse + (fine - coarse), 0.0)
    doubt = 0.1 * (abs(dv - earlier_dv) + abs(fine - coarse) + abs(coarse - least))
    trusted = unit * doubt <= _TRUSTED * at_least(unit * loss, 0.01)
    if unit == 0.0:  # nothing pulls
        return 0.0 * unit, False
    if trusted & (_duration(drive, dv) <= LONGEST):
        return unit * loss, False
    return NAN, impulse == impulse
