"""A Lambert arc between two bodies, priced from parking orbit to capture orbit."""

from collections.abc import Collection, Mapping

import numpy as np

from tradespace.bodies.constants import BODIES
from tradespace.bodies.frames import ECLIPTIC_POLE
from tradespace.errors import StudyError, note, some
from tradespace.kernels import chains, hyperbola, izzo, lpip, orientation, vectors
from tradespace.kernels.domain import keep_if_within
from tradespace.kernels.elementary import NAN, exp
from tradespace.models import itinerary
from tradespace.models import quantities as q
from tradespace.models.declaration import Model, OneOf, Quantity, Setting
from tradespace.native.equations import components, equation
from tradespace.native.stages import Stage, alias, scoped, use

_STANDARD_GRAVITY = 9.80665e-3  # km/s²


@equation("total_dv")
def sum_of_burns(departure_dv: float, arrival_dv: float) -> float:
    return departure_dv + arrival_dv


@equation("launch_mass", "c3_outside", "dla_outside")
def within_vehicle(
    capability: float,
    c3: float,
    dla: float,
    c3_low: float,
    c3_high: float,
    dla_low: float,
    dla_high: float,
) -> tuple[float, float, float]:
    c3_inside = (c3_low <= c3 <= c3_high) & (capability == capability)
    dla_inside = dla_low <= dla <= dla_high
    return capability if c3_inside and dla_inside else NAN, not c3_inside, not dla_inside


@equation("delivered_mass")
def rocket_equation(launch_mass: float, arrival_dv: float, specific_impulse: float) -> float:
    return launch_mass * exp(-arrival_dv / (_STANDARD_GRAVITY * specific_impulse))


def _end(body: str, velocity: str) -> list[Stage]:
    """The asymptote at one end, in the body's equator, and the radius of its burn."""
    return [
        use(vectors.subtract, u=velocity, v=f"{body}_v", difference="excess"),
        use(vectors.norm, vector="excess", length="v_inf"),
        use(orientation.characteristic_energy),
        use(vectors.equator_node, pole=f"{body}_pole"),
        use(vectors.into_frame, vector="excess", pole=f"{body}_pole"),
        use(vectors.right_ascension_of, vector="inside", right_ascension="equator_rla"),
        use(vectors.declination_of, vector="inside", declination="equator_dla"),
        use(hyperbola.radius_at, body_radius=f"{body}_radius", radius="periapsis_radius"),
    ]


def _shared(*names: str) -> dict[str, str]:
    return {name: name for name in names}


_COPLANAR = [alias("extra_square", 0.0), *chains.PRICE]

_DEPARTURE = scoped(
    "departure.",
    [*_end("origin", "v1"), *chains.INJECTION, *_COPLANAR],
    **_shared("v1", "origin_v", "origin_pole", "origin_radius", "altitude", "inclination"),
    **_shared("c3", "v_inf"),
    mu="origin_mu",
    dv="departure_dv",
    dv_penalty="departure_dv_penalty",
)

_ARRIVAL = scoped(
    "arrival.",
    [
        *_end("target", "v2"),
        use(hyperbola.apoapsis_at, body_radius="target_radius"),
        # With both an inclination and a periapsis declination;
        *chains.PERIAPSIS_BURN,
        # with the inclination alone, an injection run backwards in time;
        *chains.INJECTION,
        # with the declination alone, coplanar wherever the LPIP reaches it.
        use(keep_if_within, value=0.0, test="off_lpip", low=0.0, high=0.0, kept="extra_square"),
        *_COPLANAR,
    ],
    **_shared("v2", "target_v", "target_pole", "target_radius"),
    **{
        name: f"arrival_{name}"
        for name in (
            "v_inf",
            "altitude",
            "apoapsis_altitude",
            "inclination",
            "periapsis_declination",
            "dv",
            "dv_penalty",
        )
    },
    mu="target_mu",
    leg=lpip.ARRIVAL,
    equator_rla="arrival_right_ascension",
    equator_dla="arrival_declination",
)


def _stages(setting: Setting) -> list[Stage]:
    assert setting.targets is not None
    stages = [
        *itinerary.stages(setting.targets),
        *map(alias, components("lambert.up"), ECLIPTIC_POLE),
        *scoped(
            "lambert.",
            [*izzo.solve(), use(izzo.angle_flown), use(orientation.is_undefined, value="x")],
            **_shared("tof", "revolutions", "branch", "motion", "v1", "v2"),
            **_shared("transfer_angle", "transfer_type"),
            mu=setting.body.mu,
            r1="origin_r",
            r2="target_r",
        ),
        *_DEPARTURE,
        *(
            [
                use(vectors.right_ascension_of, vector="departure.excess", right_ascension="rla"),
                use(vectors.declination_of, vector="departure.excess", declination="dla"),
            ]
            if setting.frame == "icrf"
            else [alias("rla", "departure.equator_rla"), alias("dla", "departure.equator_dla")]
        ),
        *_ARRIVAL,
        use(sum_of_burns),
    ]
    if vehicle := setting.vehicle:
        stages += [
            Stage(vehicle.capability, ("c3", "departure.equator_dla"), ("capability",)),
            *map(alias, ("c3_low", "c3_high"), vehicle.c3_range),
            *map(alias, ("dla_low", "dla_high"), vehicle.dla_range),
            use(within_vehicle, dla="departure.equator_dla"),
            use(rocket_equation),
        ]
    return stages


