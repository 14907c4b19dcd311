"""The classical anomalies in radians, as `kepler`'s equations on an orbit of unit size."""

from functools import cache

from tradespace.kernels import kepler
from tradespace.kernels.elementary import DEGREES_PER_RADIAN, INF, NAN, atan2_radians
from tradespace.kernels.ufunc import Ufunc
from tradespace.native.equations import equation
from tradespace.native.stages import Stage, use

ELLIPSE, HYPERBOLA, ANY_CONIC = 1.0, -1.0, 0.0


@equation("periapsis_radius", "alpha", "reduced", "turns")
def unit_orbit(anomaly: float, e: float, kind: float) -> tuple[float, float, float, float]:
    """|a| = 1, so τ = M and χ = E or H. The parabola has p = 1, so χ = tan(ν/2).

    An ellipse's whole turns are set aside, to be added to the result.
    """
    alpha = 1.0 if e < 1.0 else -1.0 if e > 1.0 else 0.0
    valid = (e >= 0.0) & (e < INF) & ((kind == ANY_CONIC) | (kind == alpha))
    reduced = kepler.principal(anomaly) if e < 1.0 else anomaly
    periapsis = 0.5 if e == 1.0 else abs(1.0 - e)
    turns = anomaly - reduced if e < 1.0 else 0.0
    return (periapsis, alpha, reduced, turns) if valid else (NAN, NAN, NAN, NAN)


@equation("result")
def add_turns(value: float, turns: float) -> float:
    return value + turns


@equation("angle")
def in_degrees(reduced: float) -> float:
    return reduced * DEGREES_PER_RADIAN


@equation("true")
def polar_angle(x: float, y: float) -> float:
    return atan2_radians(y, x)


@cache
def converter(source: str, result: str, kind: float) -> Ufunc:
    """A function of (anomaly, e). The anomalies are "tau" (mean), "chi" (E, H or D) and "true"."""
    routes: dict[str, list[Stage]] = {
        "tau": [use(unit_orbit, kind=kind, reduced="tau"), *kepler.solve()],
        "chi": [use(unit_orbit, kind=kind, reduced="chi")],
        "true": [use(unit_orbit, kind=kind), use(in_degrees), use(kepler.anomaly_at_angle)],
    }
    stages = [
        *routes[source],
        use(kepler.time_at),
        use(kepler.perifocal_state, mu=1.0),
        use(polar_angle),
        use(add_turns, value=result),
    ]
    return Ufunc(stages, "anomaly e", "result")
