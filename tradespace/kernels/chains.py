"""The equations of the LPIP, periapsis and injection problems, wired in order.

Each chain is shared by a model, a public kernel and, under a prefix, the porkchop. It starts from
`mu`, `c3`, `v_inf`, `periapsis_radius`, `equator_rla` and `equator_dla`, and gives its vectors
in the local frame. Where two stages make one name, the first whose inputs exist is used.
"""

from tradespace.kernels import hyperbola, injection, lpip, orientation, periapsis, vectors
from tradespace.kernels.elementary import atan2, sincos, sincos_inclination, sincos_latitude
from tradespace.native.stages import Stage, alias, use

_DLA = use(sincos_latitude, angle="equator_dla", sin="sin_dla", cos="cos_dla")
_INCLINATION = use(
    sincos_inclination, angle="inclination", sin="sin_inclination", cos="cos_inclination"
)

SHAPE = [
    use(hyperbola.gravity_well),
    use(hyperbola.excess_eccentricity),
    use(hyperbola.shape),
    use(hyperbola.asymptote_angle),
    use(hyperbola.turn),
    use(hyperbola.periapsis_speed),
    use(hyperbola.semimajor_axis),
    use(hyperbola.parameter),
    use(hyperbola.aim),
]

LOCUS = [
    *SHAPE,
    _DLA,
    use(lpip.declination_limits),
    use(lpip.limit_directions),
    use(sincos_latitude, angle="periapsis_declination", sin="sin_periapsis", cos="cos_periapsis"),
    use(lpip.roll_at_declination),
]

SPEEDS = [
    use(hyperbola.gravity_well),
    use(hyperbola.excess_eccentricity),
    use(hyperbola.periapsis_speed),
    alias("apoapsis_radius", "periapsis_radius"),
    use(hyperbola.speed_on_orbit),
]


PRICE = [use(hyperbola.price), use(hyperbola.penalty)]


def hyperbola_orientation(prefix: str) -> list[Stage]:
    """From the perifocal axes to the inclination, RAAN and argument of periapsis."""
    return [
        use(orientation.inclination_of, w="local_w", inclination=f"{prefix}inclination"),
        use(orientation.node_of, w="local_w"),
        use(orientation.node_right_ascension, raan=f"{prefix}raan"),
        use(orientation.argument_of, p="local_p", q="local_q", w="local_w"),
        use(orientation.argument_from_node, cos_inclination="local_w_z", argument=f"{prefix}argp"),
        use(vectors.declination_of, vector="local_p", declination="periapsis_declination"),
    ]


HYPERBOLA = [
    *LOCUS,
    use(lpip.roll_from_b_plane),
    use(lpip.side_for_motion),
    use(lpip.roll_angle),
    use(lpip.b_plane),
    use(lpip.perifocal_axes),
    *hyperbola_orientation(""),
]

PERIAPSIS_BURN = [
    *LOCUS,
    *SPEEDS,
    _INCLINATION,
    use(periapsis.periapsis_secant),
    use(periapsis.orbit_heading),
    use(periapsis.hyperbola_heading),
    use(periapsis.heading_change),
    use(periapsis.plane_change_angle),
    *PRICE,
    use(periapsis.cheapest_roll),
    use(lpip.perifocal_axes, sin_phi="burn_sin_phi", cos_phi="burn_cos_phi"),
    use(periapsis.orbit_axes),
    use(periapsis.node_of_orbit),
    use(orientation.node_right_ascension, local_node="orbit_node"),
    use(periapsis.burn_vector),
    use(vectors.scale, factor="periapsis_radius", vector="local_p", scaled="local_r"),
    use(vectors.scale, factor="v_periapsis", vector="local_q", scaled="local_v"),
]

INJECTION = [
    *SPEEDS,
    _DLA,
    _INCLINATION,
    use(injection.circular_orbit),
    use(injection.scaled_excess),
    use(injection.circular_period),
    # A plane fixed by its RAAN, whose angles count from that node even if it is equatorial,
    use(injection.fixed_swing),
    use(injection.parking_axes),
    use(injection.fixed_miss),
    use(injection.asymptote_argument),
    alias("park_local_node", "fixed_raan"),
    # or else the best plane of this inclination.
    use(injection.best_plane),
    use(vectors.unit_pair, x="swing_cos", y="swing_sin", cos="cos_swing", sin="sin_swing"),
    use(injection.parking_axes),
    use(injection.least_miss),
    use(injection.parking_node),
    use(orientation.node_right_ascension, local_node="park_local_node"),
    use(injection.is_coplanar),
    use(injection.gunther_root),
    use(injection.best_lead),
    # A burn that may be early or late,
    use(injection.offset_from_delay),
    use(sincos, angle="anomaly_offset", sin="sin_offset", cos="cos_offset"),
    use(injection.offset_lead),
    use(injection.required_velocity),
    # or else the best one.
    alias("anomaly_offset", 0.0),
    alias("cos_lead", "cos_best_lead"),
    alias("sin_lead", "sin_best_lead"),
    use(injection.best_velocity),
    use(injection.delay_from_offset),
    use(injection.steering_cost),
    *PRICE,
    use(injection.horizontal_velocity),
    use(injection.path_after_burn),
    use(injection.strikes_ground),
    use(injection.burn_argument),
    use(atan2, y="burn_sin", x="burn_cos", angle="local_arglat"),
    use(
        orientation.argument_from_node,
        local_argument="local_arglat",
        local_node="park_local_node",
        argument="arglat",
    ),
    use(vectors.unit_pair, x="burn_cos", y="burn_sin", cos="cos_arglat", sin="sin_arglat"),
    use(injection.burn_axes),
    use(vectors.scale, factor="periapsis_radius", vector="up", scaled="local_r"),
    use(injection.velocities),
    use(vectors.subtract, u="local_v", v="local_v_park", difference="local_dv"),
    use(injection.hyperbola_axes),
]


def to_equator(*names: str) -> list[Stage]:
    """Turn each `local_` vector through RLA, into the `equator_` one."""
    return [
        use(sincos, angle="equator_rla", sin="sin_rla", cos="cos_rla"),
        *(
            use(
                vectors.turn_about_pole,
                vector=f"local_{name}",
                sin="sin_rla",
                cos="cos_rla",
                turned=f"equator_{name}",
            )
            for name in names
        ),
    ]
