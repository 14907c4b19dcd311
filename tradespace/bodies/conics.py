"""Two-body motion on a fixed conic, for a body about the Sun or a moon about its planet."""

import math
from typing import Any, NamedTuple

import numpy as np

from tradespace import kernels
from tradespace.astro.twobody import conics, kepler
from tradespace.bodies.frames import ecliptic_to_icrf, icrf_to_ecliptic
from tradespace.kernels.ufunc import Ufunc
from tradespace.native.equations import Vector
from tradespace.numerics import vectors


class Conic(NamedTuple):
    """Ecliptic J2000 elements in km, degrees and TDB seconds from J2000.

    For many bodies, each field is an array. The elements osculate at `epoch`, which is NaN if
    unknown. `position_error` is the position error that the rounding of their written digits could
    cause, as a fraction of the body's distance.
    """

    periapsis_radius: Any
    e: Any
    inclination: Any
    raan: Any
    argp: Any
    periapsis_epoch: Any
    epoch: Any = math.nan
    position_error: Any = 0.0

    def states(self, mu: float, epochs: np.ndarray) -> tuple[Any, Any]:
        """ICRF positions (km) and velocities (km/s), each with a last axis of 3.

        The elements broadcast against the epochs.
        """
        elapsed = epochs - self.periapsis_epoch
        return _on_conic(mu, self.periapsis_radius, self.e, *self.axes(), elapsed, cores=1)

    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The perifocal unit vectors in ICRF: P towards periapsis, and Q 90° ahead of it."""
        p, q = _ecliptic_axes(*self[2:5], cores=1)
        return ecliptic_to_icrf(p), ecliptic_to_icrf(q)

    def from_icrf(self, axes: np.ndarray | None = None) -> "Conic":
        """Convert angles that were given relative to the ICRF equator into ecliptic angles.

        If the angles refer to another frame, the rows of `axes` are that frame's axes in ICRF.
        """
        state = np.array(kernels.state(1.0, 1.0, 0.5, *self[2:5], 0.0))
        state = icrf_to_ecliptic((state if axes is None else state @ axes).ravel())
        inclination, raan, argp = map(float, kernels.elements(1.0, state[:3], state[3:])[2:5])
        return self._replace(inclination=inclination, raan=raan, argp=argp)


def conic_through(mu: float, state: np.ndarray, epoch: float) -> Conic:
    """The osculating conic of an ecliptic J2000 state, of shape (6,) in km and km/s."""
    p, e, inclination, raan, argp, anomaly = map(float, kernels.elements(mu, state[:3], state[3:]))
    mean = float(kernels.mean_from_true(math.radians((anomaly + 180.0) % 360.0 - 180.0), e))
    size = p if e == 1.0 else p / ((1.0 + e) * abs(1.0 - e))
    periapsis_epoch = epoch - mean * size * math.sqrt(size / mu)
    return Conic(p / (1.0 + e), e, inclination, raan, argp, periapsis_epoch, epoch)


def on_conic(
    mu: float, periapsis: float, e: float, p: Vector, q: Vector, elapsed: float
) -> tuple[Vector, Vector]:
    """The position and velocity `elapsed` seconds after periapsis, in km and km/s.

    Kepler's equation is solved in universal variables. `p` and `q` are the perifocal unit vectors,
    and set the frame of the result.
    """
    alpha = (1.0 - e) / periapsis
    tau = kepler.within_one_period(alpha, kepler.advance(mu, 0.0, elapsed))
    chi = kepler.anomaly_at_time(periapsis, e, alpha, tau)
    x, y, x_rate, y_rate, _ = kepler.perifocal_state(mu, periapsis, e, alpha, chi)
    return vectors.combine(x, p, y, q), vectors.combine(x_rate, p, y_rate, q)


_ecliptic_axes, _on_conic = Ufunc(conics.orbit_axes), Ufunc(on_conic)
