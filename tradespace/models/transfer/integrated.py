"""A transfer that is integrated, from one tangential burn to periapsis or entry.

The corrector is one stage of the graph. Each end is then priced on the conic through its state.
"""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, NamedTuple

import numpy as np

from tradespace.astro.twobody import aiming, lpip
from tradespace.astro.twobody.escape import Direction, Energy
from tradespace.astro.twobody.orientation import excess_speed
from tradespace.bodies.body_states import MovingBody
from tradespace.dynamics.gravity import MOON, Gravity, index_of, mass_of
from tradespace.models import quantities as q
from tradespace.models.declaration import Quantity, Record, Setting, vector
from tradespace.models.transfer.end_inputs import CAPTURE, ENTRY, LAUNCHER, ORBIT, EndInputs
from tradespace.models.transfer.end_outputs import at_the_ends, statuses_of
from tradespace.native.equations import Vector
from tradespace.native.tracing.graph import Solver
from tradespace.native.tracing.recorder import leaves, with_numpy
from tradespace.numerics import vectors
from tradespace.numerics.arithmetic import size
from tradespace.numerics.choice import is_equal, is_less, where
from tradespace.numerics.elementary import NAN, sincos
from tradespace.trajectories import ends
from tradespace.trajectories.corrector import newton as corrector
from tradespace.trajectories.corrector import transfers
from tradespace.trajectories.ends import BurnCost, Encounter, End
from tradespace.trajectories.legs import Leg, SolvedLeg, ends_of, lambert_leg, spans_of
from tradespace.trajectories.trajectory import Trajectory, c3_margin, lift_of

_EFFORT, _BATCH = 3e4, 1 << 9
_TIE_BREAK = 1e-3  # the weight of a launcher's C3, which total_dv does not count
_MARGIN = 1.0  # seconds, for the rounding of dates


class PointMass(NamedTuple):
    """A body as the forces have it. `number` is its place among them."""

    number: float
    mu: float
    radius: float
    oblateness: float

    @classmethod
    def of(cls, body: MovingBody) -> "PointMass":
        members = [target.body for target in body.tables.targets.members]
        table = np.array([(index_of(each), mass_of(each)) for each in members], float)

        def point_mass(which: np.ndarray) -> tuple[np.ndarray, ...]:
            return tuple(column[which.astype(int)] for column in table.T)

        number, mu = with_numpy(point_mass, body.which, gives=("number", "mu"))
        return cls(number, mu, body.radius, body.oblateness)


def gravity_of(setting: Setting, margin: float = _MARGIN) -> Gravity:
    assert setting.targets is not None
    first = min(visit.dates.first for visit in setting.visits)
    last = max(visit.dates.last for visit in setting.visits)
    bodies = setting.body, *(target.body for target in setting.targets.members)
    return Gravity.of(setting.ephemeris, (first - margin, last + margin), bodies)


def _solver(setting: Setting) -> Solver:
    gravity: Callable[[], Gravity] = cache(lambda: gravity_of(setting))

    def corrected(*asked: np.ndarray) -> Any:
        return transfers.solve(gravity(), *asked)

    return Solver(corrected, _EFFORT, _BATCH)


