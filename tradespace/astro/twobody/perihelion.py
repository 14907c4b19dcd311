"""How near an arc comes to the Sun."""

from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import at_most, atan2, wrap
from tradespace.numerics.vectors import cross, dot


@equation("min_sun_distance")
def nearest_to_sun(mu: float, r1: Vector, v1: Vector, r2: Vector, angle: float) -> float:
    """On the arc that leaves `r1` at `v1`, and turns through `angle` to `r2`."""
    h, start = cross(r1, v1), sqrt(dot(r1, r1))
    parameter = dot(h, h) / mu
    e_cos, e_sin = parameter / start - 1.0, sqrt(parameter / mu) * dot(r1, v1) / start
    perihelion = parameter / (1.0 + sqrt(e_cos * e_cos + e_sin * e_sin))
    nearer_end = at_most(start + 0.0 * parameter, sqrt(dot(r2, r2)))
    passes = wrap(atan2(e_sin, e_cos)) + angle >= 360.0
    return at_most(perihelion, nearer_end) if passes else nearer_end


@equation("impact")
def meets_sun(
    mu: float, radius: float, r1: Vector, v1: Vector, r2: Vector, v2: Vector, kind: float
) -> float:
    """Whether an arc of this transfer type goes within the `radius`. It needs no anomaly,
    so that every cell can afford it. An arc that does not exist meets nothing."""
    h, start, end = cross(r1, v1), dot(r1, r1), dot(r2, r2)
    grazing = radius * (radius * (dot(v1, v1) - 2.0 * mu / sqrt(start)) + 2.0 * mu)
    falling, rising = dot(r1, v1) < 0.0, dot(r2, v2) > 0.0
    passes = (kind > 2.0) | (falling & rising) | ((falling | rising) & (kind > 1.0))
    return (passes & (dot(h, h) < grazing)) | (at_most(start, end) < radius * radius)
