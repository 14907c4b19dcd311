"""Modified equinoctial elements (Walker, Ireland and Owens, 1985), with a GM of 1."""

from typing import Any

from tradespace.native.equations import Vector, inline
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import atan2_radians
from tradespace.numerics.vectors import combine, cross, dot, scale


@inline
def elements_of(r: Vector, v: Vector) -> Any:
    """The elements p, f, g, h, k, and the true longitude within ±π."""
    momentum = cross(r, v)
    p = dot(momentum, momentum)
    lean = 1.0 / (sqrt(p) + momentum[2])
    h, k = -momentum[1] * lean, momentum[0] * lean
    size = 1.0 / (1.0 + h * h + k * k)
    f_axis = scale(size, (1.0 + h * h - k * k, 2.0 * h * k, -2.0 * k))
    g_axis = scale(size, (2.0 * h * k, 1.0 - h * h + k * k, 2.0 * h))
    eccentricity = combine(1.0, cross(v, momentum), -1.0 / sqrt(dot(r, r)), r)
    longitude = atan2_radians(dot(r, g_axis), dot(r, f_axis))
    return p, dot(eccentricity, f_axis), dot(eccentricity, g_axis), h, k, longitude


@inline
def gauss_rates(elements: Any, cos: Any, sin: Any, inverse_w: Any, a: Any) -> Any:
    """Gauss's equations over √p: the rates of p, f, g, h and k, and the longitude's extra rate.

    `a` is the radial, transverse and normal acceleration, and w = p/r. The arguments may be floats
    or `Lanes`.
    """
    p, f, g, h, k = elements[0], elements[1], elements[2], elements[3], elements[4]
    along, across = a[1] * inverse_w, a[2] * inverse_w
    tilt, turn = (h * sin - k * cos) * across, 0.5 * (1.0 + h * h + k * k) * across
    return (
        2.0 * p * along,
        sin * a[0] + cos * a[1] + (cos + f) * along - g * tilt,
        sin * a[1] - cos * a[0] + (sin + g) * along + f * tilt,
        cos * turn,
        sin * turn,
        tilt,
    )
