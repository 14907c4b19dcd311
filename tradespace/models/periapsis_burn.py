"""Escape or capture by one burn at a periapsis of chosen declination."""

from tradespace.kernels import chains, hyperbola, orientation
from tradespace.models import asymptote
from tradespace.models import quantities as q
from tradespace.models.declaration import Model, OneOf, Quantity, Setting, vector
from tradespace.native.stages import Stage, use


def _stages(setting: Setting) -> list[Stage]:
    return [
        *asymptote.inward(setting),
        use(hyperbola.apoapsis_at),
        *chains.PERIAPSIS_BURN,
        use(orientation.inclination_of, w="local_w", inclination="hyperbola_inclination"),
        *asymptote.outward("r", "v", "dv"),
    ]


MODEL = Model(
    name="periapsis_burn",
    summary="Escape or capture by one burn at a periapsis of chosen declination.",
    inputs=(
        *asymptote.INPUTS,
        q.ALTITUDE.but(low=0.0),
        q.INCLINATION.but(description="orbit's inclination"),
        q.PERIAPSIS_DECLINATION,
        q.LEG,
        Quantity("apoapsis_altitude", q.KM, "orbit's apoapsis altitude; circular if unset", 0.0),
    ),
    rules=(asymptote.RULE, OneOf("altitude"), OneOf("inclination"), OneOf("periapsis_declination")),
    outputs={
        "Asymptote": asymptote.OUTPUTS,
        "Locus of possible injection points": (q.BETA, *q.DECLINATION_LIMITS),
        "Orbit": (q.wrapping("raan", "orbit's RAAN"),),
        "Hyperbola at the burn": (
            q.HYPERBOLA_INCLINATION,
            q.V_PERIAPSIS,
            *q.POSITION,
            *vector("v", q.SPEED, "velocity on the hyperbola"),
        ),
        "Burn": (
            q.DV,
            *q.DV_VECTOR,
            q.DV_PENALTY,
            Quantity("plane_change", q.DEGREES, "plane change"),
        ),
    },
    default_outputs=("dv", "dv_penalty", "plane_change", "raan"),
    build=_stages,
    checks=(
        asymptote.CHECK,
        ("declination_off_lpip", "off_lpip"),
        ("declination_above_inclination", "above_inclination"),
        ("apoapsis_below_periapsis", "apoapsis_too_low"),
    ),
    merit=("dv", "dv_penalty"),
)
