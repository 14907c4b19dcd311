"""Conversions between mean, eccentric and true anomaly, in radians, on any conic.

They apply the universal-variable equations of `kepler` to an orbit of unit size.
"""

from tradespace.astro.twobody import kepler
from tradespace.native.equations import equation
from tradespace.numerics.elementary import DEGREES_PER_RADIAN, INF, NAN, atan2_radians

ELLIPSE, HYPERBOLA, ANY_CONIC = 1.0, -1.0, 0.0


@equation("periapsis_radius", "alpha", "reduced", "revolutions")
def unit_orbit(anomaly: float, e: float, kind: float) -> tuple[float, float, float, float]:
    """The periapsis radius and α = 1/a of a unit orbit, and the anomaly split into two parts.

    With |a| = 1, τ is M and χ is E or H. A parabola has p = 1, so χ = tan(ν/2). On an ellipse the
    parts are an angle within ±π and the whole revolutions, in radians, to add back to a result.
    Everything is NaN if `e` does not suit the `kind` of conic.
    """
    alpha = 1.0 if e < 1.0 else -1.0 if e > 1.0 else 0.0
    valid = (e >= 0.0) & (e < INF) & ((kind == ANY_CONIC) | (kind == alpha))
    reduced = kepler.principal(anomaly) if e < 1.0 else anomaly
    periapsis = 0.5 if e == 1.0 else abs(1.0 - e)
    revolutions = anomaly - reduced if e < 1.0 else 0.0
    return (periapsis, alpha, reduced, revolutions) if valid else (NAN, NAN, NAN, NAN)


@equation("true")
def polar_angle(x: float, y: float) -> float:
    return atan2_radians(y, x)


class Anomaly:
    """A point on a conic of unit size. The constructor takes the anomaly E, H or D."""

    def __init__(self, anomaly: float, e: float, kind: float) -> None:
        periapsis, alpha, self._reduced, self._revolutions = unit_orbit(anomaly, e, kind)
        self._orbit, self._chi = (periapsis, e, alpha), self._reduced

    @classmethod
    def from_mean(cls, anomaly: float, e: float, kind: float) -> "Anomaly":
        point = cls(anomaly, e, kind)
        point._chi = kepler.anomaly_at_time(*point._orbit, point._reduced)
        return point

    @classmethod
    def from_true(cls, anomaly: float, e: float, kind: float) -> "Anomaly":
        point = cls(anomaly, e, kind)
        point._chi = kepler.anomaly_at_angle(
            point._orbit[0], e, point._reduced * DEGREES_PER_RADIAN
        )
        return point

    def eccentric(self) -> float:
        """The eccentric, hyperbolic or parabolic anomaly (E, H or D), according to the conic."""
        return self._chi + self._revolutions

    def mean(self) -> float:
        return kepler.time_at(*self._orbit, self._chi) + self._revolutions

    def true(self) -> float:
        x, y, *_ = kepler.perifocal_state(1.0, *self._orbit, self._chi)
        return polar_angle(x, y) + self._revolutions
