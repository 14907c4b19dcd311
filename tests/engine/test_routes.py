"""Tests the leg-by-leg search of a tour against an exhaustive evaluation of its cells."""

import numpy as np
import pytest
from support import cli, write

import tradespace as ts
from tradespace.search.labelling import pairs
from tradespace.search.tours import arcs, labelled, work


def span(start, stop, step):
    return {"start": start, "stop": stop, "step": step}


def tour(departure, *legs, **inputs):
    return {"model": "tour", "inputs": {"origin": "earth", "departure": departure} | inputs} | {
        "legs": list(legs)
    }


VENUS = {"to": "venus", "time_of_flight": span(110, 210, 12.5)}
MARS = {"to": "mars", "time_of_flight": span(120, 330, 21)}
HOME = {"to": "earth", "time_of_flight": span(150, 450, 33.3)}
SPRING = span("2028-01-15", "2028-05-14", 15)
JUPITER = {"to": "jupiter", "time_of_flight": span(700, 1300, 150)}
EARTH = {"to": "earth", "time_of_flight": span(280, 360, 9)}
WINTER = span("2029-10-20", "2030-01-30", 12)
FREE_RETURN = tour(SPRING, VENUS, MARS, HOME, arrival_mode="entry")
CURVE = {"table": [[0, 9000], [60, 1000]]}
STAY = {"stay": span(300, 600, 70), "altitude": [250, 2000], "apoapsis_altitude": 33800}
TOURS = {
    "flybys": FREE_RETURN,
    "choices": tour(
        SPRING,
        VENUS | {"safe_altitude": [3000, 200]},
        MARS | {"to": ["mars", "earth"]},
        {"to": "earth", "time_of_flight": span(300, 900, 150)}
        | {"revolutions": [0, 1], "branch": ["low", "high"]},
    ),
    "chosen crank": tour(WINTER, VENUS, EARTH, {"resonance": ["2:1", "3:1"]}, JUPITER),
    "given crank": tour(
        WINTER,
        VENUS,
        EARTH,
        {"resonance": "2:1", "v_inf": [9, 10.5], "crank": span(150, 240, 15)},
        JUPITER,
    ),
    "returns in a row": tour(
        WINTER, VENUS, EARTH, {"resonance": ["1:1", "3:2"]}, {"resonance": ["2:1", "3:1"]}, JUPITER
    ),
    "returns at both ends": tour(
        WINTER, {"resonance": ["1:1", "2:3"]}, VENUS, EARTH, {"resonance": ["1:1", "2:1", "3:2"]}
    ),
    "stay": tour(span("2033-02-01", "2033-07-01", 25), MARS | STAY, HOME, departure_mode="v_inf"),
}
LIMITS = {
    "none": lambda full: {},
    "total": lambda full: {"total_dv": {"max": level(full, "total_dv", 0.2)}},
    "time": lambda full: {"time_of_flight": {"max": level(full, "time_of_flight", 0.2)}},
    "window": lambda full: {
        "time_of_flight": {"min": level(full, "time_of_flight", 0.6)}
        | {"max": level(full, "time_of_flight", 0.7)},
        "powered_dv": {"max": level(full, "powered_dv", 0.3)},
    },
    "parts": lambda full: {
        "c3": {"min": level(full, "c3", 0.3)},
        "v_inf_out_1": {"max": level(full, "v_inf_out_1", 0.8)},
        "arrival_v_inf": {"max": level(full, "arrival_v_inf", 0.5)},
        "powered_dv": {"max": level(full, "powered_dv", 0.5)},
        "total_dv": {"max": level(full, "total_dv", 0.9)},
    },
}


def level(full, name, quantile):
    """A limit near a quantile of an output, which some feasible cell meets exactly."""
    return float(np.quantile(full[name].values[full.feasible.values], quantile, method="nearest"))


