"""The differential corrector's transfers, against DOP853 and a separate solver's solutions."""

import json
import re
from dataclasses import replace
from pathlib import Path

import nbody
import numpy as np
import pytest
from oracles import norm, unit
from support import LUNAR, angle_difference, cli, mars, status_of, vector, vectors, write

import tradespace as ts
from tradespace.bodies.constants import BODIES
from tradespace.dynamics import collocation
from tradespace.export import continuity
from tradespace.export.flight import Flight
from tradespace.trajectories.corrector import transfers

STATES = vectors("r", "v", "arrival_r", "arrival_v")
RETURN = {"origin": "moon", "target": "earth", "altitude": 100, "inclination": 90}
RETURN |= {"arrival_mode": "entry", "entry_altitude": 122, "entry_flight_path_angle": -6.5}
RETURN |= {"arrival_altitude": None, "arrival_inclination": 40}
ONE = {"departure": "2027-03-10T06:00", "time_of_flight": 4.0}
SIDES = {"opportunity": [1, 2], "b_plane_angle": [90, 270]}


def lunar(outputs=None, **inputs):
    merged = {k: v for k, v in (LUNAR["inputs"] | inputs).items() if v is not None}
    return ts.run({"model": "porkchop", "inputs": merged, "outputs": outputs})


def test_the_collocation_is_exact_for_polynomials():
    table = collocation.weights()
    firsts = collocation.TO_POSITIONS, collocation.TO_VELOCITIES, collocation.TO_SUMS
    nodes, (twice, once, sums) = table[0], (table[first : first + 16] for first in firsts)
    for n in range(16):
        assert nodes**n @ once == pytest.approx(nodes ** (n + 1) / (n + 1), abs=2e-16)
        assert nodes**n @ twice == pytest.approx(nodes ** (n + 2) / (n + 1) / (n + 2), abs=1e-16)
    assert nodes**31 @ sums[:, 0] == pytest.approx(1 / 32, rel=1e-14)
    assert nodes**30 @ sums[:, 1] == pytest.approx(1 / 31 / 32, rel=1e-14)
    tail = sums[:, collocation.TAIL : collocation.TAIL + 2]
    assert np.abs(nodes**13 @ tail).max() < 1e-14 < np.abs(nodes**14 @ tail[:, 0])


@pytest.mark.parametrize(
    ("inputs", "burns"),
    [
        (
            {"departure": "2028-09-02T12:00", "time_of_flight": 3, "altitude": 200}
            | {"inclination": 32, "arrival_altitude": 110, "arrival_inclination": 160},
            [
                3.1650784,
                0.9251848,
                3.1651875,
                0.9253223,
                3.1656108,
                0.9575535,
                3.1658838,
                0.9583509,
            ],
        ),
        (
            {"target": "mars", "dynamics": "integrated", "departure": "2026-11-01"}
            | {"time_of_flight": 305, "inclination": 35, "arrival_altitude": 400}
            | {"arrival_inclination": 75, "arrival_apoapsis_altitude": 33800},
            [
                3.6330263,
                0.8810031,
                3.6331625,
                0.8814366,
                3.6333087,
                0.8808596,
                3.6334308,
                0.8812859,
            ],
        ),
    ],
)
def test_all_four_solutions_match_a_reference_and_the_cheapest_is_chosen(inputs, burns):
    """The Δv come from a separate solver: Newton's method over SciPy's DOP853, at a tolerance
    of 3e-14, on DE440."""
    four, best = lunar(**inputs, **SIDES), lunar(**inputs)
    found = sorted(zip(four.departure_dv.values.flat, four.arrival_dv.values.flat, strict=True))
    assert np.ravel(found) == pytest.approx(burns, abs=2e-7)
    assert best.total_dv == four.total_dv.min()
    again = lunar(
        **inputs, opportunity=int(best.opportunity), b_plane_angle=best.b_plane_angle.item() + 3
    )
    assert again.total_dv == best.total_dv and again.b_plane_angle == best.b_plane_angle


