"""The southern halo orbits about Earth-Moon L2, in the circular restricted three-body problem.

The family is followed by continuation in its period. The integrator flies each orbit in inertial
axes, with Earth and the Moon on circles.
"""

from functools import cache, partial

import numpy as np

from tradespace.bodies import series
from tradespace.bodies.constants import BODIES
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.dynamics import events
from tradespace.dynamics.gravity import Gravity
from tradespace.dynamics.point_masses import BODY_ROW_SIZE
from tradespace.errors import RunError
from tradespace.trajectories.cislunar.flying import Integrator

MASS_RATIO = 0.01215058560962404  # that of JPL's catalogue of periodic orbits
MU, LENGTH = BODIES["earth"].mu + BODIES["moon"].mu, 384400.0
_TIME = float(np.sqrt(LENGTH**3 / MU))
SYNODIC_MONTH = 29.530589 * SECONDS_PER_DAY / _TIME
# Continuation starts from this rough orbit: its period, and x from the Moon, z and ẏ at apolune.
_FIRST_PERIOD, _FIRST_APOLUNE = 1.51, (0.0341, -0.182, -0.103)
_PERIOD_STEP, _FREE = 0.01, [0, 2, 4]
_EARTH, _MOON = range(2)
_SCALES = np.repeat([LENGTH, LENGTH / _TIME], 3)
_MOON_PLACE = np.array([1.0 - MASS_RATIO, 0.0, 0.0, 0.0, 0.0, 0.0])


def _on_circle(radius: float, seconds: np.ndarray) -> np.ndarray:
    cos, sin, zero = np.cos(seconds / _TIME), np.sin(seconds / _TIME), 0.0 * seconds
    return radius * _SCALES * np.column_stack([cos, sin, zero, -sin, cos, zero])


@cache
def _gravity() -> Gravity:
    knots, rows = _TIME * np.arange(-0.25, 4.1, 0.25), np.zeros((2, BODY_ROW_SIZE))
    rows[:, :3] = (MU * (1.0 - MASS_RATIO), 1.0, np.inf), (MU * MASS_RATIO, 1.0, 1e5)
    circles = (partial(_on_circle, radius) for radius in (-MASS_RATIO, 1.0 - MASS_RATIO))
    return Gravity(
        series.packed([series.fitted(each, knots, (1e-8, 1e-13)) for each in circles]), rows
    )


def _to_inertial(time: float | np.ndarray) -> np.ndarray:
    """The matrices, (..., 6, 6), that take a rotating state to an inertial one at these times."""
    cos, sin = np.cos(time), np.sin(time)
    matrix = np.zeros((*np.shape(time), 6, 6))
    matrix[..., 0, 0], matrix[..., 0, 1], matrix[..., 2, 2] = cos, -sin, 1.0
    matrix[..., 1, 0], matrix[..., 1, 1] = sin, cos
    matrix[..., 3:, 3:] = matrix[..., :3, :3]
    matrix[..., 3:, 0], matrix[..., 3:, 1] = matrix[..., :3, 1], -matrix[..., :3, 0]
    return _SCALES[:, None] * matrix


def _corrected(integrator: Integrator, apsides: np.ndarray, period: float) -> np.ndarray:
    """Newton's method on two square crossings of the x-z plane, until their arcs meet halfway."""
    starts = np.array([0.0, 0.5 * period])
    to_states = _to_inertial(starts)[..., _FREE]
    for _ in range(20):
        states = (to_states @ apsides[..., None])[..., 0].T
        flown = integrator.fly(0.0, (starts * _TIME, 0.25 * period * _TIME), (_MOON, _MOON), states)
        jacobian = np.hstack([flown.stm[..., 0] @ to_states[0], -flown.stm[..., 1] @ to_states[1]])
        step = np.linalg.solve(jacobian, flown.state[:, 0] - flown.state[:, 1]).reshape(2, 3)
        apsides = apsides - step
        if np.abs(step).max() < 1e-10:
            return apsides
    raise RunError("the halo orbit did not converge. This is a fault in tradespace: report it.")


@cache
def apolune_of(period: float) -> np.ndarray:
    """The barycentric rotating state at apolune, for this period. Both are dimensionless."""
    integrator, start = (
        Integrator(_gravity(), stm=True),
        _to_inertial(0.0)[:, _FREE] @ _FIRST_APOLUNE,
    )
    nearest = Integrator(_gravity(), [events.periapsis(_MOON)]).fly(
        0.0, (0.0, _FIRST_PERIOD * _TIME), (_MOON, _MOON), start
    )
    perilune = np.linalg.solve(_to_inertial(nearest.time / _TIME), nearest.state)[_FREE]
    orbits = [_corrected(integrator, np.array([_FIRST_APOLUNE, perilune]), _FIRST_PERIOD)]
    # The first step is short, and only gives the secant along which the later ones are predicted.
    steps = int(abs(period - _FIRST_PERIOD) / _PERIOD_STEP) + 1
    periods = [
        _FIRST_PERIOD,
        _FIRST_PERIOD - 1e-4,
        *np.linspace(_FIRST_PERIOD, period, steps + 1)[1:],
    ]
    for k, each in enumerate(periods[1:], 1):
        slope = (orbits[-1] - orbits[-2]) / (periods[k - 1] - periods[k - 2]) if k > 1 else 0.0
        orbits.append(_corrected(integrator, orbits[-1] + slope * (each - periods[k - 1]), each))
    return _MOON_PLACE + np.eye(6)[:, _FREE] @ orbits[-1][0]


def states_on(period: float, phase: np.ndarray) -> np.ndarray:
    """The dimensionless rotating states about the Moon, at these phases from perilune."""
    time, first = (
        period * ((phase + 0.5) % 1.0),
        _to_inertial(0.0) @ (apolune_of(period) - _MOON_PLACE),
    )
    flown = Integrator(_gravity()).fly(0.0, (0.0, time * _TIME), (_MOON, _MOON), first[:, None])
    return np.linalg.solve(_to_inertial(time), flown.state.T[..., None])[..., 0].T
