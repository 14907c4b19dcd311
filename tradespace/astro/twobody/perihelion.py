"""The closest approach of a conic arc to the Sun, or to another central body, in km."""

from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import at_most, atan2, wrap
from tradespace.numerics.vectors import cross, dot


@equation("min_sun_distance")
def nearest_to_sun(mu: float, r1: Vector, v1: Vector, r2: Vector, angle: float) -> float:
    """The minimum radius on the arc that leaves `r1` at `v1` and sweeps `angle` degrees to `r2`."""
    h, start_radius = cross(r1, v1), sqrt(dot(r1, r1))
    p = dot(h, h) / mu
    e_cos, e_sin = p / start_radius - 1.0, sqrt(p / mu) * dot(r1, v1) / start_radius
    perihelion = p / (1.0 + sqrt(e_cos * e_cos + e_sin * e_sin))
    nearer_end = at_most(start_radius + 0.0 * p, sqrt(dot(r2, r2)))
    passes_periapsis = wrap(atan2(e_sin, e_cos)) + angle >= 360.0
    return at_most(perihelion, nearer_end) if passes_periapsis else nearer_end


@equation("impact")
def hits_central_body(
    mu: float, radius: float, r1: Vector, v1: Vector, r2: Vector, v2: Vector, transfer_type: float
) -> float:
    """Whether an arc passes within `radius` of the central body; false if the arc is NaN.

    The transfer type is 1 below 180°, 2 below 360°, and so on. The test computes no anomaly, so it
    is cheap enough for every cell.
    """
    h, r1_squared, r2_squared = cross(r1, v1), dot(r1, r1), dot(r2, r2)
    grazing_h_squared = radius * (radius * (dot(v1, v1) - 2.0 * mu / sqrt(r1_squared)) + 2.0 * mu)
    falling, rising = dot(r1, v1) < 0.0, dot(r2, v2) > 0.0
    passes_periapsis = (
        (transfer_type > 2.0) | (falling & rising) | ((falling | rising) & (transfer_type > 1.0))
    )
    return (passes_periapsis & (dot(h, h) < grazing_h_squared)) | (
        at_most(r1_squared, r2_squared) < radius * radius
    )
