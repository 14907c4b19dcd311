"""Deep-space burns, against the best known solutions, SciPy's search and DOP853 propagation."""

import json
import logging
from pathlib import Path

import numpy as np
import oem
import pytest
from oracles import norm
from orbit_files import spice
from scipy.integrate import solve_ivp
from scipy.optimize import differential_evolution
from support import CAPTURE, JUNO, MU_SUN, cli, status_of

import tradespace as ts

RIDGE = {"origin": "earth", "target": "mars", "departure": "2026-11-10", "time_of_flight": 270}
BURN = {"deep_space_burns": 1}
VEHICLE = {"table": [[0, 5000], [10, 4100], [20, 2000], [40, 500]]}
STATE = ["r_x", "r_y", "r_z", "v_x", "v_y", "v_z"]


def about(value, **tolerance):
    return pytest.approx(np.asarray(value).tolist(), **tolerance)


def porkchop(keys=None, **inputs):
    return ts.run({"model": "porkchop", "inputs": RIDGE | CAPTURE | BURN | inputs, **(keys or {})})


def planet(naif, date):
    seconds = (np.datetime64(date, "us") - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "s")
    return spice.spkgeo(naif, seconds, "J2000", 10)[0]


def propagate_rows(rows):
    """Propagate a trajectory's first row by DOP853, taking only the burns from the other rows.

    Returns each conic's leg, last date and last state, and the Δv that follows it.
    """

    def rates(_, state):
        return np.concatenate([state[3:], -MU_SUN * state[:3] / norm(state[:3]) ** 3])

    epochs, states = rows.epoch.to_numpy(), rows[STATE].to_numpy()
    ends = [*np.flatnonzero(epochs[1:] == epochs[:-1]), len(rows) - 1]
    state, first, segments = states[0], 0, []
    for last in ends:
        span = (epochs[last] - epochs[first]) / np.timedelta64(1, "s")
        state = solve_ivp(rates, (0, span), state, "DOP853", rtol=1e-13, atol=1e-9).y[:, -1]
        change = states[min(last + 1, len(rows) - 1)] - states[last]
        assert norm(change[:3]) < 1e-3
        segments.append((rows.leg[last], epochs[last], state, change[3:]))
        state, first = state + change, last + 1
    return segments


# Each value is the best path that a separate program found, by differential evolution on DE440:
# a conic, one burn at least 10 days from either end, and a prograde Lambert arc of under one
# revolution. So each is an upper bound on the optimum.
@pytest.mark.parametrize(
    ("inputs", "best"),
    [
        ({}, 4.779542),
        ({"time_of_flight": 258}, 4.981895),
        ({"departure": "2028-11-25", "time_of_flight": 243}, 5.752472),
        ({"departure": "2028-11-25", "time_of_flight": 760}, 6.363680),
        ({"time_of_flight": 276, "departure_mode": "launcher", "max_c3": 9}, 1.197553),
        ({"target": "venus", "departure": "2029-10-20", "time_of_flight": 141}, 6.084102),
        (
            {"target": "jupiter", "departure": "2031-03-05", "time_of_flight": 1036}
            | {"arrival_altitude": 4000, "arrival_apoapsis_altitude": 8e6},
            7.111896,
        ),
    ],
)
def test_a_cell_has_the_best_burn_known(inputs, best):
    ds = porkchop(**inputs)
    assert ds.feasible and ds.total_dv == about(best, abs=1e-5)
    assert ds.total_dv == about(ds.departure_dv + ds.dsm_dv + ds.arrival_dv, abs=1e-12)
    assert ds.c3 <= inputs.get("max_c3", np.inf)


