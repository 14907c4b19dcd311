"""Tours, checked against published flybys, mpmath, per-leg porkchops and crank-angle scans."""

from itertools import pairwise

import mpmath
import numpy as np
import oem
import pytest
from orbit_files import spice
from support import cli, status_of

import tradespace as ts
from tradespace.astro.flyby import gravity_assist
from tradespace.native.runtime.schedule import Schedule
from tradespace.native.tracing.recorder import trace

START = {"origin": "earth", "departure": "2029-12-10T20:24:00"}
VEEGA = [
    {"to": "venus", "time_of_flight": 158.06},
    {"to": "earth", "time_of_flight": 339.23},
    {"to": "earth", "resonance": "2:1"},
    {"to": "jupiter", "time_of_flight": 1095.96},
]
ROUND_TRIP = [
    {"to": "mars", "time_of_flight": 198, "stay": 552, "altitude": 250, "apoapsis_altitude": 33800},
    {"to": "earth", "time_of_flight": 196},
]


def run(legs, inputs=START, **keys):
    return ts.run({"model": "tour", "inputs": inputs, "legs": legs} | keys)


def earth_at(date):
    seconds = (date - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "s")
    return spice.spkgps(399, seconds, "J2000", 10)[0]


def assist(mu, before, after):
    columns = [*np.transpose(before), *np.transpose(after)]
    columns += [np.linalg.norm(column, axis=1) for column in (before, after)]
    given = {str(k): np.ascontiguousarray(column, float) for k, column in enumerate(columns)}

    def traced(values):
        v = list(values.values())
        return gravity_assist.assist(mu, tuple(v[:3]), v[6], tuple(v[3:6]), v[7])._asdict()

    axes, wanted = dict.fromkeys(given, frozenset([0])), gravity_assist.Assist._fields
    schedule = Schedule(trace(traced, given), axes, dict.fromkeys(wanted, np.float64))
    return schedule.evaluate(given, [len(before)], 1)


def test_tudats_powered_flybys():
    """The cases are from unitTestGravityAssistRoutines: Cassini1 at Venus, and a slow approach."""
    planet = np.array([[32.851224953746, -11.6187310059974, -2.05504615890989], [35, 0, 0]])
    before = [[34.2164827530912, -15.1701440677825, 0.395792122152361], [35.00001, 0, 0]]
    after = [[37.9542431376052, -14.0930467234774, -5.75353728279429], [35, 1, 0]]
    flyby = assist(324860.0, before - planet, after - planet)
    np.testing.assert_allclose(flyby["dv"], [1.09064622870007, 0.96637867363], atol=1e-10, rtol=0)


def test_the_common_periapsis_gives_the_turn_at_any_speeds():
    random = np.random.default_rng(1)
    a, b = 10 ** random.uniform(-4, 2, (2, 300))
    near = 10 ** random.uniform(-6, 0, 100)
    turn = np.concatenate([near, np.pi - near, random.uniform(0, np.pi, 100)])
    after = b[:, None] * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    radii = assist(4e5, a[:, None] * [1, 0, 0], after)["periapsis_radius"]
    with mpmath.workdps(40):
        for r, *speeds, wanted in zip(radii, a, b, turn, strict=True):
            achieved = sum(mpmath.asin(1 / (1 + mpmath.mpf(r) * v * v / 4e5)) for v in speeds)
            assert abs(achieved - wanted) < 1e-8 * min(wanted, np.pi - wanted)


def test_a_zero_turn_costs_the_whole_speed_change_and_a_180_degree_turn_costs_nothing():
    found = assist(4e5, [[3, 0, 0]] * 2, [[5, 0, 0], [-5, 0, 0]])
    assert found["dv"].tolist() == [2, 0] and found["periapsis_radius"].tolist() == [np.inf, 0]


def test_inspiration_mars():
    """The reference is Tito and others, IEEE Aerospace Conference, 2013."""
    legs = [{"to": "mars", "time_of_flight": 227.0272, "safe_altitude": [200, 300]}]
    ds = ts.tour(
        origin="earth",
        departure=2458123.799,
        legs=[*legs, {"to": "earth", "time_of_flight": 274.5472}],
        outputs=["v_inf", "v_inf_in_1", "v_inf_out_1", "arrival_v_inf"],
    )
    speeds = [
        ds[name].values[1] for name in ("v_inf", "v_inf_in_1", "v_inf_out_1", "arrival_v_inf")
    ]
    np.testing.assert_allclose(speeds, [6.22697, 5.4254, 5.4254, 8.91499], atol=1e-5)
    assert status_of(ds).tolist() == ["ok", "below_safe_altitude"]


def test_a_round_trip_is_two_porkchops():
    ds = run(ROUND_TRIP, {"origin": "earth", "departure": "2033-04-16", "inclination": 28.5})
    out = ts.porkchop(
        origin="earth",
        target="mars",
        departure="2033-04-16",
        time_of_flight=198,
        inclination=28.5,
        arrival_altitude=250,
        arrival_apoapsis_altitude=33800,
    )
    back = ts.porkchop(
        origin="mars",
        target="earth",
        departure="2035-05-06",
        time_of_flight=196,
        altitude=250,
        apoapsis_altitude=33800,
    )
    assert float(ds.total_dv) == pytest.approx(float(out.total_dv + back.total_dv), rel=1e-14)
    assert ds.arrival_dv_1 == out.arrival_dv and ds.departure_dv_1 == back.departure_dv
    assert (ds.date_1, ds.arrival, ds.time_of_flight) == (out.arrival, back.arrival, 946)