def assert_exact(study, reduce, **options):
    """Assert that a search finds the same optima, at the same places, as every cell evaluated."""
    found = ts.run(study | {"reduce": reduce}, **options)
    sense = "maximize" if "maximize" in reduce else "minimize"
    name, sign = reduce[sense], -1 if sense == "maximize" else 1
    full = ts.run(study | {"outputs": [name]})
    over = [dim for dim in full.dims if dim not in found.dims]
    scores = (sign * full[name]).where(full.feasible, np.inf).transpose(*found.status.dims, *over)
    rows = scores.values.reshape(*found.status.shape, -1)
    feasible = rows.min(axis=-1) < np.inf
    assert feasible.any() and "feasible_fraction" not in found
    np.testing.assert_array_equal(found.feasible, feasible)
    np.testing.assert_array_equal(sign * found[name].values[feasible], rows.min(axis=-1)[feasible])
    places = np.unravel_index(rows.argmin(axis=-1), [full.sizes[dim] for dim in over])
    for dim, place in zip(over, places, strict=True):
        place = np.asarray(place)
        np.testing.assert_array_equal(
            found[dim].values[feasible], full[dim].values[place[feasible]]
        )


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("name", TOURS)
def test_each_launch_date_has_the_best_of_its_cells(name, limits):
    study = TOURS[name] | {"constraints": LIMITS[limits](ts.run(TOURS[name]))}
    assert_exact(study, {"minimize": "total_dv", "over": "legs"})


@pytest.mark.parametrize(
    ("name", "over"),
    [
        ("flybys", None),
        ("flybys", ["departure", "time_of_flight_2"]),
        ("choices", ["time_of_flight_1", "time_of_flight_2", "time_of_flight_3", "branch_3"]),
        ("stay", ["time_of_flight_1", "altitude_1", "time_of_flight_2"]),
    ],
)
@pytest.mark.parametrize("chunk_cells", [None, 1500])
def test_any_axes_may_be_kept(name, over, chunk_cells):
    study = TOURS[name] | {"constraints": LIMITS["time"](ts.run(TOURS[name]))}
    assert_exact(study, {"minimize": "total_dv", "over": over}, chunk_cells=chunk_cells)


def test_launch_and_arrival_dates_make_a_porkchop():
    study = tour(SPRING, VENUS, MARS, {"to": "earth"}, arrival=span("2029-04-01", "2030-04-01", 40))
    assert_exact(study, {"minimize": "total_dv", "over": "legs"})


def test_a_case_may_set_several_legs():
    cases = {"time_of_flight_1": [150, 180, 200], "time_of_flight_3": [400, 250, 300]}
    study = tour(SPRING, {"to": "venus"}, MARS, {"to": "earth"}) | {"cases": cases}
    assert_exact(study, {"minimize": "total_dv", "over": "legs"})


@pytest.mark.parametrize(
    "goal",
    [
        {"maximize": "delivered_mass"},
        {"minimize": "powered_dv"},
        {"minimize": "c3"},
        {"minimize": "arrival_v_inf"},
        {"maximize": "altitude_2"},
        {"minimize": "mismatch"},
    ],
    ids=str,
)
def test_other_objectives_under_a_cap(goal):
    study = tour(SPRING, VENUS, MARS, HOME, specific_impulse=[300, 900]) | {
        "vehicle": CURVE,
        "derived": {"mismatch": "v_inf_in_1 - v_inf_out_1"},
        "constraints": {"total_dv": {"max": 22}, "turn_angle_1": {"min": 25}},
    }
    assert_exact(study, goal | {"over": "legs"})


@pytest.mark.parametrize("name", ["flybys", "chosen crank", "stay"])
@pytest.mark.parametrize(
    "cost",
    [
        "total_dv + 0.001 * time_of_flight",
        "2 * (total_dv - c3 / 50) - time_of_flight / 300",
        "powered_dv + arrival_v_inf - (v_inf_in_1 - v_inf_out_1) / 9",
    ],
)
def test_any_weighted_sum_is_searched_and_can_be_capped(name, cost):
    study = TOURS[name] | {"derived": {"cost": cost}}
    assert_exact(study, {"minimize": "cost", "over": "legs"})
    study["constraints"] = {"cost": {"max": level(ts.run(study), "cost", 0.3)}}
    assert_exact(study, {"minimize": "time_of_flight", "over": "legs"})