def test_a_map_is_smooth_never_costlier_than_no_burn_and_identical_in_any_chunks():
    dates = {"departure": {"start": "2026-10-20", "stop": "2026-12-09", "step": 2}}
    dates["time_of_flight"] = {"start": 230, "stop": 310, "step": 2}
    study = {"model": "porkchop", "inputs": RIDGE | CAPTURE | dates | {"deep_space_burns": [0, 1]}}
    ds, plain = ts.run(study), ts.run({"model": "porkchop", "inputs": RIDGE | CAPTURE | dates})
    without, best = (ds.sel(deep_space_burns=k, drop=True) for k in (0, 1))
    assert without.total_dv.equals(plain.total_dv) and (best.total_dv <= plain.total_dv).all()
    idle = best.dsm_dv.values == 0
    assert 0.1 < idle.mean() < 0.9 and np.array_equal(np.isnat(best.dsm_date.values), idle)
    assert np.array_equal(best.total_dv.values[idle], plain.total_dv.values[idle])
    # A cell at a worse local optimum would stand above the line through its neighbours.
    for axis in (0, 1):
        assert np.diff(best.total_dv.values, 2, axis).min() > -0.05
    assert np.diff(plain.total_dv.values, 2, 1).min() < -10
    assert ts.run(study, chunk_cells=500, threads=1).identical(ds)
    alone = porkchop(departure="2026-11-09")
    assert alone.total_dv == best.total_dv.sel(departure="2026-11-09", time_of_flight=270)


def test_with_a_vehicle_the_burn_maximises_mass_and_the_export_has_that_burn():
    dates, speed = {"departure": "2026-12-20", "time_of_flight": 300}, 320 * 9.80665e-3
    ds = porkchop({"vehicle": VEHICLE}, **dates, specific_impulse=320)
    start, end = planet(399, "2026-12-20"), planet(4, "2027-10-16")

    def lost_mass(x):
        excess, coast = x[:3].T, x[3] * 86400
        r, v = ts.kernels.propagate(MU_SUN, start[:3], start[3:] + excess, coast)
        after, last = ts.kernels.lambert(MU_SUN, r, end[:3], 300 * 86400 - coast)
        escape = 2 * 42828.37 / 3796.19
        capture = np.sqrt(norm(last - end[3:]) ** 2 + escape) - np.sqrt(
            escape * 37196.19 / 40992.38
        )
        lifted = np.interp(norm(excess) ** 2, *np.transpose(VEHICLE["table"]), right=1)
        return -np.nan_to_num(lifted * np.exp(-(norm(after - v) + capture) / speed))

    options = {"vectorized": True, "updating": "deferred", "seed": 1, "polish": False}
    early, late = (  # each range of the burn's day has an optimum, and they differ by 48 kg
        -differential_evolution(lost_mass, [(-5, 5)] * 3 + [days], tol=1e-8, **options).fun
        for days in ((10, 40), (40, 290))
    )
    assert ds.delivered_mass == about(max(early, late), abs=0.02)
    assert ds.dsm_dv > porkchop(**dates).dsm_dv + 0.03
    ts.run(
        {
            "model": "porkchop",
            "inputs": RIDGE | CAPTURE | BURN | dates | {"specific_impulse": 320},
            "vehicle": VEHICLE,
        },
        out="out",
    )
    (_, date, _, burn), (_, _, last, _) = propagate_rows(ts.trajectory("out"))
    assert date == ds.dsm_date and norm(burn) == about(ds.dsm_dv, abs=1e-9)
    assert norm(last[:3] - end[:3]) < 1


def test_revolutions_are_optimised_with_a_burn_and_suggested_in_a_note_without(caplog):
    long = {"departure": "2028-11-25", "time_of_flight": 760}
    each, chosen = porkchop(**long, revolutions=[0, 1, 2]), porkchop(**long)
    assert (each.transfer_type.values - 1) // 2 == about([0, 1, 2])
    assert chosen.revolutions == 1 and chosen.total_dv == about(each.total_dv.min(), abs=1e-6)
    assert "revolutions: 1" not in caplog.text
    ts.porkchop(**RIDGE | long)
    assert "With revolutions: 1 and branch: high" in caplog.text


