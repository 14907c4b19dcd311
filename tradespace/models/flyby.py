"""An unpowered flyby: its turn, and its time inside a given radius."""

from tradespace.kernels import chains, hyperbola, kepler, orientation
from tradespace.models import asymptote
from tradespace.models import quantities as q
from tradespace.models.declaration import Model, OneOf, Quantity, Setting
from tradespace.native.equations import equation
from tradespace.native.stages import Stage, use

_SIZES = (
    q.ALTITUDE,
    q.PERIAPSIS_RADIUS,
    q.E.but(low=1.0, exclusive=True),
    q.TURN_ANGLE,
    q.AIMING_RADIUS,
)


@equation("zone_anomaly", "time_in_zone")
def zone_passage(
    true_anomaly: float, time_from_periapsis: float, below_periapsis: float
) -> tuple[float, float]:
    return (0.0, 0.0) if below_periapsis else (true_anomaly, 2.0 * time_from_periapsis)


def _stages(setting: Setting) -> list[Stage]:
    return [
        *asymptote.energy_and_radius(setting),
        use(hyperbola.excess_from_eccentricity),
        use(hyperbola.excess_from_turn),
        use(hyperbola.excess_from_aim),
        use(hyperbola.periapsis_from_excess),
        use(orientation.is_undefined, value="periapsis_radius"),
        use(hyperbola.altitude_at, radius="periapsis_radius"),
        asymptote.IMPACT,
        *chains.SHAPE,
        use(hyperbola.velocity_change),
        use(kepler.anomaly_at_radius, radius="zone_radius", side=1.0),
        use(kepler.time_at),
        use(kepler.seconds),
        use(kepler.perifocal_state),
        use(kepler.true_anomaly_at),
        use(zone_passage),
    ]


MODEL = Model(
    name="flyby",
    summary="An unpowered flyby: its turn, and its time inside a given radius.",
    inputs=(q.V_INF, q.C3, *_SIZES, q.positive("zone_radius", q.KM, "radius of the zone")),
    rules=(OneOf("v_inf", "c3"), OneOf(*(size.name for size in _SIZES))),
    outputs={
        "Hyperbola": (
            q.V_INF,
            q.C3,
            *_SIZES,
            q.A,
            q.SEMI_LATUS_RECTUM,
            q.V_PERIAPSIS,
            Quantity("flyby_dv", q.SPEED, "change of velocity from the flyby"),
        ),
        "Zone": (
            Quantity(
                "zone_anomaly", q.DEGREES, "true anomaly on leaving the zone", needs="zone_radius"
            ),
            Quantity("time_in_zone", q.SECONDS, "time inside the zone", needs="zone_radius"),
        ),
    },
    default_outputs=(*(size.name for size in _SIZES), "flyby_dv", "time_in_zone"),
    build=_stages,
    checks=(("periapsis_undefined", "undefined"), ("impact", "impact")),
    validate=asymptote.validate_altitude,
    settings=(),
    arrives=True,
)