def _or(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else value


def _asked(
    given: EndInputs, conic: SolvedLeg, origin: PointMass, target: PointMass
) -> transfers.Asked:
    mode, bulge = _or(given.arrival_mode, CAPTURE), _or(given.oblateness, 0.0)
    enters = is_equal(mode, ENTRY)
    departure = transfers.End(
        body=origin.number,
        radius=origin.radius + given.altitude,
        flight_path_angle=0.0,
        oblateness=bulge * origin.oblateness,
        pole=conic.start.pole,
        inclination=_or(given.inclination, NAN),
        weight=where(is_equal(_or(given.departure_mode, ORBIT), LAUNCHER), _TIE_BREAK, 1.0),
        excess=conic.leaving.excess,
    )
    arrival = transfers.End(
        body=target.number,
        radius=target.radius
        + where(enters, _or(given.entry_altitude, NAN), given.arrival_altitude),
        flight_path_angle=where(enters, _or(given.entry_flight_path_angle, NAN), 0.0),
        oblateness=bulge * target.oblateness,
        pole=conic.end.pole,
        inclination=_or(given.arrival_inclination, NAN),
        weight=is_equal(mode, CAPTURE),
        excess=conic.arriving.excess,
    )
    seconds = where(is_less(0.0, conic.seconds), conic.seconds, NAN)
    picks = _or(given.opportunity, NAN), _or(given.b_plane_angle, NAN)
    return transfers.Asked(conic.start_date, seconds, *picks, departure, arrival)


def _encounter(body: PointMass, r: Vector, v: Vector, sense: float, pole: Vector) -> Encounter:
    """Its excess velocity is only a direction, and its speed is for burns that count nothing."""
    c3, far = aiming.energy_of(body.mu, r, v), aiming.asymptote_of(body.mu, r, v, sense)
    on_equator = vectors.into_frame(far, vectors.equator_node(pole), pole)
    return Encounter(body, far, Energy(c3, excess_speed(size(c3))), Direction.of(on_equator))


def _plane(r: Vector, v: Vector, pole: Vector) -> tuple[float, float, float]:
    """Its inclination, its RAAN, and the argument of latitude of r."""
    up, normal = (
        vectors.into_frame(each, vectors.equator_node(pole), pole)
        for each in (vectors.scale(1.0 / vectors.norm(r), r), aiming.normal_of(r, v))
    )
    return Direction(0.0, 0.0).angles_of(up, aiming.onward(up, normal), normal)


def _burns(given: EndInputs, leg: SolvedLeg) -> tuple[BurnCost, BurnCost]:
    engine = given.thrust_to_weight, given.departure_specific_impulse, given.steering
    parked = End(lpip.DEPARTURE, given.altitude, given.apoapsis_altitude, None, given.safe_altitude)
    departure = ends.price(leg.leaving, parked := parked._replace(engine=engine))
    engine = given.arrival_thrust_to_weight, given.specific_impulse, given.arrival_steering
    apses = given.arrival_altitude, given.arrival_apoapsis_altitude
    captured = End(lpip.ARRIVAL, *apses, None, given.arrival_safe_altitude, engine=engine)
    arrival = ends.price(leg.arriving, captured)
    in_orbit = is_equal(_or(given.departure_mode, ORBIT), ORBIT)
    captures = is_equal(_or(given.arrival_mode, CAPTURE), CAPTURE)
    return (
        ends.counted(departure, leg.leaving, parked, in_orbit, 0.0),
        ends.counted(arrival, leg.arriving, captured, captures, 0.0),
    )


def integrated_outputs(setting: Setting, given: Any, planned: Leg) -> dict[str, Any]:
    (span,) = spans_of(setting, given, [planned])
    conic = lambert_leg(setting.body, planned, span, ends_of(setting.body, given, span))
    origin, target = PointMass.of(span.origin), PointMass.of(span.target)
    asked = leaves(_asked(given, conic, origin, target))
    *states, opportunity, outcome, _ = with_numpy(_solver(setting), *asked, gives=transfers.FOUND)
    r, v, last_r, last_v = ((states[k], states[k + 1], states[k + 2]) for k in range(0, 12, 3))
    blank, lunar = 0.0 * opportunity, is_equal(origin.number, MOON) + is_equal(target.number, MOON)
    leaving = _encounter(origin, r, v, 1.0, span.start.pole)
    arriving = _encounter(target, last_r, last_v, -1.0, span.end.pole)
    leg = conic._replace(
        leaving=leaving,
        arriving=arriving,
        end=span.end._replace(r=vectors.scale(1.0 + blank, span.end.r)),
        undefined=where(lunar, 1.0 - is_less(0.0, span.seconds), conic.undefined),
        impact=is_equal(outcome, corrector.IMPACT),
    )
    departure, arrival = _burns(given, leg)
    if lift := lift_of(setting, leaving, [arrival.dv], given.specific_impulse):
        joined = is_equal(outcome, corrector.JOINED)
        outside = {name: joined * getattr(lift, name) for name in lift._fields[1:3]}
        lift = lift._replace(**outside)
    route = Trajectory(departure, [leg], [], arrival, [], lift, c3_margin(given.max_c3, leaving))
    parking, approach = _plane(r, v, span.start.pole), _plane(last_r, last_v, span.end.pole)
    aim = aiming.aim_angle(arriving.excess, aiming.normal_of(last_r, last_v), span.end.pole)
    miss, (sine, cosine) = aiming.aiming_radius(target.mu, last_r, last_v), sincos(aim)
    assert conic.arc is not None
    return {
        **at_the_ends(route, given, setting),
        **statuses_of(route),
        **dict(zip(("inclination", "departure_raan", "departure_argp"), parking, strict=True)),
        **dict(zip(("arrival_inclination", "arrival_raan", "arrival_argp"), approach, strict=True)),
        "transfer_angle": conic.arc.angle + blank,
        "transfer_type": where(lunar, 1.0, conic.arc.type) + blank,
        "v_inf": excess_speed(leaving.energy.c3),
        "arrival_v_inf": excess_speed(arriving.energy.c3),
        "arrival_c3": arriving.energy.c3,
        "opportunity": opportunity,
        "b_plane_angle": aim,
        "b_dot_t": miss * cosine,
        "b_dot_r": miss * sine,
        "r": r,
        "v": v,
        "arrival_r": last_r,
        "arrival_v": last_v,
        "declination_above_inclination": is_equal(outcome, corrector.OUT_OF_REACH),
        "not_converged": is_equal(outcome, corrector.NOT_CONVERGED),
    }


_INTEGRATED = "dynamics: integrated"


def _flown(quantity: Quantity) -> Quantity:
    return quantity.but(needs=_INTEGRATED, recent=True, default=None)


def _state(name: str, unit: str, description: str) -> tuple[Quantity, ...]:
    return vector(name, unit, description, _INTEGRATED, recent=True)


class IntegratedOutputs(Record):
    inclination: Annotated[float | None, "Integrated path", _flown(q.INCLINATION)]
    opportunity: Annotated[float | None, _flown(q.OPPORTUNITY)]
    r: Annotated[Vector | None, _state("r", q.KM, "first position, from the origin in ICRF")]
    v: Annotated[Vector | None, _state("v", q.SPEED, "velocity after the burn")]
    arrival_c3: Annotated[float | None, _flown(Quantity(q.ENERGY, "C3 at arrival"))]
    arrival_inclination: Annotated[float | None, _flown(q.INCLINATION)]
    b_plane_angle: Annotated[float | None, _flown(q.B_PLANE_ANGLE)]
    b_dot_t: Annotated[float | None, _flown(q.B_DOT_T)]
    b_dot_r: Annotated[float | None, _flown(q.B_DOT_R)]
    arrival_r: Annotated[
        Vector | None, _state("arrival_r", q.KM, "last position, from the target in ICRF")
    ]
    arrival_v: Annotated[Vector | None, _state("arrival_v", q.SPEED, "velocity before any capture")]


USUAL = ("inclination", "opportunity", "arrival_inclination", "arrival_raan", "b_plane_angle")
