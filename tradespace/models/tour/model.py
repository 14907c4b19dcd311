"""The `tour` model's function and declaration. A leg's outputs end in its number, as `date_2`."""

from functools import cache
from itertools import pairwise
from typing import Any

from tradespace.astro.twobody.broken_arc import period_of
from tradespace.astro.twobody.viewing import inclination_to
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.moons import north_of
from tradespace.models.declaration import Model, Record, Setting
from tradespace.models.tour import checks
from tradespace.models.tour import records as tour_records
from tradespace.models.transfer.departure_scene import departure_scene
from tradespace.models.transfer.end_outputs import burn_outputs, outputs_of
from tradespace.models.transfer.posing import solve_transfer
from tradespace.trajectories.legs import SolvedLeg, later


def tour(given: Any, setting: Setting) -> Record:
    """A trajectory of several legs between bodies, joined by powered flybys or stays."""
    trajectory = solve_transfer(setting, given, tour_records.legs_of)
    outputs = outputs_of(trajectory, given, setting)
    # The sum starts from 0 × v∞, so that it is NaN where there is no transfer.
    outputs["powered_dv"] = sum((f.powered_dv for f in trajectory.flybys), 0.0 * outputs["v_inf"])
    for k, (inbound, outbound) in enumerate(pairwise(trajectory.legs), 1):
        encounter = trajectory.junctions[k - 1]._asdict() | {"date": _planned_end(inbound)}
        encounter |= {
            "v_inf_in": inbound.arriving.energy.v_inf,
            "v_inf_out": outbound.leaving.energy.v_inf,
        }
        outputs |= {f"{name}_{k}": value for name, value in encounter.items()}
    for k, leg in enumerate(trajectory.legs, 1):
        leg_outputs = burn_outputs(leg)
        if leg.path and leg.path.correction:
            leg_outputs["correction_dv"] = leg.path.correction.dv
            leg_outputs["date_shift"] = leg.path.shift / SECONDS_PER_DAY + 0.0 * outputs["v_inf"]
        elif leg.thrusting:
            leg_outputs |= {
                "revolutions": leg.revolutions,
                "min_sun_distance": leg.thrusting.nearest,
            }
        else:
            leg_outputs |= {"crank": leg.crank, "min_sun_distance": leg.nearest(setting.body.mu)}
            leg_outputs["period"] = period_of(setting.body.mu, *leg.last_conic) / SECONDS_PER_DAY
            leg_outputs["inclination"] = inclination_to(north_of(setting.body), *leg.last_conic)
        outputs |= {f"{name}_{k}": value for name, value in leg_outputs.items()}
    return tour_records.records(setting.legs)[1].of(outputs, trajectory)


def _planned_end(leg: SolvedLeg) -> float:
    """Return the leg's end date as the study plans it, before any shift of an integrated flyby."""
    return later(leg.end_date, -leg.path.shift) if leg.path else leg.end_date


@cache
def with_legs(count: int) -> Model:
    """Build the tour model for `count` legs.

    A count of 0 gives the generic form shown in help, with k in place of a leg's number.
    """
    return Model(
        tour,
        records=tour_records.records(count),
        rules=tour_records.rules(count),
        default_outputs=tour_records.default_outputs(count),
        merit=("total_dv", "departure_dv", "c3"),
        validate=checks.validate,
        default_body="sun",
        settings=(
            "frame",
            "ephemeris",
            "vehicle",
            "legs",
            "sequences",
            "budget",
            "navigation",
            "engine",
        ),
        scene=departure_scene,
        with_legs=with_legs,
        visits=checks.visits,
        integrated_defaults=tour_records.integrated_defaults(count),
    )


MODEL = with_legs(0)