def test_dsm_margin_limits_the_burn_date_and_a_note_says_when_no_date_is_left(caplog):
    ds = porkchop(dsm_margin=[10, 130, 140])
    days = (ds.dsm_date.values - np.datetime64("2026-11-10")) / np.timedelta64(1, "D")
    assert days[0] < 120 and 130 <= days[1] < 130.001 and np.isnan(days[2])
    assert "leaves no room for a burn" in caplog.text


def test_a_c3_that_nothing_meets_is_a_status_and_a_note(caplog):
    assert status_of(ts.porkchop(**RIDGE, max_c3=[5, 300])).tolist() == ["above_max_c3", "ok"]
    assert "max_c3" not in caplog.text
    ts.porkchop(**RIDGE, max_c3=5)
    assert "meets the max_c3 of 5 km²/s²: the least C3 is 245.1" in caplog.text


def test_juno_is_a_continuous_trajectory_close_to_the_real_mission():
    wanted = ["period_1", "inclination_2", "min_sun_distance", "min_sun_distance_2", "total_dv"]
    wanted += ["c3", "dsm_dv_1", "dsm_dv_2", "dsm_date_1", "dsm_sun_distance_1", "altitude_1"]
    ds = ts.run(JUNO | {"outputs": wanted})
    assert ds.c3 <= 31.1 and ds.dsm_dv_2 == 0 and ds.altitude_1 >= 559
    assert ds.total_dv == about(0.344 + 0.388, abs=0.005)  # as flown
    assert abs(ds.dsm_date_1 - np.datetime64("2012-09-14")) < np.timedelta64(5, "D")

    rows = ts.trajectory(ds, "juno.oem", step=0.25)
    (leg, date, at_burn, burn), (_, met, past, turn), (_, end, last, _) = propagate_rows(rows)
    assert (leg, date) == (1, ds.dsm_date_1) and norm(burn) == about(ds.dsm_dv_1, abs=1e-9)
    assert norm(at_burn[:3]) == about(ds.dsm_sun_distance_1, rel=1e-9)
    earth = planet(399, met)
    assert norm(past[:3] - earth[:3]) < 1 and norm(last[:3] - planet(5, end)[:3]) < 10
    before, after = past[3:] - earth[3:], past[3:] + turn - earth[3:]
    assert norm(before) == about(norm(after), abs=1e-6)
    sine = norm(turn) / (2 * norm(before))
    assert (1 / sine - 1) * 398600.4355 / norm(before) ** 2 - 6378.137 == about(
        ds.altitude_1, abs=0.01
    )

    distances = norm(rows[STATE[:3]].to_numpy())
    assert distances.min() == about(ds.min_sun_distance, rel=1e-5)
    assert distances[rows.leg == 2].min() == about(ds.min_sun_distance_2, rel=1e-5)
    assert spice.oscltx(past, 0, MU_SUN)[10] / 86400 == about(ds.period_1, rel=1e-8)
    on_ecliptic = spice.sxform("J2000", "ECLIPJ2000", 0) @ last
    assert np.degrees(spice.oscelt(on_ecliptic, 0, MU_SUN)[2]) == about(ds.inclination_2, abs=1e-6)
    assert len(oem.OrbitEphemerisMessage.open("juno.oem").segments) == 3
    labels = [line.get_label() for line in ts.plots.trajectory(ds).lines]
    assert "deep-space burn 2012-09-18, Δv 0.729 km/s" in labels


def test_the_case_report_shows_the_burn_and_no_date_where_there_is_none():
    words = [
        f"{name}={value}"
        for name, value in (RIDGE | CAPTURE | BURN).items()
        if name != "time_of_flight"
    ]
    assert "2027-03-01" in cli("case", "porkchop", *words, "time_of_flight=270").out
    (case,) = json.loads(cli("case", "porkchop", *words, "time_of_flight=295", "--json").out)
    assert case["dsm_dv"] == 0 and case["dsm_date"] is None


