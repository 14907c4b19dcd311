"""The quantities that several models share, so that each has one name and one meaning."""

from tradespace.kernels import lpip
from tradespace.models.declaration import Quantity, vector

KM, SPEED, ENERGY, DEGREES, SECONDS = "km", "km/s", "km^2/s^2", "deg", "s"


def angle(name: str, description: str, low: float, high: float) -> Quantity:
    return Quantity(name, DEGREES, description, low, high)


def wrapping(name: str, description: str) -> Quantity:
    return Quantity(name, DEGREES, description, kind="wrapping")


def positive(name: str, unit: str, description: str) -> Quantity:
    return Quantity(name, unit, description, low=0.0, exclusive=True)


def choice(name: str, description: str, **choices: float) -> Quantity:
    """The first choice is the default."""
    return Quantity(
        name, "", description, kind="choice", choices=choices, default=next(iter(choices))
    )


BODY = Quantity("body", "", "central body", kind="choice")
C3 = Quantity("c3", ENERGY, "characteristic energy C3", low=0.0, usual=1e5)
V_INF = Quantity("v_inf", SPEED, "hyperbolic excess speed", low=0.0, usual=300.0)
RLA = wrapping("rla", "right ascension of the asymptote")
DLA = angle("dla", "declination of the asymptote", -90.0, 90.0)
V_INF_VECTOR = vector("v_inf", SPEED, "hyperbolic excess velocity")

ALTITUDE = Quantity("altitude", KM, "periapsis altitude")
PERIAPSIS_RADIUS = positive("periapsis_radius", KM, "periapsis radius")
PERIAPSIS_DECLINATION = angle("periapsis_declination", "periapsis declination", -90.0, 90.0)
INCLINATION = angle("inclination", "inclination", 0.0, 180.0)
RAAN = wrapping("raan", "right ascension of the ascending node")
TRUE_ANOMALY = wrapping("true_anomaly", "true anomaly")
FLIGHT_PATH_ANGLE = angle("flight_path_angle", "flight path angle", -90.0, 90.0)
LEG = choice("leg", "leaving or reaching the body", departure=lpip.DEPARTURE, arrival=lpip.ARRIVAL)
MOTION = choice("motion", "sense of motion", prograde=lpip.PROGRADE, retrograde=lpip.RETROGRADE)

A = Quantity("a", KM, "semi-major axis")
E = Quantity("e", "", "eccentricity", low=0.0)
SEMI_LATUS_RECTUM = Quantity("semi_latus_rectum", KM, "semi-latus rectum")
V_PERIAPSIS = Quantity("v_periapsis", SPEED, "periapsis speed")
TURN_ANGLE = angle("turn_angle", "turn angle", 0.0, 180.0).but(exclusive=True)
AIMING_RADIUS = positive("aiming_radius", KM, "aiming radius b")
BETA = Quantity("beta", DEGREES, "angular radius of the LPIP")
TIME_FROM_PERIAPSIS = Quantity("time_from_periapsis", SECONDS, "time from periapsis")
DECLINATION_LIMITS = (
    Quantity("declination_min", DEGREES, "lowest declination on the LPIP"),
    Quantity("declination_max", DEGREES, "highest declination on the LPIP"),
)
HYPERBOLA_INCLINATION = Quantity("hyperbola_inclination", DEGREES, "hyperbola's inclination")

DV = Quantity("dv", SPEED, "Δv")
DV_PENALTY = Quantity("dv_penalty", SPEED, "Δv penalty")
DV_VECTOR = vector("dv", SPEED, "Δv")
POSITION = vector("r", KM, "position")
