"""A hyperbola from its asymptote and its periapsis or B-plane target, sampled at one point."""

from tradespace.kernels import chains, hyperbola, kepler, vectors
from tradespace.models import asymptote
from tradespace.models import quantities as q
from tradespace.models.declaration import Model, OneOf, Quantity, Setting, vector
from tradespace.native.equations import equation
from tradespace.native.stages import Stage, alias, use

_B_PLANE_ANGLE = q.wrapping("b_plane_angle", "B-plane angle, from T towards R")


@equation("side")
def side_of_periapsis(leg: float) -> float:
    """A departure is sampled outbound, and an arrival inbound."""
    return -leg


def _stages(setting: Setting) -> list[Stage]:
    return [
        *asymptote.inward(setting),
        use(hyperbola.altitude_at, radius="periapsis_radius"),
        asymptote.IMPACT,
        *chains.HYPERBOLA,
        use(kepler.advance, start_tau=0.0, elapsed="sample_time", unwound_tau="tau"),
        *kepler.solve(),
        alias("time_from_periapsis", "sample_time"),
        use(side_of_periapsis),
        use(kepler.anomaly_at_radius, radius="sample_radius"),
        alias("chi", 0.0),
        use(kepler.time_at),
        use(kepler.seconds),
        use(kepler.perifocal_state),
        alias("sample_radius", "distance"),
        use(kepler.true_anomaly_at),
        use(kepler.flight_path_angle_at),
        use(vectors.combine, a="x", u="local_p", b="y", v="local_q", combined="local_r"),
        use(vectors.combine, a="x_rate", u="local_p", b="y_rate", v="local_q", combined="local_v"),
        *asymptote.outward("p", "q", "w", "r", "v"),
    ]


_SAMPLE_RADIUS = q.positive("sample_radius", q.KM, "radius of the sample")

MODEL = Model(
    name="hyperbola",
    summary="A departure or arrival hyperbola from its asymptote and a periapsis or B-plane "
    "target.",
    inputs=(
        *asymptote.INPUTS,
        q.ALTITUDE,
        q.PERIAPSIS_RADIUS,
        q.PERIAPSIS_DECLINATION,
        _B_PLANE_ANGLE,
        q.LEG,
        q.MOTION,
        _SAMPLE_RADIUS,
        Quantity("sample_time", q.SECONDS, "time of the sample, negative before periapsis"),
    ),
    rules=(
        asymptote.RULE,
        OneOf("altitude", "periapsis_radius"),
        OneOf("periapsis_declination", "b_plane_angle"),
        OneOf("motion", "b_plane_angle", optional=True),
        OneOf("sample_radius", "sample_time", optional=True),
    ),
    outputs={
        "Asymptote": asymptote.OUTPUTS,
        "Size and shape": (
            q.ALTITUDE,
            q.PERIAPSIS_RADIUS,
            q.A,
            q.E,
            q.SEMI_LATUS_RECTUM,
            q.V_PERIAPSIS,
            q.TURN_ANGLE,
        ),
        "Locus of possible injection points": (
            q.BETA,
            Quantity("center_declination", q.DEGREES, "declination of the LPIP's centre"),
            *q.DECLINATION_LIMITS,
            q.PERIAPSIS_DECLINATION,
            q.wrapping("phi", "roll about the LPIP's centre, from east"),
        ),
        "Orientation": (
            q.INCLINATION,
            q.RAAN,
            q.wrapping("argp", "argument of periapsis"),
            *vector("p", "", "direction of periapsis"),
            *vector("q", "", "direction of the periapsis velocity"),
            *vector("w", "", "direction of the angular momentum"),
        ),
        "B-plane": (
            q.AIMING_RADIUS,
            _B_PLANE_ANGLE,
            Quantity("b_dot_t", q.KM, "B·T"),
            Quantity("b_dot_r", q.KM, "B·R"),
        ),
        "Sample": (
            _SAMPLE_RADIUS,
            q.TRUE_ANOMALY,
            q.FLIGHT_PATH_ANGLE,
            q.TIME_FROM_PERIAPSIS,
            *q.POSITION,
            *vector("v", q.SPEED, "velocity"),
        ),
    },
    default_outputs=("inclination", "raan", "argp", "e", "v_periapsis", "b_dot_t", "b_dot_r"),
    build=_stages,
    checks=(
        asymptote.CHECK,
        ("declination_off_lpip", "off_lpip"),
        ("radius_below_periapsis", "below_periapsis"),
        ("impact", "impact"),
    ),
    validate=asymptote.validate_altitude,
)
