"""A tour: legs between bodies, joined by flybys or stays, and priced from end to end."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.kernels import arithmetic, gravity_assist, lpip
from tradespace.kernels.choice import any_of, is_equal
from tradespace.kernels.finite_burn import STANDARD_GRAVITY
from tradespace.kernels.gravity_assist import angle_sum, greatest_half_turn
from tradespace.models import chain, end_outputs, ends, tour_checks, tour_records
from tradespace.models.declaration import Model, Record, Setting
from tradespace.models.departure_scene import departure_scene
from tradespace.models.ends import End
from tradespace.models.itinerary import Traveller
from tradespace.models.legs import Flown, fly
from tradespace.models.tour_records import legs_of

_BELOW_ANY_FLOOR = 1.0 + 1e-6  # so that a search's bounds hold whatever the rounding


class Passage(NamedTuple):
    """What happens between two legs. The craft is too low where a `clearance` is negative."""

    outputs: dict[str, float]
    burns: tuple[float, ...]
    clearance: float | None = None
    inverted: float | None = None


def tour(given: Any, setting: Setting) -> Record:
    """Legs between bodies, with a powered flyby or a stay between each and the next."""
    flown = fly(setting, given, legs_of(given, setting.legs))
    first, last = flown[0], flown[-1]
    passages = [
        (_flyby if one.leg.stay is None else _stay)(one, other) for one, other in pairwise(flown)
    ]

    departure = ends.depart(first.leaving, given, given.departure)
    if (mode := given.departure_mode) is not None:
        counted = is_equal(mode, tour_records.ORBIT), is_equal(mode, tour_records.V_INF)
        departure = ends.counted(departure, first.leaving, *counted)
    arrival = ends.arrive(last.arriving, given)

    powered = [p.burns[0] for p in passages if p.clearance is not None]
    on_board = [*(burn for passage in passages for burn in passage.burns), arrival.dv]
    earth = Traveller.earth(setting).at(last.end_date)
    outputs = end_outputs.of_departure(setting, first.leaving, departure)
    outputs |= end_outputs.of_arrival(given, last.arriving, arrival, last.end, earth)
    outputs |= end_outputs.of_vehicle(setting, given, first.leaving, sum(on_board))
    outputs |= end_outputs.statuses(departure, arrival)

    low = [gravity_assist.is_too_low(p.clearance) for p in passages if p.clearance is not None]
    inverted, undefined = [p.inverted for p in passages], [each.undefined for each in flown]
    impacts = [each.impact for each in flown]
    days = [each.seconds / SECONDS_PER_DAY for each in flown]
    sums = {
        "total_dv": [departure.dv, *on_board],
        "powered_dv": powered,
        chain.TIME: days + [each.leg.stay for each in flown if each.leg.stay is not None],
    }
    if outputs[chain.MASS] is not None:
        exhaust = STANDARD_GRAVITY * given.specific_impulse
        lifted = -arithmetic.FUNCTIONS["log"](outputs["launch_mass"])
        sums[chain.MASS] = [lifted, *(dv / exhaust for dv in on_board)]
    outside = outputs["c3_outside_vehicle"], outputs["dla_outside_vehicle"]
    workings = chain.workings(
        _links(flown),
        (*undefined, *impacts, *low, *inverted, *departure.flags, *arrival.flags, *outside),
        _margins(flown, passages),
        sums,
        [(each.start_date, each.end_date, *each.start.r, *each.velocity) for each in flown],
    )

    for k, passage in enumerate(passages, 1):
        outputs |= {f"{name}_{k}": value for name, value in passage.outputs.items()}
    outputs |= {f"crank_{k}": each.crank for k, each in enumerate(flown, 1)}
    return tour_records.records(setting.legs)[1].of(
        outputs,
        arrival=last.end_date,
        time_of_flight=(last.end_date - given.departure) / SECONDS_PER_DAY,
        departure_r=first.start.r,
        departure_v=first.velocity,
        powered_dv=sum(powered, 0.0 * first.leaving.energy.v_inf),
        total_dv=sum(on_board, departure.dv),
        no_transfer=any_of(*undefined),
        impact=any_of(*impacts),
        below_safe_altitude=any_of(outputs["below_safe_altitude"], *low),
        apoapsis_below_periapsis=any_of(outputs["apoapsis_below_periapsis"], *inverted),
        workings=workings,
    )


def _flyby(one: Flown, other: Flown) -> Passage:
    before, after, body = one.arriving, other.leaving, one.arriving.body
    speeds = before.energy.v_inf, after.energy.v_inf
    made = gravity_assist.assist(body.mu, before.excess, speeds[0], after.excess, speeds[1])
    altitude = gravity_assist.altitude_of(made.periapsis_radius, body.radius, one.leg.floor)
    outputs = {
        "date": one.end_date,
        "v_inf_in": speeds[0],
        "v_inf_out": speeds[1],
        "turn_angle": made.turn_angle,
        "altitude": altitude,
        "powered_dv": made.dv,
        "b_plane_angle": gravity_assist.b_plane_angle(before.excess, after.excess, one.end.pole),
    }
    return Passage(outputs, (made.dv,), altitude - one.leg.floor)


def _stay(one: Flown, other: Flown) -> Passage:
    """Two tangential burns at the periapsis of one orbit."""
    leg, before, after = one.leg, one.arriving, other.leaving
    orbit = End(lpip.ARRIVAL, leg.periapsis_altitude, leg.apoapsis_altitude)
    capture, escape = (
        ends.price(before, orbit),
        ends.price(after, orbit._replace(leg=lpip.DEPARTURE)),
    )
    outputs = {
        "date": one.end_date,
        "v_inf_in": before.energy.v_inf,
        "v_inf_out": after.energy.v_inf,
        "arrival_dv": capture.dv,
        "departure_dv": escape.dv,
    }
    return Passage(outputs, (capture.dv, escape.dv), inverted=capture.inverted)


def _margins(flown: Sequence[Flown], passages: Sequence[Passage]) -> list[float]:
    """A chosen crank keeps to its floors by itself, so those are left out."""
    return [
        passage.clearance
        for passage, legs in zip(passages, pairwise(flown), strict=True)
        if passage.clearance is not None and not any(each.leg.chooses_crank for each in legs)
    ]


def _links(flown: Sequence[Flown]) -> list[chain.Link]:
    """A stay is a link of its own, and a leg that chooses its crank is part of a joint."""
    links = []
    for one, other in zip(flown, [*flown[1:], None], strict=True):
        if one.leg.chooses_crank:
            continue
        link = chain.Link(one.start_date, one.leaving.excess)
        if other is None or one.leg.stay is not None:
            links += [link, *[chain.Link(one.end_date)] * (other is not None)]
            continue
        speed, well = one.arriving.energy.v_inf, _BELOW_ANY_FLOOR * one.well
        turn = greatest_half_turn(well, speed)
        if other.leg.chooses_crank:
            well = _BELOW_ANY_FLOOR * one.well_above(other.leg.floor)
            turn = angle_sum(*angle_sum(*turn, *turn), *greatest_half_turn(well, speed))
        links.append(link._replace(meeting=(*one.arriving.excess, well, *turn)))
    return links


@cache
def with_legs(count: int) -> Model:
    """With none, it is the model as listings show it, with k for a leg's number."""
    return Model(
        tour,
        records=tour_records.records(count),
        rules=tour_records.rules(count),
        default_outputs=tour_records.default_outputs(count),
        merit=("total_dv", "departure_dv", "c3"),
        validate=tour_checks.validate,
        default_body="sun",
        settings=("frame", "ephemeris", "vehicle", "legs"),
        scene=departure_scene,
        with_legs=with_legs,
    )


MODEL = with_legs(0)