def _validate(setting: Setting, inputs: Mapping[str, np.ndarray], written: Collection[str]) -> None:
    if setting.body.name != "sun":
        raise StudyError(
            "a porkchop's transfers are about the Sun. Remove `body`, and name the planets "
            "as the inputs `origin` and `target`.",
            ("body",),
        )
    assert setting.targets is not None
    itinerary.check_dates(setting.targets, inputs)
    leaving = ("altitude",), ("inclination",)
    arriving = (
        ("arrival_altitude", "arrival_apoapsis_altitude"),
        ("arrival_inclination", "arrival_periapsis_declination"),
    )
    for end, (altitudes, angles) in (("origin", leaving), ("target", arriving)):
        bodies = [setting.targets.members[int(index)].body for index in np.unique(inputs[end])]
        massless = [body.name for body in bodies if not body.mu]
        no_pole = [body.name for body in bodies if not (body.pole or body.spin)]
        fix = "give it `mu` and `radius`, or `gravity: true` beside a file that has them"
        for name in (name for name in angles if name in written):
            if massless:
                raise StudyError(
                    f"{massless[0]} is a small body with no gravity, which has no orbit about it. "
                    f"Remove this input, or {fix}.",
                    ("inputs", name),
                )
            if no_pole:
                note(f"At {some(no_pole)}, {name} is on ICRF's equator, for want of a `pole`.")
        if massless and (idle := [name for name in altitudes if name in written]):
            note(
                f"With no gravity at {some(massless)}, {' and '.join(idle)} changes nothing, and "
                f"the burn there is the whole relative speed. To orbit such a body, {fix}."
            )
    if "branch" in written and not inputs["revolutions"].any():
        note("branch changes nothing, since only an arc of one or more `revolutions` has two.")
    if setting.body.radius != BODIES["sun"].radius:
        note("The Sun's radius changes nothing in a porkchop.")


_ARRIVAL_DATE = Quantity("arrival", "", "arrival date", kind="date")
_TIME_OF_FLIGHT = Quantity("time_of_flight", "d", "time of flight", 0.0, 1e6)

MODEL = Model(
    name="porkchop",
    summary="A transfer between two bodies on given dates, priced from parking orbit to capture.",
    inputs=(
        Quantity("origin", "", "planet or small body left", kind="target"),
        Quantity("target", "", "planet or small body reached", kind="target"),
        Quantity("departure", "", "departure date", kind="date"),
        _ARRIVAL_DATE,
        _TIME_OF_FLIGHT,
        Quantity("revolutions", "", "whole revolutions", 0, 1000, kind="integer", default=0),
        q.choice(
            "branch", "energy of a multi-revolution arc", low=izzo.LOW_ENERGY, high=izzo.HIGH_ENERGY
        ),
        q.MOTION.but(description="sense about the ecliptic pole"),
        q.ALTITUDE.but(description="parking orbit's altitude", low=0.0, default=185.0),
        q.INCLINATION.but(description="parking orbit's inclination; coplanar if unset"),
        Quantity("arrival_altitude", q.KM, "capture periapsis altitude", low=0.0, default=300.0),
        Quantity(
            "arrival_apoapsis_altitude", q.KM, "capture apoapsis altitude; circular if unset", 0.0
        ),
        q.angle("arrival_inclination", "capture orbit's inclination", 0.0, 180.0),
        q.angle("arrival_periapsis_declination", "capture periapsis declination", -90.0, 90.0),
        q.positive("specific_impulse", q.SECONDS, "specific impulse of the capture burn"),
    ),
    rules=(
        OneOf("origin"),
        OneOf("target"),
        OneOf("departure"),
        OneOf("arrival", "time_of_flight"),
    ),
    outputs={
        "Transfer": (
            _ARRIVAL_DATE,
            _TIME_OF_FLIGHT,
            Quantity("transfer_angle", q.DEGREES, "transfer angle"),
            Quantity("transfer_type", "", "transfer type"),
        ),
        "Departure": (
            q.C3,
            q.V_INF,
            q.RLA,
            q.DLA,
            Quantity("departure_dv", q.SPEED, "departure Δv"),
            Quantity("departure_dv_penalty", q.SPEED, "departure Δv penalty"),
        ),
        "Arrival": (
            Quantity("arrival_v_inf", q.SPEED, "arrival excess speed"),
            q.wrapping("arrival_right_ascension", "right ascension of the arrival asymptote"),
            Quantity("arrival_declination", q.DEGREES, "declination of the arrival asymptote"),
            Quantity("arrival_dv", q.SPEED, "arrival Δv"),
            Quantity("arrival_dv_penalty", q.SPEED, "arrival Δv penalty"),
        ),
        "Totals": (
            Quantity("total_dv", q.SPEED, "total Δv"),
            Quantity("launch_mass", "kg", "launch mass", needs="vehicle"),
            Quantity(
                "delivered_mass", "kg", "delivered mass", needs="vehicle and specific_impulse"
            ),
        ),
    },
    default_outputs=(
        "c3",
        "rla",
        "dla",
        "arrival",
        "time_of_flight",
        "transfer_type",
        "arrival_v_inf",
        "arrival_right_ascension",
        "arrival_declination",
        "departure_dv",
        "arrival_dv",
        "total_dv",
        "launch_mass",
        "delivered_mass",
    ),
    build=_stages,
    checks=(
        ("no_transfer", "lambert.undefined"),
        ("declination_off_lpip", "arrival.off_lpip"),
        ("declination_above_inclination", "arrival.above_inclination"),
        ("apoapsis_below_periapsis", "arrival.apoapsis_too_low"),
        ("c3_outside_vehicle", "c3_outside"),
        ("dla_outside_vehicle", "dla_outside"),
    ),
    merit=("total_dv", "departure_dv", "c3"),
    validate=_validate,
    default_body="sun",
    settings=("frame", "ephemeris", "vehicle"),
)