@pytest.mark.parametrize(
    ("legs", "inputs", "message"),
    [
        ([{"resonance": "2:1", "v_inf": 6, "crank": 0, **BURN}], {}, "resonant leg is one conic"),
        ([{"to": "mars", "time_of_flight": 200, "deep_space_burns": 3}], {}, "0 to 2"),
        ([{"to": "mars", "time_of_flight": 200}], {"dsm_margin": 5}, "needs deep_space_burns"),
        ([{"to": "mars", "date": "2026-01-01"}], {}, "not after the start"),
        ([{"to": "mars", "date": "2027-09-01", "time_of_flight": 200}], {}, "conflict"),
    ],
)
def test_a_leg_that_makes_no_sense_is_refused(legs, inputs, message):
    with pytest.raises(ts.StudyError, match=message):
        ts.run(
            {
                "model": "tour",
                "legs": legs,
                "inputs": {"origin": "earth", "departure": "2026-11-10", **inputs},
            }
        )


def test_older_studies_keep_their_own_uses_of_the_new_names(caplog):
    caplog.set_level(logging.INFO)
    own = ts.run({"model": "porkchop", "inputs": RIDGE, "derived": {"dsm_dv": "0.05 * v_inf"}})
    assert own.dsm_dv == about(0.05 * own.c3**0.5)
    Path("cases.csv").write_text(
        "time_of_flight_1,date_1,period_1,c3_max,dsm_dv\n150,2030-01-01,7,8,9\n"
    )
    inputs = {"origin": "earth", "departure": "2028-03-01", "to_1": "venus", "to_2": "mars"}
    ds = ts.run(
        {"model": "tour", "cases": "cases.csv", "inputs": inputs | {"time_of_flight_2": 200}}
    )
    assert [ds[name].item() for name in ("period_1", "c3_max", "dsm_dv")] == [7, 8, 9]
    assert ds.date_1 == np.datetime64("2028-07-29") and "case_date_1" in ds.coords


def historical_tour(departure, *legs):
    inputs = {"origin": "earth", "departure": departure, "departure_mode": "launcher"}
    legs = [{"to": to, "date": date, **(more[0] if more else {})} for to, date, *more in legs]
    return ts.run({"model": "tour", "inputs": inputs | {"arrival_mode": "flyby"}, "legs": legs})


def test_historical_tours_have_about_their_real_burns_and_altitudes():
    cassini = historical_tour(
        *("1997-10-15T12:00", ("venus", "1998-04-26T12:00"), ("venus", "1999-06-24T20:00", BURN)),
        *(("earth", "1999-08-18T03:00"), ("jupiter", "2000-12-30T12:00"), ("saturn", "2004-07-01")),
    )
    assert cassini.feasible and cassini.dsm_dv == about(0.450, rel=0.02)
    clipper = historical_tour(
        *("2024-10-14T12:00", ("mars", "2025-03-01T17:57"), ("earth", "2026-12-03T12:00", BURN)),
        ("jupiter", "2030-04-15"),
    )
    assert clipper.feasible and clipper.altitude_1 == about(884, abs=10)
    galileo = historical_tour(
        *("1989-10-18T12:00", ("venus", "1990-02-10T12:00"), ("earth", "1990-12-08T12:00")),
        *(("earth", "1992-12-08T12:00", BURN), ("jupiter", "1995-12-07T12:00")),
    )
    assert galileo.feasible and galileo.altitude_1 == about(16000, rel=0.01)
    voyager = historical_tour(
        *("1977-08-20T12:00", ("jupiter", "1979-07-09T12:00"), ("saturn", "1981-08-25T12:00")),
        *(("uranus", "1986-01-24T12:00"), ("neptune", "1989-08-25T12:00")),
    )
    assert voyager.feasible and voyager.altitude_3 == about(81500, rel=0.01)