def test_end_modes_set_their_dv_and_only_burns_after_launch_use_propellant():
    modes = {"departure_mode": ["v_inf", "launcher"], "arrival_mode": ["rendezvous", "flyby"]}
    ds = run(
        VEEGA, START | modes | {"specific_impulse": 320}, vehicle={"table": [[0, 5e3], [50, 5e3]]}
    )
    np.testing.assert_allclose(ds.departure_dv[:, 0], [np.sqrt(ds.c3[0, 0]), 0])
    np.testing.assert_allclose(ds.arrival_dv[0], [ds.arrival_v_inf[0, 0], 0])
    spent = ds.powered_dv_1 + ds.powered_dv_3 + ds.arrival_dv
    np.testing.assert_allclose(ds.delivered_mass, 5e3 * np.exp(-spent / (320 * 9.80665e-3)))


def test_the_chosen_crank_is_the_best_of_a_fine_scan():
    times, feasible = [*range(700, 1400, 100)], 0
    for flight, safe_altitude in ((339.23, 300), (330, 300), (345, 3000), (320, 100)):
        legs = [VEEGA[0], {"to": "earth", "time_of_flight": flight}]
        resonant, last = (
            VEEGA[2] | {"safe_altitude": safe_altitude},
            VEEGA[3] | {"time_of_flight": times},
        )
        legs[0] = legs[0] | {"safe_altitude": 0}
        chosen = run([*legs, resonant, last])
        scan = {
            "v_inf": float(chosen.v_inf_in_2[0]),
            "crank": {"start": 0, "stop": 360, "step": 0.01},
        }
        scanned = run([*legs, resonant | scan, last])
        least = scanned.total_dv.where(scanned.feasible).min("crank_3")
        np.testing.assert_array_equal(chosen.feasible, least.notnull())
        gain = (least - chosen.total_dv).values[chosen.feasible]
        assert np.all((gain > -1e-12) & (gain < 5e-4))
        feasible += gain.size
    assert 5 < feasible < 28


def test_a_resonance_out_of_reach_is_no_transfer():
    legs = [{"to": "venus", "time_of_flight": 156}, {"resonance": "2:1"}, VEEGA[1]]
    assert status_of(run(legs, START | {"departure": "1997-11-03"})) == "no_transfer"


def test_the_trajectory_is_continuous_except_for_a_noted_jump_after_a_resonant_leg(caplog):
    ds = run(VEEGA)
    states = ts.trajectory(ds, "tour.oem", step=20)
    legs = [leg[["r_x", "r_y", "r_z"]].to_numpy() for _, leg in states.groupby("leg")]
    gaps = [np.linalg.norm(before[-1] - after[0]) for before, after in pairwise(legs)]
    assert max(*gaps[:2], np.linalg.norm(legs[2][-1] - legs[2][0])) < 0.01
    jump = np.linalg.norm(np.subtract(*(earth_at(ds[f"date_{k}"].values) for k in (2, 3))))
    assert gaps[2] == pytest.approx(jump, abs=0.01) and jump > 1000
    assert f"leg 3 ends where it began, {jump:,.0f} km" in caplog.text
    assert states.epoch.iloc[-1] == ds.arrival.values
    assert len(oem.OrbitEphemerisMessage.open("tour.oem").segments) == 4


def test_period_and_opportunities_agree_between_the_full_grid_and_the_search():
    inputs = {
        "origin": "earth",
        "departure": {"start": "2028-03-20", "stop": "2028-04-10", "step": 1},
    }
    legs = [
        {"to": "venus", "time_of_flight": {"start": 130, "stop": 170, "step": 2}},
        {"to": "mars", "time_of_flight": {"start": 190, "stop": 250, "step": 5}},
    ]
    full = run(legs, inputs)
    searched = run(legs, inputs, reduce={"minimize": "total_dv", "over": "legs"})
    for report in (lambda ds: ts.period(ds, days=5), ts.opportunities):
        best = report(searched)
        assert "time_of_flight_2" in best and best.equals(report(full)[best.columns])
    assert best.total_dv.tolist() == [full.total_dv.where(full.feasible).min()]
    for name, result in (("full", full), ("searched", searched)):
        ts.save(result, name)
        assert cli("period", name, "--days", 5, "--plot", f"{name}.svg").code == 0


ROCK = {"name": "rock", "a": 1.4, "e": 0.2, "i": 3, "node": 1, "peri": 5, "tp": "2030-01-01"}


@pytest.mark.parametrize(
    ("legs", "message"),
    [
        ([], "a tour has 1 to 20 legs"),
        ([VEEGA[0] | {"tof": 3}], r"legs\[0\].tof: unknown key"),
        ([VEEGA[0] | {"safe_altitude": 3}], "arrival_safe_altitude instead"),
        ([{"time_of_flight": 100}], r"legs\[0\].to: this leg has no destination"),
        ([VEEGA[0], {"to": "mars", "time_of_flight": -1}], r"legs\[1\].time_of_flight"),
        ([VEEGA[0], {"to": "mars", "time_of_flight": 3e5}], r"legs\[1\].*covers only"),
        ([VEEGA[0], VEEGA[2], VEEGA[3]], "returns to the body that it left"),
        ([{"resonance": "1:1", "crank": 3}], "nothing determines its v_inf"),
        (
            [VEEGA[0] | {"stay": 9}, {"resonance": "1:1", "v_inf": 3}],
            "nothing determines its crank",
        ),
        ([*VEEGA[:2], VEEGA[2] | {"v_inf": 3}, VEEGA[3]], r"legs\[2\].v_inf: after a flyby"),
        ([VEEGA[0] | {"altitude": 500}, VEEGA[1]], "altitude_1 needs stay_1"),
        ([VEEGA[0] | {"to": ROCK}, VEEGA[1]], "rock has no gravity"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_error_names_the_invalid_leg(legs, message):
    with pytest.raises(ts.StudyError, match=message):
        run(legs)