@pytest.mark.parametrize(
    "inputs", [{}, {"oblateness": True}, RETURN, RETURN | {"oblateness": True}]
)
def test_the_departure_state_propagates_to_the_requested_arrival(inputs):
    ds, is_return = lunar(**ONE, **inputs), "entry_altitude" in inputs
    rows, epoch = ts.trajectory(ds), nbody.seconds(ONE["departure"])
    poles = {
        "earth": np.eye(3)[2],
        "moon": BODIES["moon"].spin.pole(epoch + 4 * 86400 * (not is_return)),
    }
    oblateness = {"earth": 1.08262668e-3 * 6378.1363**2, "moon": 2.0321568e-4 * 1738**2}
    oblate_bodies = [
        (name, oblateness[name], poles[name]) for name in poles if "oblateness" in inputs
    ]
    assert nbody.error_between(rows, 0, -1, oblate_bodies=oblate_bodies)[0] < 0.005
    ends = [("earth", 6378.1366 + 185, 0, 28.5), ("moon", 1837.4, 0, 90)]
    ends = [ends[1], ("earth", 6378.1366 + 122, -6.5, 40)] if is_return else ends
    for (_, row), (body, radius, flight_path_angle, inclination) in zip(
        rows.iloc[[0, -1]].iterrows(), ends, strict=True
    ):
        r, v = row[nbody.STATE].to_numpy(float).reshape(2, 3)
        assert row.center == body and norm(r) == pytest.approx(radius, abs=1e-9)
        assert np.degrees(np.arcsin(unit(r) @ unit(v))) == pytest.approx(
            flight_path_angle, abs=1e-9
        )
        assert np.degrees(np.arccos(unit(np.cross(r, v)) @ poles[body])) == pytest.approx(
            inclination
        )
    assert rows.attrs["total_dv"] == pytest.approx(ds.total_dv.item(), abs=1e-12)
    assert [e["event"] for e in rows.attrs["events"]] == [
        "departure",
        "entry" if is_return else "capture",
    ]


def test_a_negative_c3_points_to_apogee_and_a_launch_joins_that_ellipse():
    ds = lunar(["c3", "rla", "dla", "departure_raan", "departure_dv", "v_inf", *STATES], **ONE)
    r, v = vector(ds, "r"), vector(ds, "v")
    assert ds.c3 == pytest.approx(v @ v - 2 * nbody.GM[399] / norm(r)) and np.isnan(ds.v_inf)
    aim = {name: ds[name].item() for name in ("c3", "rla", "dla")}
    burn = ts.injection(
        **aim,
        altitude=185,
        inclination=28.5,
        raan=ds.departure_raan.item(),
        outputs=["dv", *STATES[:6]],
    )
    assert burn.dv == pytest.approx(ds.departure_dv.item(), abs=1e-10)
    assert vector(burn, "r") == pytest.approx(r, abs=1e-3)
    assert vector(burn, "v") == pytest.approx(v, abs=1e-6)


@pytest.mark.parametrize("inputs", [{}, RETURN, {"inclination": 90, "arrival_inclination": 160}])
def test_every_cell_of_a_month_converges(inputs):
    departure = {"start": "2028-01-01", "stop": "2028-01-31", "step": 1.5}
    assert lunar(departure=departure, time_of_flight=[2.5, 4, 5.5, 7], **inputs).feasible.all()


LOW_RETURN = {"origin": "moon", "target": "earth", "altitude": 100, "inclination": 90}
LOW_RETURN |= {"arrival_altitude": 100, "arrival_inclination": 40}


@pytest.mark.parametrize("inputs", [{}, RETURN, LOW_RETURN])
def test_every_first_state_of_a_month_arrives_under_another_integrator(inputs):
    month = {"start": "2027-09-01", "stop": "2027-09-28", "step": 1}
    ds = lunar(STATES, departure=month, time_of_flight=4, **inputs)
    origin, target = ("moon", "earth") if inputs else ("earth", "moon")
    assert ds.feasible.all() and ds.departure.size == 28
    for date in ds.departure.values:
        cell = ds.sel(departure=date)
        first = np.append(vector(cell, "r"), vector(cell, "v"))
        last = nbody.propagate(first, origin, nbody.seconds(date), 4 * 86400, target, rtol=1e-11)
        assert norm(last[:3] - vector(cell, "arrival_r")) < 0.1, date


