"""The outputs that only a numerically integrated trajectory has.

Their angles are those of the osculating conics at the trajectory's first and last states.
"""

from typing import Annotated, Any

from tradespace.astro.twobody import aiming
from tradespace.astro.twobody.escape import Direction
from tradespace.astro.twobody.orientation import excess_speed
from tradespace.bodies.body_states import State
from tradespace.dynamics.gravity import SUN
from tradespace.models import quantities as q
from tradespace.models.declaration import Quantity, Record, vector
from tradespace.native.equations import Vector
from tradespace.numerics import vectors
from tradespace.numerics.choice import chosen, is_equal, where
from tradespace.numerics.elementary import NAN, sincos
from tradespace.trajectories.eclipses import shadow_outputs
from tradespace.trajectories.legs import Node
from tradespace.trajectories.trajectory import CORRECTION, Trajectory


def _relative_state(node: Node, body: State) -> tuple[Vector, Vector]:
    """Return a node's state relative to the body at its end of the trajectory.

    A node at a planet is already relative to it, but one at a small body is heliocentric.
    """
    centred = vectors.subtract(node.r, body.r), vectors.subtract(node.v, body.v)
    return chosen(is_equal(node.centre, SUN), centred, (node.r, node.v))


def orbit_angles(r: Vector, v: Vector, pole: Vector) -> tuple[float, float, float]:
    """Return the inclination, RAAN and argument of latitude, in degrees, on the pole's equator."""
    radial, normal = (
        vectors.into_frame(direction, vectors.equator_node(pole), pole)
        for direction in (vectors.scale(1.0 / vectors.norm(r), r), aiming.normal_of(r, v))
    )
    angles = Direction(0.0, 0.0).angles_of(radial, aiming.onward(radial, normal), normal)
    return chosen(vectors.is_zero(r), (NAN, NAN, NAN), angles)


def integrated_outputs(trajectory: Trajectory) -> dict[str, Any]:
    first, last = trajectory.legs[0], trajectory.legs[-1]
    assert first.path is not None and last.path is not None
    r, v = _relative_state(first.path.first, first.start)
    last_r, last_v = _relative_state(last.path.last, last.end)
    parking, approach = (
        orbit_angles(r, v, first.start.pole),
        orbit_angles(last_r, last_v, last.end.pole),
    )
    arriving, corrections = last.arriving, [e.dv for e in trajectory.events if e.kind == CORRECTION]
    b_plane_angle = aiming.b_plane_angle_of(
        arriving.excess, aiming.normal_of(last_r, last_v), last.end.pole
    )
    aiming_radius, (sine, cosine) = (
        aiming.aiming_radius(arriving.body.mu, last_r, last_v),
        sincos(b_plane_angle),
    )
    return {
        **dict(zip(("inclination", "departure_raan", "departure_argp"), parking, strict=True)),
        **dict(zip(("arrival_inclination", "arrival_raan", "arrival_argp"), approach, strict=True)),
        "v_inf": excess_speed(first.leaving.energy.c3),
        "arrival_v_inf": excess_speed(arriving.energy.c3),
        "arrival_c3": arriving.energy.c3,
        "opportunity": where(vectors.is_zero(r), NAN, first.path.opportunity),
        "b_plane_angle": b_plane_angle,
        "b_dot_t": aiming_radius * cosine,
        "b_dot_r": aiming_radius * sine,
        **shadow_outputs(trajectory),
        "r": r,
        "v": v,
        "arrival_r": last_r,
        "arrival_v": last_v,
        "correction_dv": sum(corrections[1:], corrections[0]) if corrections else None,
    }


INTEGRATED = "dynamics: integrated"


def _integrated_only(quantity: Quantity) -> Quantity:
    """Declare an output that exists only with `dynamics: integrated`."""
    return quantity.but(needs=INTEGRATED, recent=True, default=None)


def _state(name: str, unit: str, description: str) -> tuple[Quantity, ...]:
    return vector(name, unit, description, INTEGRATED, recent=True)


class IntegratedOutputs(Record):
    inclination: Annotated[float | None, "Integrated path", _integrated_only(q.INCLINATION)]
    opportunity: Annotated[float | None, _integrated_only(q.OPPORTUNITY)]
    r: Annotated[Vector | None, _state("r", q.KM, "first position, from the origin in ICRF")]
    v: Annotated[Vector | None, _state("v", q.SPEED, "velocity after the burn")]
    arrival_c3: Annotated[float | None, _integrated_only(Quantity(q.ENERGY, "C3 at arrival"))]
    arrival_inclination: Annotated[float | None, _integrated_only(q.INCLINATION)]
    b_plane_angle: Annotated[float | None, _integrated_only(q.B_PLANE_ANGLE)]
    b_dot_t: Annotated[float | None, _integrated_only(q.B_DOT_T)]
    b_dot_r: Annotated[float | None, _integrated_only(q.B_DOT_R)]
    arrival_r: Annotated[
        Vector | None, _state("arrival_r", q.KM, "last position, from the target in ICRF")
    ]
    arrival_v: Annotated[Vector | None, _state("arrival_v", q.SPEED, "velocity before any capture")]
    shadow_time: Annotated[float | None, _integrated_only(Quantity(q.SECONDS, "time in shadow"))]
    longest_shadow: Annotated[
        float | None, _integrated_only(Quantity(q.SECONDS, "longest passage in shadow"))
    ]


DEFAULT_OUTPUTS = (
    "inclination",
    "opportunity",
    "arrival_inclination",
    "arrival_raan",
    "b_plane_angle",
)
