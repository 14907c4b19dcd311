"""The best single burn from a circular parking orbit to an asymptote, on time or not."""

from tradespace.kernels import chains, hyperbola, orientation
from tradespace.models import asymptote
from tradespace.models import quantities as q
from tradespace.models.declaration import Model, OneOf, Quantity, Setting, vector
from tradespace.native.stages import Stage, alias, use

_INCLINATION = q.INCLINATION.but(description="parking orbit's inclination")
_RAAN = q.wrapping("raan", "parking orbit's RAAN")
_OFFSET = q.wrapping("anomaly_offset", "angle by which the burn is late; 0 if unset")
_DELAY = Quantity("ignition_delay", q.SECONDS, "time by which the burn is late")


def _stages(setting: Setting) -> list[Stage]:
    return [
        *asymptote.inward(setting),
        alias("fixed_raan", "raan"),
        *chains.INJECTION,
        *chains.hyperbola_orientation("hyperbola_"),
        use(
            orientation.argument_of, p="up", q="course", w="local_w", local_argument="burn_argument"
        ),
        use(
            orientation.argument_from_node,
            local_argument="burn_argument",
            cos_inclination="local_w_z",
            argument="hyperbola_arglat",
        ),
        use(hyperbola.semimajor_axis, a="hyperbola_a"),
        alias("park_radius", "periapsis_radius"),
        alias("park_speed", "circular_speed"),
        alias("hyperbola_speed", "v_periapsis"),
        *asymptote.outward("r", "v_park", "v", "dv"),
    ]


MODEL = Model(
    name="injection",
    summary="One burn from a circular parking orbit to a departure asymptote.",
    inputs=(
        *asymptote.INPUTS,
        q.ALTITUDE.but(description="parking orbit's altitude", low=0.0),
        _INCLINATION,
        Quantity(
            "opportunity", "", "which of the two parking planes", 1, 2, kind="integer", default=1
        ),
        _RAAN,
        _OFFSET,
        _DELAY,
    ),
    rules=(
        asymptote.RULE,
        OneOf("altitude"),
        OneOf("inclination"),
        OneOf("opportunity", "raan", optional=True),
        OneOf("anomaly_offset", "ignition_delay", optional=True),
    ),
    outputs={
        "Asymptote": asymptote.OUTPUTS,
        "Parking orbit at the burn (eccentricity 0, argp 0, true anomaly = arglat)": (
            Quantity("park_radius", q.KM, "parking orbit's radius"),
            Quantity("park_speed", q.SPEED, "parking orbit's speed"),
            Quantity("park_period", q.SECONDS, "parking orbit's period"),
            _INCLINATION,
            _RAAN,
            q.wrapping("arglat", "argument of latitude of the burn"),
            *q.POSITION,
            *vector("v_park", q.SPEED, "velocity before the burn"),
        ),
        "Hyperbola at the burn": (
            q.A.but(name="hyperbola_a", description="hyperbola's semi-major axis"),
            q.E.but(name="hyperbola_e", description="hyperbola's eccentricity"),
            q.HYPERBOLA_INCLINATION,
            q.wrapping("hyperbola_raan", "hyperbola's RAAN"),
            q.wrapping("hyperbola_argp", "hyperbola's argument of periapsis"),
            q.wrapping("hyperbola_true_anomaly", "true anomaly of the burn on the hyperbola"),
            q.wrapping("hyperbola_arglat", "argument of latitude of the burn on the hyperbola"),
            q.PERIAPSIS_DECLINATION,
            Quantity("min_altitude", q.KM, "lowest altitude flown"),
            Quantity("hyperbola_speed", q.SPEED, "speed after the burn"),
            *vector("v", q.SPEED, "velocity after the burn"),
        ),
        "Burn": (
            q.DV,
            *q.DV_VECTOR,
            q.DV_PENALTY,
            Quantity("coplanar", "", "the asymptote lies in the parking plane", kind="flag"),
            Quantity("out_of_plane_angle", q.DEGREES, "angle from parking plane to asymptote"),
            _OFFSET,
            _DELAY,
        ),
    },
    default_outputs=("dv", "dv_penalty", "coplanar", "raan", "arglat"),
    build=_stages,
    checks=(asymptote.CHECK, ("impact", "impact")),
    merit=("dv", "dv_penalty"),
)
