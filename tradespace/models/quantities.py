"""The quantities that several models share, so that each has one meaning."""

import math

from tradespace.astro.burns import finite_burn
from tradespace.astro.twobody import lambert, lpip
from tradespace.models.declaration import Quantity, vector

KM, SPEED, ENERGY, DEGREES, SECONDS = "km", "km/s", "km^2/s^2", "deg", "s"


def angle(description: str, low: float, high: float) -> Quantity:
    return Quantity(DEGREES, description, low, high)


def wrapping(description: str) -> Quantity:
    """Declare an angle that wraps round at 360°."""
    return Quantity(DEGREES, description, kind="wrapping")


def positive(unit: str, description: str) -> Quantity:
    return Quantity(unit, description, low=0.0, exclusive=True)


def choice(description: str, **choices: float) -> Quantity:
    """Declare an input that takes one of several words. The first is the default."""
    return Quantity("", description, kind="choice", choices=choices, default=next(iter(choices)))


BODY = Quantity("", "central body", kind="choice", name="body")
VEHICLE = Quantity("", "launch vehicle", kind="choice", name="vehicle")
C3 = Quantity(ENERGY, "characteristic energy C3", low=0.0, usual=1e5)
SIGNED_C3 = C3.but(low=-math.inf, drawn_from=0.0)
V_INF = Quantity(SPEED, "hyperbolic excess speed", low=0.0, usual=300.0)
RLA = wrapping("right ascension of the asymptote")
DLA = angle("declination of the asymptote", -90.0, 90.0)
V_INF_VECTOR = vector("v_inf", SPEED, "hyperbolic excess velocity")

ALTITUDE = Quantity(KM, "periapsis altitude")
PARKING_ALTITUDE = Quantity(KM, "parking orbit's altitude", low=0.0)
APOAPSIS_ALTITUDE = Quantity(KM, "orbit's apoapsis altitude; circular if unset", low=0.0)
SAFE_ALTITUDE = Quantity(KM, "lowest altitude allowed; the orbit's periapsis if unset", low=0.0)
PERIAPSIS_RADIUS = positive(KM, "periapsis radius")
PERIAPSIS_DECLINATION = angle("periapsis declination", -90.0, 90.0)
INCLINATION = angle("inclination", 0.0, 180.0)
RAAN = wrapping("right ascension of the ascending node")
TRUE_ANOMALY = wrapping("true anomaly")
FLIGHT_PATH_ANGLE = angle("flight path angle", -90.0, 90.0)
OPPORTUNITY = Quantity("", "which of the two parking planes", 1, 2, kind="integer", default=1)
B_PLANE_ANGLE = wrapping("B-plane angle, from T towards R")
B_DOT_T, B_DOT_R = Quantity(KM, "B·T"), Quantity(KM, "B·R")
B_PLANE_TARGET = "b_dot_t b_dot_r"  # This pair is one alternative of a `OneOf` rule.
ENTRY_ALTITUDE = Quantity(KM, "altitude of the entry interface", low=0.0, usual=2e4)
ENTRY_SPEED = Quantity(SPEED, "inertial entry speed")
LEG = choice("leaving or reaching the body", departure=lpip.DEPARTURE, arrival=lpip.ARRIVAL)
MOTION = choice("sense of motion", prograde=lpip.PROGRADE, retrograde=lpip.RETROGRADE)

A = Quantity(KM, "semi-major axis")
E = Quantity("", "eccentricity", low=0.0)
SEMI_LATUS_RECTUM = Quantity(KM, "semi-latus rectum")
V_PERIAPSIS = Quantity(SPEED, "periapsis speed")
TURN_ANGLE = angle("turn angle", 0.0, 180.0).but(exclusive=True)
AIMING_RADIUS = positive(KM, "aiming radius b")
BETA = Quantity(DEGREES, "angular radius of the LPIP")
TIME_FROM_PERIAPSIS = Quantity(SECONDS, "time from periapsis")
DECLINATION_MIN = Quantity(DEGREES, "lowest declination on the LPIP")
DECLINATION_MAX = Quantity(DEGREES, "highest declination on the LPIP")
HYPERBOLA_INCLINATION = Quantity(DEGREES, "hyperbola's inclination")

DV = Quantity(SPEED, "Δv")
DV_PENALTY = Quantity(SPEED, "Δv penalty")
DV_VECTOR = vector("dv", SPEED, "Δv")
POSITION = vector("r", KM, "position")

BURNS = Quantity("", "number of burns", 1, 3, kind="integer")
TRANSFER_APOAPSIS = Quantity(KM, "altitude at which three burns turn the plane", low=0.0)
THRUST_TO_WEIGHT = positive("", "thrust over Earth weight at ignition").but(
    needs="specific_impulse"
)
THRUST = positive("N", "thrust, in place of its thrust to weight").but(needs="budget", recent=True)
SPECIFIC_IMPULSE = positive(SECONDS, "specific impulse")
INITIAL_MASS = positive("kg", "mass from which the budget or the engine starts").but(
    needs="budget or engine", recent=True
)
STEERING = choice(
    "direction of thrust; velocity if unset", velocity=finite_burn.VELOCITY, fixed=finite_burn.FIXED
).but(default=None)
_ENGINE = "thrust_to_weight and specific_impulse"
GRAVITY_LOSS = Quantity(SPEED, "gravity loss", needs=_ENGINE)
FINITE_DV = Quantity(SPEED, "Δv with gravity loss", needs=_ENGINE)
BURN_TIME = Quantity(SECONDS, "burn time", needs=_ENGINE)
FINITE_OUTPUTS = ("gravity_loss", "finite_dv", "burn_time")

ORIGIN = Quantity("", "planet or small body left", kind="target")
DEPARTURE = Quantity("", "departure date", kind="date")
ARRIVAL = Quantity("", "arrival date", kind="date")
TIME_OF_FLIGHT = Quantity("d", "time of flight", 0.0, 1e6)
REVOLUTIONS = Quantity("", "whole revolutions", 0, 1000, kind="integer", default=0)
BRANCH = choice(
    "energy of a multi-revolution arc", low=lambert.LOW_ENERGY, high=lambert.HIGH_ENERGY
)
_OF_A_DSM = {"needs": "deep_space_burns", "recent": True}
DEEP_SPACE_BURNS = Quantity(
    "", "deep-space manoeuvres allowed; none if unset", 0, 2, kind="integer", recent=True
)
DSM_DV = Quantity(SPEED, "deep-space Δv").but(**_OF_A_DSM)
DSM_DATE = Quantity("", "date of the deep-space manoeuvre", kind="date").but(**_OF_A_DSM)
DSM_SUN_DISTANCE = Quantity(KM, "the manoeuvre's distance from the central body").but(**_OF_A_DSM)
_OF_A_SECOND = {"needs": "two deep_space_burns", "recent": True}
SECOND_DSM_DV = Quantity(SPEED, "the second manoeuvre's part of that Δv").but(**_OF_A_SECOND)
SECOND_DSM_DATE = DSM_DATE.but(description="date of the second manoeuvre", **_OF_A_SECOND)
SECOND_DSM_SUN_DISTANCE = DSM_SUN_DISTANCE.but(
    description="the second manoeuvre's distance from the central body", **_OF_A_SECOND
)
MIN_SUN_DISTANCE = Quantity(KM, "least distance from the central body")