def test_a_path_that_misses_its_own_last_state_is_not_exported(monkeypatch):
    ds, solve = lunar(**ONE), transfers.solve

    def moved(*asked):
        found = solve(*asked)
        found[0] += 0.1  # km, in r_x
        return found

    monkeypatch.setattr(transfers, "solve", moved)
    with pytest.raises(ts.RunError, match="leg 1 of this trajectory is discontinuous"):
        ts.trajectory(ds, "path.oem")
    assert not Path("path.oem").exists()


def test_a_conic_that_misses_its_end_is_not_exported():
    flight = Flight(
        *("circle", "sun", 1.0, "ICRF", np.datetime64("2030-01-01", "us")),
        *(np.array([1e3, 0, 0]), np.array([0, 1e-3**0.5, 0]), (1,)),
        duration=np.timedelta64(round(1e6 * np.pi * 1e3**1.5), "us"),
    )
    continuity.check_conics([replace(flight, end=np.array([-1e3, 0, 0]))])
    for end in ([-1e3, 2, 0], [np.nan, 0, 0]):
        with pytest.raises(ts.RunError, match="discontinuous"):
            continuity.check_conics([replace(flight, end=np.array(end))])


def test_an_inclination_below_the_moons_declination_is_ruled_out_quickly(monkeypatch):
    results, solve = [], transfers.solve
    monkeypatch.setattr(transfers, "solve", lambda *a: results.append(x := solve(*a)) or x)
    ds = lunar(
        **ONE | {"departure": "2028-01-05", "inclination": {"start": 15, "stop": 35, "step": 0.1}}
    )
    moon = unit(nbody.body_state("moon", "earth", nbody.seconds("2028-01-09"))[:3])
    first = ds.inclination[ds.feasible].min()
    assert first == pytest.approx(np.degrees(abs(np.arcsin(moon[2]))), abs=1.0)
    expected = np.where(ds.inclination < first, "declination_above_inclination", "ok")
    assert (status_of(ds) == expected).all() and ds.total_dv[~ds.feasible].isnull().all()
    assert np.hstack(results)[-1].max() < 400  # half arcs propagated; the limit is 1,600


def test_an_inclination_that_is_left_out_is_the_cheapest():
    swept = {"start": 2, "stop": 178, "step": 4}
    for name in ("inclination", "arrival_inclination"):
        free, every = lunar(**ONE, **{name: None}), lunar(**ONE, **{name: swept})
        assert -1e-3 < free.total_dv - every.total_dv.min() < 1e-6
        assert lunar(**ONE, **{name: free[name].item()}).total_dv == pytest.approx(
            free.total_dv.item(), abs=1e-7
        )
    aimed = lunar(**ONE, arrival_inclination=None, b_plane_angle=40)
    tilt, declination = np.radians([aimed.arrival_inclination, aimed.arrival_declination])
    assert np.cos(tilt) == pytest.approx(np.cos(np.radians(40)) * np.cos(declination))


def test_a_mars_map_stays_near_its_conics_and_one_cell_propagates_to_periapsis():
    dates = {"departure": ["2026-10-20", "2026-11-05"], "arrival": ["2026-11-01", "2027-09-01"]}
    conic, flown = (ts.run(mars(**dates, dynamics=kind)) for kind in ("conic", "integrated"))
    assert status_of(flown)[1, 0] == "no_transfer" and flown.total_dv[1, 0].isnull()
    assert flown.feasible[:, 1].all()
    assert (np.abs(flown.total_dv - conic.total_dv)[:, 1] < 0.02).all()
    assert (np.abs(flown.inclination - np.abs(flown.dla))[:, 1] < 1e-6).all()
    assert (angle_difference(flown.rla, conic.rla)[:, 1] < 1).all()
    rows = ts.trajectory(conic, "path.oem", dynamics="integrated")
    assert rows.equals(ts.trajectory(flown)) and [*rows.center.unique()] == ["earth", "sun", "mars"]
    out = (rows.center == "sun").argmax()
    assert (
        nbody.error_between(rows, 0, out)[0] < 1e-3 and nbody.error_between(rows, out, -1)[0] < 0.1
    )
    assert Path("path.oem").read_text().count("CENTER_NAME") == 3


