"""The angles that orient an orbit: inclination, node and argument of latitude, in degrees.

Most of the geometry uses the *local frame*: the body's equatorial frame, rotated about the pole to
put x on the asymptote's meridian. Nothing in that frame depends on the asymptote's right ascension
(RLA), so a sweep over RLA costs one addition or rotation at the end. `p`, `q` and `w` are an
orbit's perifocal axes, with `w` along the angular momentum.
"""

from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import INF, at_least, atan2, wrap
from tradespace.numerics.vectors import dot

# An angle within this many degrees of a limit counts as on it. Rounding of inputs reaches 1e-13°.
EDGE = 1e-12
# This marks the node of an equatorial orbit, whose RAAN is 0 at any RLA.
NO_NODE = INF
_EQUATORIAL = 1e-14  # sine of the inclination


@equation("v_inf")
def excess_speed(c3: float) -> float:
    return sqrt(c3)


@equation("c3")
def characteristic_energy(v_inf: float) -> float:
    return v_inf * v_inf


@equation("undefined")
def is_undefined(value: float) -> float:
    return value != value


@inline
def clearance(inclination: float, declination: float) -> float:
    """An orbit's highest declination minus |`declination`|; negative if it falls short."""
    max_declination = inclination if inclination <= 90.0 else 180.0 - inclination
    margin = max_declination - abs(declination)
    return 0.0 if abs(margin) <= EDGE else margin


@inline
def northing(margin: float, sin_i: float, cos_i: float, sin_d: float, cos_d: float) -> float:
    """The northward component of an orbit's unit heading at declination δ, times cos δ.

    This is √(sin(i − δ)·sin(i + δ)). It is zero unless `margin`, from `clearance`, is positive.
    """
    sin_i_cos_d, cos_i_sin_d = sin_i * cos_d, cos_i * sin_d
    return sqrt(
        at_least((sin_i_cos_d - cos_i_sin_d) * (sin_i_cos_d + cos_i_sin_d), 0.0)
        if margin > 0.0
        else 0.0
    )


@inline
def _is_equatorial(w: Vector) -> bool:
    return w[0] * w[0] + w[1] * w[1] < _EQUATORIAL * _EQUATORIAL


@equation("inclination")
def inclination_of(w: Vector) -> float:
    return atan2(0.0 if _is_equatorial(w) else sqrt(w[0] * w[0] + w[1] * w[1]), w[2])


@equation("local_node")
def node_of(w: Vector) -> float:
    """The angle from x to the ascending node; `NO_NODE` for an equatorial orbit."""
    return NO_NODE if _is_equatorial(w) else atan2(w[0], -w[1])


@equation("local_argument")
def argument_of(p: Vector, q: Vector, w: Vector) -> float:
    """The argument of latitude of `p`, measured from x if the orbit is equatorial."""
    node = (1.0, 0.0, 0.0) if _is_equatorial(w) else (-w[1], w[0], 0.0)
    return atan2(-dot(node, q), dot(node, p))


@equation("raan")
def node_right_ascension(local_node: float, equator_rla: float) -> float:
    """The RAAN of a node that is given in the local frame."""
    return 0.0 if local_node == NO_NODE else wrap(equator_rla + local_node)


@equation("argument")
def argument_from_node(
    local_argument: float, local_node: float, cos_inclination: float, equator_rla: float
) -> float:
    """Convert an argument of latitude from the local frame to the equatorial frame.

    Only an equatorial orbit's changes: it counts from the equinox, not the asymptote's meridian.
    """
    shift = equator_rla if cos_inclination > 0.0 else -equator_rla
    return wrap(local_argument + (shift if local_node == NO_NODE else 0.0))
