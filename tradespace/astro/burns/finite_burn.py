"""Gravity loss: the Δv that a constant-thrust burn needs beyond the impulse at periapsis.

The planar equations of motion are integrated from the closed orbit, so a capture runs backwards in
time. The method is Cash and Karp's adaptive Runge-Kutta pair, with the Δv spent as the independent
variable. The energy gained is integrated too, so that a small loss is accurate. Units are the
periapsis radius, the circular speed there, and degrees.

A `plan` holds the decision variables: the Δv, the true anomaly at ignition, and the angle of a
fixed thrust from the horizontal there. Newton's method optimises it, with finite differences from
several trial integrations. `leg` is −1 for a departure and +1 for a capture.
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
# These are arcs about the body, in degrees. A fixed burn shorter than the first needs only one
# initial guess.
_SINGLE_MINIMUM_ARC, _MAX_ARC, _MAX_TRIAL_ARC = 120.0, 360.0, 540.0
# Without a minimum radius, a long fixed burn would gain by diving through the body.
_MIN_RADIUS = 0.75
_STEP_TOLERANCE, _MAX_STEPS = 2e-7, 500
# Finite differences use the angle step and the relative Δv step. Both angles are in degrees.
_ANGLE_STEP, _MAX_NEWTON_STEP, _DV_STEP = 1.0, 30.0, 1e-3
# The tolerance is a fraction of the loss, or of 10 m/s if that is larger.
_TOLERANCE, _MAX_ITERATIONS = 1e-3, 80

# The trials of one plan fill `trial_info`, `ignition_losses` and `aim_losses`: see `_record_trial`.
_Trials = tuple[Vector, Vector, Vector]


class Engine(NamedTuple):
    """A constant-thrust engine, with its specific impulse in seconds.

    `thrust_to_weight` uses the Earth weight at ignition. `steering` is `VELOCITY` (the default) for
    thrust along the velocity, or `FIXED` for one inertial direction.
    """

    thrust_to_weight: float
    specific_impulse: float
    steering: float | None = None

    def after(self, dv: float) -> "Engine":
        """The same engine after a burn of `dv` km/s, when its thrust acts on less mass."""
        mass_fraction = mass_after(1.0, dv, self.specific_impulse)
        return self._replace(thrust_to_weight=self.thrust_to_weight / mass_fraction)

    def burn_time(self, dv: float) -> float:
        spent = 1.0 - mass_after(1.0, dv, self.specific_impulse)
        return self.specific_impulse / self.thrust_to_weight * spent


@equation("mass")
def mass_after(mass: float, dv: float, specific_impulse: float) -> float:
    """The mass left after a burn of `dv` km/s, by the rocket equation."""
    return mass * exp(-dv / (STANDARD_GRAVITY * specific_impulse))


def gravity_loss(
    path: Hyperbola, orbit_speed: float, other_speed: float, leg: float, engine: Engine
) -> tuple[float, float]:
    """The gravity loss in km/s; or NaN and a flag, if no burn was found that fits in one pass.

    One end of the burn is on the closed orbit that has `orbit_speed` at the periapsis of `path`. At
    the other end, the spacecraft has the energy of `other_speed` at that periapsis.
    """
    speed_unit, impulsive, propulsion = _nondimensional(
        path.well[0], path.periapsis_radius, orbit_speed, other_speed, leg, *engine[:2]
    )
    fixed = VELOCITY if engine.steering is None else engine.steering

    def advance(law: tuple[Vector, Vector], integration: tuple[Vector, ...]) -> tuple[Any, float]:
        *next_state, ended = _advance(*law, *integration)
        return tuple(next_state), ended

    def run_trial(plan: Vector, trials: _Trials) -> tuple[Any, float]:
        dv, position, velocity, thrust, rates = _initial_state(
            impulsive, propulsion, fixed, plan, trials[0][0]
        )
        integration = position, velocity, (dv, 0.25 * dv, 0.0)
        (position, _, progress), _ = iterate(
            partial(advance, (thrust, rates)), integration, _MAX_STEPS
        )
        *next_state, ended = _record_trial(impulsive, fixed, dv, position[2], progress, *trials)
        return tuple(next_state), ended

    def newton_step(state: tuple[Vector, Vector, float]) -> tuple[Any, float]:
        trials, _ = iterate(partial(run_trial, state[0]), ((0.0,) * 3,) * 3, most=7)
        trial_info, ignition_losses, aim_losses = trials
        plan, last_step, converged = _newton_step(
            speed_unit,
            impulsive[1],
            fixed,
            trial_info,
            ignition_losses,
            aim_losses,
            state[0],
            state[1],
        )
        return (plan, last_step, trials[0][1]), converged

    def solve_from_start(state: tuple[float, float]) -> tuple[Any, float]:
        start = _initial_plan(impulsive, propulsion, state[0]), (0.0, 0.0, _MAX_NEWTON_STEP), 0.0
        (plan, _, swept), converged = iterate(newton_step, start, _MAX_ITERATIONS)
        *next_state, ended = _best_so_far(fixed, plan[0], swept, converged, *state)
        return tuple(next_state), ended

    (_, dv), _ = iterate(
        solve_from_start, (0.0, INF), most=3, done=_is_zero_burn(speed_unit, impulsive[1])
    )
    return _loss_from_dv(speed_unit, impulsive[1], dv)


@equation("speed_unit", "impulsive", "propulsion")
def _nondimensional(
    circular_square: float,
    periapsis_radius: float,
    orbit_speed: float,
    other_speed: float,
    leg: float,
    thrust_to_weight: float,
    specific_impulse: float,
) -> tuple[float, Vector, Vector]:
    """Scale the problem, and return the unit of speed in km/s and two triples.

    `impulsive` is the orbit's periapsis speed, and the magnitude and sign of the impulse.
    `propulsion` is dt/dΔv at ignition, the exhaust speed, and `leg`.
    """
    speed_unit = sqrt(circular_square)
    impulse = (other_speed - orbit_speed) / speed_unit
    dt_per_dv = circular_square / (periapsis_radius * thrust_to_weight * STANDARD_GRAVITY)
    impulsive = orbit_speed / speed_unit, abs(impulse), copysign(1.0, impulse)
    return speed_unit, impulsive, (dt_per_dv, specific_impulse * STANDARD_GRAVITY / speed_unit, leg)


@inline
def _duration(propulsion: Vector, dv: float) -> float:
    """The time that the engine takes to deliver `dv`."""
    ratio = dv / propulsion[1]
    return propulsion[0] * (dv if ratio < 1e-8 else propulsion[1] * (1.0 - exp(-ratio)))


@equation("zero_burn")
def _is_zero_burn(speed_unit: float, impulse: float) -> float:
    return not speed_unit * impulse > 0.0


@equation("plan")
def _initial_plan(impulsive: Vector, propulsion: Vector, start: float) -> Vector:
    """The initial guess number `start`: 0, 1 or 2.

    Guess 0 spends half the Δv by periapsis, where a fixed thrust is horizontal. A long fixed burn
    can do better by igniting at periapsis (guess 1) or long before it (guess 2).
    """
    speed, impulse, _ = impulsive
    half = _duration(propulsion, 0.5 * impulse)
    angle = speed * (half if propulsion[2] < 0.0 else _duration(propulsion, impulse) - half)
    angle *= DEGREES_PER_RADIAN / sqrt(1.0 + at_least(1.0 - 1.0 / speed**2, 0.3) * angle**2 / 2.0)
    others = (1.5 * impulse, 0.0, 70.0) if start == 1.0 else (1.3 * impulse, -140.0, 90.0)
    return (impulse, -angle, angle) if start == 0.0 else others


@equation("dv", "position", "velocity", "thrust", "rates", alone=True)
def _initial_state(
    impulsive: Vector, propulsion: Vector, fixed: float, plan: Vector, trial: float
) -> tuple[float, Vector, Vector, Vector, Vector]:
    """The Δv, initial state and thrust law for one finite-difference trial of a plan.

    Trial 0 is the plan itself, and 1 has more Δv. Trials 2 and 3 decrease and increase the ignition
    angle, 4 and 5 do so for the thrust angle, and 6 increases both.

    `position` is (x, y, energy gained), and `velocity` is (vx, vy, dt/dΔv). `thrust` is the fixed
    direction and a flag for using it. `rates` holds the logarithmic growth rate of dt/dΔv, and the
    sign of the thrust.
    """
    (speed, _, sense), (dt_per_dv, exhaust, leg) = impulsive, propulsion
    dv = plan[0] * (1.0 + _DV_STEP if trial == 1.0 else 1.0)
    ignition_offset = -1.0 if trial == 2.0 else 1.0 if (trial == 3.0) | (trial == 6.0) else 0.0
    aim_offset = -1.0 if trial == 4.0 else 1.0 if trial > 4.0 else 0.0
    ignition = plan[1] + _ANGLE_STEP * ignition_offset
    sine, cosine = sincos(ignition)
    sin_aim, cos_aim = sincos(ignition + plan[2] + _ANGLE_STEP * aim_offset)
    e = speed * speed - 1.0
    radius = (1.0 + e) / (1.0 + e * cosine)
    dt_per_dv *= 1.0 if leg < 0.0 else exp(-dv / exhaust)
    return (
        dv,
        (radius * cosine, radius * sine, 0.0),
        (-sine / speed, (e + cosine) / speed, dt_per_dv),
        (-sense * sin_aim, sense * cos_aim, fixed),
        (leg / exhaust, sense, 0.0),
    )


_State = tuple[Vector, Vector]


@inline
def _derivatives(thrust: Vector, rates: Vector, state: _State) -> _State:
    """The equations of motion: the derivatives of the state with respect to the Δv spent."""
    (x, y, _), (u, v, dt_per_dv) = state
    square, speed = x * x + y * y, sqrt(u * u + v * v)
    cube = square * sqrt(square)
    inverse = 1.0 / (cube * speed)
    gravity, along = dt_per_dv * speed * inverse, rates[1] * cube * inverse
    thrust_x, thrust_y = (thrust[0], thrust[1]) if thrust[2] else (along * u, along * v)
    power = u * thrust_x + v * thrust_y
    return (dt_per_dv * u, dt_per_dv * v, power), (
        thrust_x - gravity * x,
        thrust_y - gravity * y,
        dt_per_dv * rates[0],
    )


@inline
def _add_scaled(start: _State, step: float, rate: _State) -> _State:
    return combine(step, rate[0], 1.0, start[0]), combine(step, rate[1], 1.0, start[1])


@equation("position", "velocity", "progress", "ended", alone=True)
def _advance(
    thrust: Vector, rates: Vector, position: Vector, velocity: Vector, progress: Vector
) -> tuple[Vector, Vector, Vector, float]:
    """Try one Cash-Karp (1990) Runge-Kutta step, and accept it if its error is within tolerance.

    `progress` is the Δv left, the next step size and the angle swept.
    """
    y, (left, h, swept) = (position, velocity), progress
    h = at_most(h, left)
    k1 = _derivatives(thrust, rates, y)
    k2 = _derivatives(thrust, rates, _add_scaled(y, h * 0.2, k1))
    k3 = _derivatives(
        thrust, rates, _add_scaled(_add_scaled(y, h * (3 / 40), k1), h * (9 / 40), k2)
    )
    k4 = _derivatives(
        thrust,
        rates,
        _add_scaled(_add_scaled(_add_scaled(y, h * 0.3, k1), h * -0.9, k2), h * 1.2, k3),
    )
    partial_sum = _add_scaled(
        _add_scaled(_add_scaled(y, h * (-11 / 54), k1), h * 2.5, k2), h * (-70 / 27), k3
    )
    k5 = _derivatives(thrust, rates, _add_scaled(partial_sum, h * (35 / 27), k4))
    partial_sum = _add_scaled(
        _add_scaled(_add_scaled(y, h * (1631 / 55296), k1), h * (175 / 512), k2),
        h * (575 / 13824),
        k3,
    )
    k6 = _derivatives(
        thrust,
        rates,
        _add_scaled(_add_scaled(partial_sum, h * (44275 / 110592), k4), h * (253 / 4096), k5),
    )
    partial_sum = _add_scaled(
        _add_scaled(_add_scaled(y, h * (37 / 378), k1), h * (250 / 621), k3), h * (125 / 594), k4
    )
    fifth = _add_scaled(partial_sum, h * (512 / 1771), k6)
    partial_sum = _add_scaled(
        _add_scaled(_add_scaled(y, h * (2825 / 27648), k1), h * (18575 / 48384), k3), h * 0.25, k6
    )
    fourth = _add_scaled(_add_scaled(partial_sum, h * (13525 / 55296), k4), h * (277 / 14336), k5)

    (dx, dy, gain), (du, dv, dt_per_dv) = _add_scaled(fifth, -1.0, fourth)
    (x0, y0, _), (x1, y1, _) = position, fifth[0]
    square = (dx * dx + dy * dy) / (x0 * x0 + y0 * y0) + du * du + dv * dv + gain * gain
    error = sqrt(square + (dt_per_dv / velocity[2]) ** 2) * (1.0 / _STEP_TOLERANCE)
    growth = 0.85 / sqrt(sqrt(error)) if error < 1e3 else 0.15
    turn = atan2(x0 * y1 - y0 * x1, x0 * x1 + y0 * y1)
    (position, velocity), left, swept = (
        (fifth, left - h, swept + turn) if error <= 1.0 else (y, left, swept)
    )
    # The negated test also stops a NaN state, as when the mass is unknown.
    too_low = not x0 * x0 + y0 * y0 >= _MIN_RADIUS * _MIN_RADIUS
    ended = (not left > 0.0) | (swept > _MAX_TRIAL_ARC) | too_low
    return position, velocity, (left, h * at_most(growth, 4.0), swept), ended


@equation("trial_info", "ignition_losses", "aim_losses", "ended", alone=True)
def _record_trial(
    impulsive: Vector,
    fixed: float,
    dv: float,
    gained: float,
    progress: Vector,
    trial_info: Vector,
    ignition_losses: Vector,
    aim_losses: Vector,
) -> tuple[Vector, Vector, Vector, float]:
    """Store one trial's loss: the Δv spent, minus the impulse that would gain the same energy.

    `trial_info` is the next trial's number, the angle swept in trial 0, and the loss of trial 1.
    `ignition_losses` holds trials 2, 0 and 3, and `aim_losses` holds trials 4, 6 and 5.
    """
    (speed, _, sense), trial = impulsive, trial_info[0]
    loss = dv - 2.0 * sense * gained / (speed + sqrt(at_least(speed * speed + 2.0 * gained, 0.0)))
    loss = loss if progress[0] == 0.0 else NAN
    trial_info = (
        trial + 1.0,
        progress[2] if trial == 0.0 else trial_info[1],
        loss if trial == 1.0 else trial_info[2],
    )
    ignition_losses = _replaced(ignition_losses, loss, trial == 2.0, trial == 0.0, trial == 3.0)
    aim_losses = _replaced(aim_losses, loss, trial == 4.0, trial == 6.0, trial == 5.0)
    return trial_info, ignition_losses, aim_losses, trial == (6.0 if fixed else 3.0)


@inline
def _replaced(old: Vector, new: float, first: bool, second: bool, third: bool) -> Vector:
    return new if first else old[0], new if second else old[1], new if third else old[2]


@equation("plan", "last_step", "converged", alone=True)
def _newton_step(
    speed_unit: float,
    impulse: float,
    fixed: float,
    trial_info: Vector,
    ignition_losses: Vector,
    aim_losses: Vector,
    plan: Vector,
    last_step: Vector,
) -> tuple[Vector, Vector, float]:
    """Take a Newton step towards the angles of minimum loss, and towards Δv = impulse + loss.

    `last_step` holds the previous step in the two angles, and a step limit that halves whenever the
    direction reverses. Slight damping of the Hessian holds still any variable that has no effect:
    the ignition point on a circle, or an unused thrust angle.
    """
    dv, centre, damping = plan[0], ignition_losses[1], 1e-10 * plan[0]
    aim_losses = aim_losses if fixed else (centre, ignition_losses[2], centre)
    g1, g2 = 0.5 * (ignition_losses[2] - ignition_losses[0]), 0.5 * (aim_losses[2] - aim_losses[0])
    h11 = abs(ignition_losses[0] + ignition_losses[2] - 2.0 * centre) + damping
    h22 = abs(aim_losses[0] + aim_losses[2] - 2.0 * centre) + damping
    h12 = (aim_losses[1] - ignition_losses[2]) - (aim_losses[2] - centre)
    h12 = copysign(at_most(abs(h12), 0.999 * sqrt(h11 * h22)), h12)
    determinant = h11 * h22 - h12 * h12
    x, y = (h12 * g2 - h22 * g1) / determinant, (h12 * g1 - h11 * g2) / determinant
    step_limit = last_step[2] * (0.5 if x * last_step[0] + y * last_step[1] < 0.0 else 1.2)
    step_limit = at_most(step_limit, _MAX_NEWTON_STEP)
    fraction = at_most(step_limit / _ANGLE_STEP / (abs(x) + abs(y)), 1.0)
    saving = -fraction * (1.0 - 0.5 * fraction) * (g1 * x + g2 * y)

    derivative = at_least(1.0 - (trial_info[2] - centre) / (_DV_STEP * dv), 0.02)
    dv_step = at_least(at_most((impulse + centre - saving - dv) / derivative, 0.3 * dv), -0.3 * dv)
    tolerance = _TOLERANCE * at_least(dv - impulse, 0.01 / speed_unit)
    converged = not (abs(dv_step) > 10.0 * tolerance * derivative) | (
        saving > tolerance * derivative
    )
    x, y = _ANGLE_STEP * fraction * x, _ANGLE_STEP * fraction * y
    # If a trial failed, half of the last step is undone. If there was no step yet, the Δv is
    # raised, which makes a capture end with less mass.
    retry = (
        1.3 * dv if last_step[0] == 0.0 else dv,
        plan[1] - 0.5 * last_step[0],
        plan[2] - 0.5 * last_step[1],
    )
    failed = (dv > 4.0 * impulse) | (0.0 < abs(last_step[0]) < 0.01)
    if dv_step != dv_step:
        return (
            (NAN, NAN, NAN) if failed else retry,
            scale(0.5 if last_step[0] else 1.0, last_step),
            failed,
        )
    return (dv + dv_step, plan[1] + x, plan[2] + y), (x, y, step_limit), converged


@equation("start", "dv", "ended")
def _best_so_far(
    fixed: float, dv: float, swept: float, converged: float, start: float, best_dv: float
) -> tuple[float, float, float]:
    """Keep the lowest valid Δv over the initial guesses, and decide whether to stop trying them."""
    improved = (converged != 0.0) & (swept <= _MAX_ARC) & (dv < best_dv)
    return (
        start + 1.0,
        dv if improved else best_dv,
        (not fixed) | (improved & (swept < _SINGLE_MINIMUM_ARC)),
    )


@equation("gravity_loss", "too_long")
def _loss_from_dv(speed_unit: float, impulse: float, dv: float) -> tuple[float, float]:
    """The gravity loss in km/s; or NaN and a flag, if no initial guess gave a valid burn."""
    if _is_zero_burn(speed_unit, impulse):
        return 0.0 if speed_unit == 0.0 else 0.0 * impulse, False
    return (speed_unit * at_least(dv - impulse, 0.0), False) if dv < INF else (NAN, True)