def test_a_limit_on_time_before_the_year_2000():
    study = tour(span("1989-10-01", "1989-12-01", 20), VENUS, EARTH, JUPITER)
    study["constraints"] = LIMITS["time"](ts.run(study))
    assert_exact(study, {"minimize": "total_dv", "over": "legs"})


def test_an_axis_that_only_the_departure_burn_reads_does_not_stop_a_search():
    study = tour(SPRING, VENUS, MARS, inclination=[10, 28.5])
    assert_exact(study, {"minimize": "powered_dv", "over": "legs"})


def test_the_quickest_tour_within_a_budget():
    study = tour(SPRING, VENUS, MARS) | {"constraints": {"total_dv": {"max": 11}}}
    assert_exact(study, {"minimize": "time_of_flight", "over": "legs"})


def test_little_memory_changes_nothing(monkeypatch):
    for module, name, size in (
        (work, "_HELD_ARCS", 900),
        (arcs, "_TILE", 7),
        (pairs, "_BATCH_PAIRS", 40),
        (labelled, "_MAX_HELD_PATHS", 30),
    ):
        monkeypatch.setattr(module, name, size)
    study = FREE_RETURN | {"constraints": LIMITS["window"](ts.run(FREE_RETURN))}
    study["inputs"] = study["inputs"] | {"departure": ["2028-02-14", "2028-03-30"]}
    assert_exact(study, {"minimize": "total_dv", "over": "legs"})


def test_an_objective_that_spans_the_legs_is_enumerated_or_refused():
    derived = {"derived": {"cost": "total_dv * time_of_flight"}}
    reduce = {"reduce": {"minimize": "cost", "over": "legs"}}
    full = ts.run(FREE_RETURN | derived)
    least = full.cost.where(full.feasible).min([d for d in full.dims if d != "departure"])
    np.testing.assert_array_equal(ts.run(FREE_RETURN | derived | reduce).cost, least)
    fine = {"time_of_flight": span(100, 500, 0.05)}
    with pytest.raises(ts.StudyError, match="cost depends on legs that are not neighbours"):
        ts.run(tour(SPRING, VENUS | fine, MARS | fine, HOME | fine) | derived | reduce)


def test_the_limit_is_on_work_and_not_on_cells():
    legs = [{"to": to, "time_of_flight": span(100, 890, 10)} for to in ["venus", "earth"] * 5]
    study = tour(SPRING, *legs, arrival_mode="flyby")
    path = write(study | {"reduce": {"minimize": "total_dv", "over": "legs"}}, "long.yaml")
    assert "leg by leg" in cli("check", path).out and cli("run", path).code == 0
    found = ts.load("results/long")
    best = found.isel(departure=int(found.total_dv.argmin("departure")))
    for k, leg in enumerate(legs, 1):  # No other time for the last three legs does better.
        leg["time_of_flight"] = (
            leg["time_of_flight"] if k > 7 else best[f"time_of_flight_{k}"].item()
        )
    near = ts.run(tour(best.departure.values, *legs, arrival_mode="flyby"))
    assert near.total_dv.where(near.feasible).min() == best.total_dv


def test_refining_follows_the_safe_altitude_to_cassinis_optimum():
    """Refine GTOP's Cassini1 on DE440. The reference is SLSQP's optimum, on another model."""
    times = [(170, 180, 5), (415, 430, 5), (45, 55, 5), (1030, 1060, 10), (4550, 4650, 50)]
    bodies = ["venus", "venus", "earth", "jupiter", "saturn"]
    legs = [{"to": to, "time_of_flight": span(*t)} for to, t in zip(bodies, times, strict=True)]
    legs[2]["safe_altitude"], legs[3]["safe_altitude"] = 399.9634, 528508
    capture = {"arrival_altitude": 48682, "arrival_apoapsis_altitude": 10725782}
    study = tour(span("1997-11-12", "1997-11-22", 5), *legs, departure_mode="v_inf", **capture)
    best = ts.run(study | {"reduce": {"minimize": "total_dv", "refine": True}})
    assert float(best.total_dv) == pytest.approx(5.303961, abs=1e-5)
    assert 399.9634 <= float(best.altitude_3) < 400.1
