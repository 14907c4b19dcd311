"""Tests the search with deep-space manoeuvres against the best known tour and every cell."""

import numpy as np
import pytest
from support import JUNO, cli, write

import tradespace as ts


def span(start, stop, step=10):
    return {"start": start, "stop": stop, "step": step}


def juno(departure, first, second, **keys):
    inputs = JUNO["inputs"] | {"departure": departure, "arrival_mode": "capture"}
    inputs |= {"arrival_altitude": 4400, "arrival_apoapsis_altitude": 8e6}
    legs = [
        {"to": "earth", "time_of_flight": first, "deep_space_burns": 1, "safe_altitude": 500},
        {"to": "jupiter", "time_of_flight": second, "deep_space_burns": 1},
    ]
    return {"model": "tour", "inputs": inputs, "legs": legs, **keys}


WIDE = span("2011-06-01", "2011-10-29"), span(650, 850), span(800, 1200)
COARSE = span("2011-07-24", "2011-08-23", 15), span(760, 820), span(820, 1080, 20)
REFINED = {"minimize": "total_dv", "refine": True}


def test_juno_beats_the_best_known_from_bounds_alone_and_its_dates_reproduce_the_cost():
    best = ts.run(juno(*WIDE, reduce=REFINED))
    # The bound is the best path that a separate program found, by differential evolution on DE440
    # with one burn on each leg and an unpowered flyby.
    assert best.feasible and best.total_dv < 1.189597
    dates = (best[n].values[()] for n in ("departure", "time_of_flight_1", "time_of_flight_2"))
    assert ts.run(juno(*dates)).total_dv == best.total_dv


@pytest.mark.parametrize(
    "limits", [{}, {"time_of_flight": {"max": 1650}}, {"altitude_1": {"min": 1000}}]
)
def test_the_search_on_a_grid_matches_an_evaluation_of_every_cell(limits):
    full = ts.run(juno(*COARSE, constraints=limits))
    study = juno(*COARSE, constraints=limits, reduce={"minimize": "total_dv"})
    assert "not exact" in cli("check", write(study)).out
    least = full.total_dv.where(full.feasible).min()
    assert ts.run(study).total_dv == least
    refined = ts.run(study | {"reduce": REFINED})
    assert refined.feasible and refined.total_dv < least


def test_each_launch_day_has_the_same_bits_however_the_run_is_cut_and_a_period_shows_its_burn():
    study = juno(span("2011-08-05", "2011-08-07", 1), *WIDE[1:], reduce=REFINED | {"over": "legs"})
    for shard in ("1/2", "0/2"):
        assert cli("run", write(study), "-o", "out", "--shard", shard).code == 0
    assert ts.load("out").identical(ts.run(study))
    table = ts.period("out", days=3)
    assert np.all(table.dsm_date_1.dt.year == 2012) and np.all(table.dsm_dv > 0.6)


def test_a_study_too_large_to_search_or_enumerate_is_refused_with_the_fix():
    fine = span("2011-01-01", "2020-01-01", 1), span(300, 1200, 1), span(500, 1500, 1)
    with pytest.raises(ts.StudyError, match="for the least total_dv"):
        ts.run(juno(*fine, reduce={"minimize": "c3"}))


def test_legs_that_end_on_dates_are_searched_exactly():
    study = {
        "model": "tour",
        "inputs": {"origin": "earth", "departure": span("2028-01-15", "2028-05-14", 5)},
        "legs": [
            {"to": "venus", "date": span("2028-05-01", "2028-12-27", 5)},
            {"to": "mars", "time_of_flight": span(120, 330, 5)},
        ],
        "constraints": {"time_of_flight": {"max": 360}, "period_2": {"min": 300}},
    }
    full = ts.run(study)
    best = ts.run(study | {"reduce": {"minimize": "total_dv", "over": "legs"}})
    least = full.total_dv.where(full.feasible).min(["date_1", "time_of_flight_2"])
    np.testing.assert_array_equal(best.total_dv, least)
    assert best.feasible.any()
    day = best.isel(departure=int(best.total_dv.argmin("departure")))
    days = (day.date_1 - day.departure).values / np.timedelta64(1, "D")
    legs = [{"to": "venus", "time_of_flight": days}, {"to": "mars", "date": day.arrival.values[()]}]
    again = ts.run(
        {
            "model": "tour",
            "inputs": {"origin": "earth", "departure": day.departure.values[()]},
            "legs": legs,
        }
    )
    assert again.total_dv == day.total_dv
