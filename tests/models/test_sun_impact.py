"""An arc that passes below the Sun's surface has the status `impact`, checked against SPICE."""

import numpy as np
import pytest
from orbit_files import DAY, MU_SUN, spice
from support import cli, status_of, vector, vectors

import tradespace as ts

TO_VENUS = {"origin": "earth", "departure": "2031-01-01"}


def test_earth_to_venus_through_the_sun():
    shown = cli(
        "case",
        "porkchop",
        "origin=earth",
        "target=venus",
        "departure=2031-01-01",
        "time_of_flight=311",
    )
    assert "Status: impact" in shown.out
    assert status_of(ts.tour(**TO_VENUS, legs=[{"to": "venus", "time_of_flight": 311}])) == "impact"


@pytest.mark.parametrize("revolutions", [0, 1])
def test_impact_means_a_low_perihelion_within_the_flight_time(revolutions):
    radius, outputs = 4e7, vectors("departure_r", "departure_v")
    days = np.arange(20.0, 900.0, 7.0)
    ds = ts.porkchop(
        **TO_VENUS, target="venus", time_of_flight=days, revolutions=revolutions,
        body={"radius": radius}, outputs=outputs,
    )  # fmt: skip
    states, solved = (
        np.hstack([vector(ds, "departure_r"), vector(ds, "departure_v")]),
        status_of(ds) != "no_transfer",
    )
    expected = []
    for state, time in zip(states[solved], days[solved] * DAY, strict=True):
        q, e, *_, mean, _, _ = spice.oscelt(state, 0.0, MU_SUN)
        ahead = (-mean % (2 * np.pi) if e < 1 else -mean) * np.sqrt(abs(q / (1 - e)) ** 3 / MU_SUN)
        expected.append(q < radius and 0 < ahead < time)
    assert (status_of(ds)[solved] == "impact").tolist() == expected and 3 < sum(expected) < len(
        expected
    )


def test_the_tour_search_agrees_with_the_full_grid():
    legs = [
        {"to": "venus", "time_of_flight": {"start": 301, "stop": 321, "step": 1}, "stay": 0},
        {"to": "mars", "time_of_flight": {"start": 100, "stop": 400, "step": 6}},
    ]
    study = {"model": "tour", "inputs": TO_VENUS, "legs": legs}
    cells = ts.run(study)
    best = ts.run(study | {"reduce": {"minimize": "total_dv", "over": ["time_of_flight_2"]}})
    assert 0 < best.feasible.sum() < 21 and "impact" in status_of(cells)
    least = cells.total_dv.where(cells.feasible).min("time_of_flight_2")
    np.testing.assert_array_equal(best.total_dv, least)


def test_impact_takes_the_last_status_code():
    ds = ts.porkchop(**TO_VENUS, target="venus", time_of_flight=311, constraints={"c3": {"max": 9}})
    assert ds.status.flag_meanings.split()[7:] == ["violates_c3", "impact"]
