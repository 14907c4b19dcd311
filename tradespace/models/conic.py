"""Any conic from one point on it, and the point some time later."""

from tradespace.kernels import conics, hyperbola, kepler, orientation
from tradespace.models import asymptote
from tradespace.models import quantities as q
from tradespace.models.declaration import Model, OneOf, Quantity, Setting, vector
from tradespace.native.stages import Stage, alias, use

_H = q.positive("h", "km^2/s", "specific angular momentum")


def _stages(setting: Setting) -> list[Stage]:
    return [
        *asymptote.central_body(setting),
        use(conics.conic_from_momentum),
        use(kepler.anomaly_at_angle, angle="true_anomaly", chi="start_chi"),
        use(orientation.is_undefined, value="start_chi", undefined="beyond_asymptote"),
        use(conics.split_speed, climb="flight_path_angle"),
        use(conics.conic_through),
        use(hyperbola.parameter),
        use(conics.size),
        use(conics.asymptotes),
        *conics.start_state(mu="mu"),
        use(kepler.advance),
        use(kepler.within_one_period),
        *kepler.solve(),
        use(kepler.seconds),
        use(kepler.perifocal_state),
        use(conics.strikes),
        use(kepler.true_anomaly_at, true_anomaly="final_true_anomaly"),
        use(kepler.flight_path_angle_at, flight_path_angle="final_flight_path_angle"),
        use(conics.speed_of),
        alias("true_anomaly", "final_true_anomaly"),
        alias("final_radius", "distance"),
        *map(alias, ("r_x", "r_y", "v_x", "v_y"), ("x", "y", "x_rate", "y_rate")),
    ]


MODEL = Model(
    name="conic",
    summary="An ellipse, parabola or hyperbola from one point on it, "
    "and that point some time later.",
    inputs=(
        q.positive("radius", q.KM, "radius"),
        Quantity("speed", q.SPEED, "speed", low=0.0),
        q.FLIGHT_PATH_ANGLE,
        _H,
        q.E,
        q.TRUE_ANOMALY,
        Quantity("elapsed", q.SECONDS, "time since the given point", default=0.0),
    ),
    rules=(OneOf("radius speed flight_path_angle", "h e true_anomaly"),),
    outputs={
        "Orbit": (
            _H,
            q.E,
            q.A,
            q.SEMI_LATUS_RECTUM,
            q.PERIAPSIS_RADIUS,
            q.C3,
            Quantity("energy", q.ENERGY, "specific energy"),
            Quantity("period", q.SECONDS, "period"),
        ),
        "Asymptotes": (
            q.TURN_ANGLE,
            q.AIMING_RADIUS,
            Quantity("asymptote_anomaly", q.DEGREES, "true anomaly of the asymptote"),
        ),
        "After the elapsed time": (
            q.TRUE_ANOMALY,
            q.wrapping("final_true_anomaly", "true anomaly, even where the first is an input"),
            Quantity("final_radius", q.KM, "radius reached"),
            Quantity("final_speed", q.SPEED, "speed reached"),
            Quantity("final_flight_path_angle", q.DEGREES, "flight path angle reached"),
            q.TIME_FROM_PERIAPSIS,
            *vector("r", q.KM, "perifocal position")[:2],
            *vector("v", q.SPEED, "perifocal velocity")[:2],
        ),
    },
    default_outputs=("h", "e", "a", "periapsis_radius", "true_anomaly", "r_x", "r_y", "v_x", "v_y"),
    build=_stages,
    checks=(("anomaly_beyond_asymptote", "beyond_asymptote"), ("impact", "impact")),
    settings=(),
)