def test_a_note_warns_that_a_giant_planets_capture_orbit_ignores_j2(caplog):
    lunar(**ONE, oblateness=True)
    assert "J2 is worth" not in caplog.text
    trip = {"target": "jupiter", "departure": "2029-01-01", "time_of_flight": 900}
    trip |= {"arrival_altitude": 4000, "arrival_inclination": None, "inclination": None}
    ds = lunar(**trip, dynamics="integrated", oblateness=[False, True])
    said = float(re.search(r"At jupiter, J2 is worth up to (\d+) m/s", caplog.text)[1])
    assert 0.25 * said < 1e3 * abs(ds.arrival_dv[1] - ds.arrival_dv[0]) < said


def test_a_cell_that_does_not_converge_has_no_values():
    ds = lunar(time_of_flight=[4, 400], departure="2028-01-01")
    assert status_of(ds).tolist() == ["ok", "not_converged"]
    outputs = ds.drop_vars(["arrival", "status", "feasible"]).isel(time_of_flight=1)
    assert all(each.isnull() for each in outputs.data_vars.values())
    with pytest.raises(ts.StudyError, match="not_converged"):
        ts.trajectory(ds, at={"time_of_flight": 400})


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"dynamics": "conic"}, "always integrated"),
        ({"origin": "venus"}, "Earth alone"),
        ({"target": ["moon", "mars"]}, "dynamics: integrated"),
        ({"target": "mars", "dynamics": ["conic", "integrated"]}, "whole study"),
        ({"raan": 5}, "cannot use raan"),
        ({"deep_space_burns": 1}, "a lunar transfer is direct"),
        ({"arrival_mode": "entry"}, "entry_flight_path_angle"),
        ({"arrival_mode": "rendezvous"}, "capture, flyby or entry"),
        ({"revolutions": 1}, "direct"),
        ({"oblateness": "perhaps"}, "neither true nor false"),
        ({"origin": "emb", "target": "mars", "dynamics": "integrated"}, "Name earth"),
    ],
)
def test_inputs_that_an_integrated_transfer_cannot_use_are_refused(inputs, words):
    with pytest.raises(ts.StudyError, match=words):
        lunar(**inputs)


def test_the_command_line_stores_exports_and_reprints_a_lunar_study():
    study = {"model": "porkchop", "body": "earth", "inputs": LUNAR["inputs"] | ONE}
    study["inputs"]["oblateness"] = [False, True]
    assert cli("run", write(study), "-o", "out").code == 0
    ds = ts.load("out")
    assert ds.identical(ts.run(study)) and ds.total_dv[0] != ds.total_dv[1]
    printed = cli("study", "out", "--at", "oblateness=true").out
    assert ts.run(write(printed)).total_dv == ds.total_dv[1]
    assert "capture" in cli("trajectory", "out", "moon.opm").err
    arguments = (f"{name}={value}" for name, value in (LUNAR["inputs"] | ONE).items())
    (case,) = json.loads(cli("case", "porkchop", *arguments, "--json", "--plot", "case.png").out)
    assert case["total_dv"] == ds.total_dv[0] and case["arrival_c3"] > 0 > case["c3"]


def test_case_columns_named_like_integrated_inputs_stay_labels():
    cases = {"time_of_flight": [300], "opportunity": ["2026 type II"], "dynamics": ["rough"]}
    ds = ts.run(mars(departure="2026-11-01", arrival=None) | {"cases": cases})
    assert ds.opportunity.item() == "2026 type II" and len(ts.trajectory(ds)) == 301
