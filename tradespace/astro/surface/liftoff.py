"""Lift-off time and azimuth: when a launch site passes under a plane that contains an asymptote.

The geometry refers to Earth's true pole of date. Vectors are in the frame with x on the asymptote's
meridian. `hour` is the asymptote's right ascension minus the site's, in degrees. `sin_site` and
`cos_site` are of the geocentric latitude. Azimuths are in degrees east of north.
"""

from tradespace.astro.twobody.orientation import clearance, northing
from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import copysign, sqrt
from tradespace.numerics.elementary import NAN, RADIANS_PER_DEGREE, atan2, sincos, wrap
from tradespace.numerics.vectors import combine, cross, dot, unit_pair

TURN_RATE = 360.0 * 1.00273781191135448 / 86400.0  # deg/s, of the IAU's Earth rotation angle
_EQUATORIAL_RADIUS, _FLATTENING = 6378.137, 1.0 / 298.257223563  # WGS 84
_AXIS_RATIO = 1.0 - _FLATTENING
_E2 = 1.0 - _AXIS_RATIO * _AXIS_RATIO


@equation("sin_geocentric", "cos_geocentric", "ground_speed")
def site_at(latitude: float) -> tuple[float, float, float]:
    """The sine and cosine of a site's geocentric latitude, and its eastward speed in km/s.

    `latitude` is geodetic, on the WGS 84 ellipsoid.
    """
    sine, cosine = sincos(latitude)
    from_axis = _EQUATORIAL_RADIUS * cosine / sqrt(1.0 - _E2 * sine * sine)
    cosine, sine = unit_pair(cosine, (1.0 - _E2) * sine)
    return sine, cosine, TURN_RATE * RADIANS_PER_DEGREE * from_axis


@equation("latitude")
def latitude_beneath(point: Vector) -> float:
    """The geodetic latitude of a point, by one step of Bowring's (1976) formula.

    The error is under 1e-6° at any height.
    """
    from_axis = sqrt(point[0] * point[0] + point[1] * point[1])
    cosine, sine = unit_pair(_AXIS_RATIO * from_axis, point[2])
    e2_radius = _E2 * _EQUATORIAL_RADIUS
    return atan2(point[2] + e2_radius / _AXIS_RATIO * sine**3, from_axis - e2_radius * cosine**3)


@equation("launch_azimuth")
def inertial_azimuth(relative_azimuth: float, ground_speed: float, orbit_speed: float) -> float:
    """Convert an Earth-relative launch azimuth to an inertial one."""
    sine = sincos(relative_azimuth)[1] * ground_speed / orbit_speed
    return wrap(relative_azimuth + atan2(sine, sqrt(1.0 - sine * sine)))


@equation("relative_azimuth")
def azimuth_over_ground(azimuth: float, ground_speed: float, orbit_speed: float) -> float:
    """Convert an inertial launch azimuth to an Earth-relative one."""
    east, north = sincos(azimuth)
    return wrap(atan2(orbit_speed * east - ground_speed, orbit_speed * north))


@equation("inclination", "sin_i", "cos_i", "past_node")
def plane_at(sin_site: float, cos_site: float, azimuth: float) -> tuple[float, float, float, float]:
    """The plane for a launch azimuth: i, sin i, cos i, and the site's right ascension − RAAN."""
    east, north = sincos(azimuth)
    sin_i, cos_i = sqrt(north * north + (sin_site * east) ** 2), cos_site * east
    return atan2(sin_i, cos_i), sin_i, cos_i, atan2(sin_site * east, north)


@equation("hour", "out_of_reach")
def hour_angle_for_plane(
    inclination: float,
    sin_i: float,
    cos_i: float,
    past_node: float,
    declination: float,
    asymptote: Vector,
    opportunity: float,
) -> tuple[float, float]:
    """The `hour` at which the launch plane contains the asymptote; or NaN and a flag, if it cannot.

    `opportunity` is 1 or 2, and picks one of the two planes, as in `injection.best_plane`.
    """
    margin = clearance(inclination, declination)
    across = northing(margin, sin_i, cos_i, asymptote[2], asymptote[0])
    along = asymptote[2] * cos_i
    along = copysign(1.0, along) if across == 0.0 else along
    ra_from_node = atan2(along, -across if opportunity == 1.0 else across)
    return (NAN, True) if margin < 0.0 else (ra_from_node - past_node, False)


@equation("liftoff_time")
def first_time(hour_at_midnight: float, hour: float) -> float:
    """The seconds from midnight until Earth's rotation first brings the site to this `hour`."""
    return wrap(hour_at_midnight - hour) * (1.0 / TURN_RATE)


@equation("launch_azimuth")
def azimuth_towards(
    sin_site: float, cos_site: float, hour: float, asymptote: Vector, motion: float
) -> float:
    """The launch azimuth into the plane through the site and the asymptote.

    It is eastward if `motion` is positive, and otherwise westward. If the site and the asymptote
    are collinear, it is due east or due west.
    """
    sine, cosine = sincos(hour)
    east, north = asymptote[0] * sine, cos_site * asymptote[2] - sin_site * asymptote[0] * cosine
    east = 0.0 if abs(east) < 1e-14 else east
    onward = abs(north) if east == 0.0 else north * copysign(1.0, east)
    azimuth = 90.0 if abs(east) + abs(north) < 1e-14 else atan2(abs(east), onward)
    return azimuth if motion > 0.0 else azimuth + 180.0


@equation("up", "heading")
def site_axes(
    sin_site: float, cos_site: float, hour: float, azimuth: float
) -> tuple[Vector, Vector]:
    """The unit vectors of the site's geocentric vertical and of the launch heading."""
    sine, cosine = sincos(hour)
    east, north = sincos(azimuth)
    northward = -sin_site * cosine, sin_site * sine, cos_site
    heading = combine(east, (sine, cosine, 0.0), north, northward)
    return (cos_site * cosine, -cos_site * sine, sin_site), heading


@equation("arc", "normal", "burn_point", "burn_heading", "opportunity")
def burn_after(
    up: Vector, heading: Vector, asymptote: Vector, cos_beta: float, sin_beta: float
) -> tuple[float, Vector, Vector, Vector, float]:
    """Locate the tangential injection burn, which is 180° − β before the asymptote.

    The results are the arc from the site to the burn, the orbit normal, the unit position and
    velocity at the burn, and the opportunity, 1 or 2.
    """
    normal = cross(up, heading)
    past_asymptote = cross(normal, asymptote)
    point = combine(-cos_beta, asymptote, -sin_beta, past_asymptote)
    burn_heading = combine(sin_beta, asymptote, -cos_beta, past_asymptote)
    arc = atan2(dot(point, heading), dot(point, up))
    return arc, normal, point, burn_heading, 2.0 if past_asymptote[2] > 0.0 else 1.0
