"""Resonant returns: optimised crank angles, checked against scans of explicit ones."""

import numpy as np
import pytest
from support import status_of

import tradespace as ts

START = {"origin": "earth", "departure": "2029-12-10T20:24:00"}
VENUS = {"to": "venus", "time_of_flight": 158.06, "safe_altitude": 0}
EARTH = {"to": "earth", "time_of_flight": 339.23}
JUPITER = {"to": "jupiter", "time_of_flight": [*range(700, 1500, 100)]}


def run(*legs, inputs=START, **keys):
    return ts.run({"model": "tour", "inputs": inputs, "legs": list(legs)} | keys)


def scan(speed, step):
    return {"v_inf": float(speed), "crank": {"start": 0, "stop": 360, "step": step}}


def as_given(result, legs, speeds):
    """Return the legs, with each resonant leg's v∞ and crank angle given explicitly."""
    return [
        leg | {"v_inf": float(speeds), "crank": float(result[f"crank_{k}"])}
        if "resonance" in leg
        else leg
        for k, leg in enumerate(legs, 1)
    ]


@pytest.mark.parametrize(
    ("first", "second", "floor"), [("1:1", "2:1", 300), ("2:1", "1:1", 300), ("2:1", "3:2", 9000)]
)
def test_two_consecutive_returns_match_a_scan_of_both_cranks(first, second, floor):
    returns = [{"resonance": each, "safe_altitude": floor} for each in (first, second)]
    returns[1]["safe_altitude"] = 300
    chosen = run(VENUS, EARTH, *returns, JUPITER)
    given = [leg | scan(chosen.v_inf_in_2[0], 0.5) for leg in returns]
    least = run(VENUS, EARTH, *given, JUPITER, outputs=["total_dv"])
    least = least.total_dv.where(least.feasible).min(["crank_3", "crank_4"])
    np.testing.assert_array_equal(chosen.feasible, least.notnull())
    gain = (least - chosen.total_dv).values[chosen.feasible]
    assert gain.size and np.all((gain > -1e-12) & (gain < 0.03))


def test_parkers_optimised_cranks_give_the_same_tour_when_given_explicitly():
    """Parker Solar Probe flew by Venus on 2018-10-03, and again 3 orbits (2 Venus years) later."""
    legs = [{"to": "venus", "time_of_flight": 52}, {"resonance": "2:3"}, {"resonance": "3:5"}]
    inputs = {"origin": "earth", "departure": "2018-08-12T07:31", "arrival_mode": "flyby"}
    outputs = ["date_2", "crank_2", "crank_3", "v_inf_in_1", "altitude_1", "altitude_2"]
    outputs += ["min_sun_distance_2", "powered_dv"]
    result = run(*legs, inputs=inputs, outputs=outputs)
    assert status_of(result) == "ok" and result.powered_dv == 0
    assert str(result.date_2.values)[:10] == "2019-12-26"
    # Parker flew at the lower of these altitudes, but the model picks the least turn.
    assert 2400 < result.altitude_1 < 5000
    assert float(result.min_sun_distance_2) == pytest.approx(35.7 * 695_700, rel=0.02)
    again = run(*as_given(result, legs, result.v_inf_in_1), inputs=inputs, outputs=outputs)
    for name in outputs[3:]:
        assert float(again[name]) == pytest.approx(float(result[name]), rel=1e-9, abs=1e-12)


def test_a_last_return_minimises_its_turn_and_a_first_matches_the_next_legs_v_inf():
    last = run(VENUS, EARTH, {"resonance": "2:1"})
    scanned = run(VENUS, EARTH, {"resonance": "2:1"} | scan(last.v_inf_in_2, 0.01))
    assert float(last.turn_angle_2) == pytest.approx(float(scanned.turn_angle_2.min()), abs=1e-5)

    early = START | {"departure": "2028-12-10T14:14:50.496"}
    first, direct = run({"resonance": "1:1"}, VENUS, EARTH, inputs=early), run(VENUS, EARTH)
    assert status_of(first) == "ok" and first.powered_dv_1 == 0
    assert float(first.total_dv) == pytest.approx(float(direct.total_dv), rel=1e-9)
    scanned = run({"resonance": "1:1"} | scan(first.v_inf_in_1, 0.01), VENUS, EARTH, inputs=early)
    assert float(first.turn_angle_1) == pytest.approx(float(scanned.turn_angle_1.min()), abs=1e-5)


def test_a_first_return_at_a_given_v_inf_minimises_dv():
    early = START | {"departure": "2028-12-10T14:14:50.496"}
    chosen = run({"resonance": "1:1", "v_inf": 2.5}, VENUS, EARTH, inputs=early)
    scanned = run({"resonance": "1:1"} | scan(2.5, 0.01), VENUS, EARTH, inputs=early)
    gain = scanned.total_dv.where(scanned.feasible).min() - chosen.total_dv
    assert chosen.feasible and -1e-12 < gain < 5e-4


def test_a_given_crank_is_feasible_if_any_crank_of_the_leg_before_reaches_it():
    """Solar Orbiter raises its inclination in this way, one flyby at a time."""
    high = {"safe_altitude": 20_000}
    aim = {"resonance": "1:1", "crank": {"start": 0, "stop": 355, "step": 5}}
    chosen = run(VENUS, EARTH | high, {"resonance": "1:1"} | high, aim)
    speed = float(chosen.v_inf_in_2[0])
    between = {"resonance": "1:1"} | high | scan(speed, 0.02)
    scanned = run(VENUS, EARTH | high, between, aim | {"v_inf": speed}, outputs=["total_dv"])
    np.testing.assert_array_equal(chosen.feasible, scanned.feasible.any("crank_3"))
    assert 5 < chosen.feasible.sum() < 60
