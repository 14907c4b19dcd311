"""Studies of integrated tours, manoeuvres, small bodies and B-plane targets, against DOP853."""

from itertools import pairwise

import nbody
import numpy as np
import pytest
from oracles import norm, unit
from support import CAPTURE, JUNO, LUNAR, status_of, vector, vectors

import tradespace as ts

INTEGRATED = {"dynamics": "integrated"}
MARS = {"origin": "earth", "target": "mars", "departure": "2026-11-10", "time_of_flight": 276}
ROCK = {"name": "rock", "e": 0.2, "a": 1.4, "i": 3, "node": 10, "peri": 5, "tp": 2461300.5}
STATES = vectors("r", "v", "arrival_r", "arrival_v")


def miss_after_burns(rows):
    """The km by which the first state, given only the listed burns, misses the last row."""
    state, centre = rows[nbody.STATE].to_numpy()[0], rows.center[0]
    events = rows.attrs["events"]
    for event, following in pairwise(events):
        end_centre = rows.center.iloc[-1] if following is events[-1] else "sun"
        start, end = (nbody.seconds(each["date"]) for each in (event, following))
        state, centre = nbody.propagate(state, centre, start, end - start, end_centre), end_centre
        state[3:] += [following[f"dv_{axis}"] for axis in "xyz"]
    return norm(state[:3] - rows[nbody.STATE].to_numpy()[-1, :3])


@pytest.mark.parametrize("burns", [1, 2])
def test_an_integrated_porkchop_keeps_its_manoeuvres_and_constraints(burns):
    dates = {"departure": "2030-01-01", "time_of_flight": 900} if burns == 2 else {}
    inputs = MARS | CAPTURE | dates | {"deep_space_burns": burns}
    study = {"model": "porkchop", "constraints": {"c3": {"max": 9}}}
    conic, ds = (ts.run(study | {"inputs": inputs | more}) for more in ({}, INTEGRATED))
    assert ds.feasible and ds.c3 <= 9 and abs(ds.total_dv - conic.total_dv) < 0.06
    rows = ts.trajectory(ds, step=200)
    made = [event["dv"] for event in rows.attrs["events"] if event["event"] == "deep_space_burn"]
    assert len(made) == burns and sum(made) == pytest.approx(ds.dsm_dv.item())
    assert rows.attrs["total_dv"] == pytest.approx(ds.total_dv.item())
    assert miss_after_burns(rows) < 10


def test_a_synodic_period_of_manoeuvres_converges_identically_in_any_chunks():
    dates = {"departure": {"start": "2026-01-01", "stop": "2028-02-20", "step": 26}}
    inputs = MARS | CAPTURE | dates | {"deep_space_burns": 1, "time_of_flight": [200, 330]}
    study = {"model": "porkchop", "inputs": inputs | INTEGRATED}
    ds, conic = ts.run(study), ts.run(study | {"inputs": inputs})
    assert ds.feasible.all() and np.abs(ds.total_dv / conic.total_dv - 1).max(skipna=False) < 0.02
    assert ts.run(study, chunk_cells=7, threads=1).identical(ds)


def test_a_year_of_integrated_departures_reaches_a_small_body():
    dates = {"departure": {"start": "2026-01-01", "stop": "2026-12-31", "step": 30}}
    inputs = MARS | dates | {"target": ROCK, "time_of_flight": 300}
    study = {"model": "porkchop", "inputs": inputs | INTEGRATED}
    ds = ts.run(study | {"outputs": [*STATES, "arrival_v_inf"]})
    assert ds.feasible.all()
    conic = ts.run(study | {"inputs": inputs})
    for date in ds.departure.values:
        cell, last = ds.sel(departure=date), ts.trajectory(conic.sel(departure=date)).iloc[-1]
        first = np.append(vector(cell, "r"), vector(cell, "v"))
        reached = nbody.propagate(
            first, "earth", nbody.seconds(date), 300 * 86400, "sun", rtol=1e-11
        )
        assert norm(reached[:3] - last[["r_x", "r_y", "r_z"]].to_numpy(float)) < 1
        assert norm(vector(cell, "arrival_v")) == pytest.approx(cell.arrival_v_inf.item())


def test_a_path_can_leave_a_small_body():
    inputs = {"origin": ROCK, "target": "earth", "departure": "2027-09-01", "time_of_flight": 250}
    ds = ts.porkchop(**inputs, **INTEGRATED)
    assert ds.feasible and abs(ds.total_dv - ts.porkchop(**inputs).total_dv) < 0.1
    assert miss_after_burns(ts.trajectory(ds, step=100)) < 1


def test_an_integrated_tour_has_the_outputs_of_the_path_that_it_exports():
    dates = {"departure": ["2011-08-05T16:25", "2011-08-15"], "inclination": 30}
    ds = ts.run(JUNO | {"inputs": JUNO["inputs"] | dates | INTEGRATED})
    assert ds.feasible.all() and (ds.c3 <= 31.1).all() and (ds.altitude_1 >= 559).all()
    cell = ds.isel(departure=1)
    rows = ts.trajectory(cell, step=200)
    events = {event["event"]: event for event in reversed(rows.attrs["events"])}
    assert rows.attrs["total_dv"] == pytest.approx(cell.total_dv.item(), abs=1e-6)
    assert events["flyby"]["altitude"] == pytest.approx(cell.altitude_1.item())
    shift = (np.datetime64(events["flyby"]["date"]) - cell.date_1) / np.timedelta64(1, "D")
    assert shift == pytest.approx(cell.date_shift_1.item(), abs=1e-10)
    assert np.datetime64(events["deep_space_burn"]["date"]) == cell.dsm_date_1
    first_leg = rows[rows.leg == 1]
    first_leg.attrs["events"] = [event for event in rows.attrs["events"] if event["leg"] == 1]
    assert miss_after_burns(first_leg) < 10


def b_plane(mu, r, v, pole):
    """B·T and B·R, by Kizner's definition."""
    h = np.cross(r, v)
    e = np.cross(v, h) / mu - unit(r)
    s = unit(e) / norm(e) + np.sqrt(1 - 1 / (e @ e)) * unit(np.cross(h, e))
    b, t = np.cross(s, h) / np.sqrt(v @ v - 2 * mu / norm(r)), unit(np.cross(s, pole))
    return b @ t, b @ np.cross(s, t)


@pytest.mark.parametrize("more", [{}, {"deep_space_burns": 1, "time_of_flight": 270}, "lunar"])
def test_an_integrated_path_meets_a_b_plane_target(more):
    inputs = MARS | more if more != "lunar" else LUNAR["inputs"] | {"departure": "2027-03-10"}
    inputs = {k: v for k, v in inputs.items() if not k.startswith("arrival_")}
    inputs |= {"time_of_flight": 4} if more == "lunar" else {}
    aim = {"b_dot_t": -6000, "b_dot_r": 7000}
    outputs = [*STATES, "arrival_periapsis_altitude", "arrival_inclination"]
    ds = ts.run({"model": "porkchop", "inputs": inputs | aim | INTEGRATED, "outputs": outputs})
    target, seconds = inputs["target"], inputs["time_of_flight"] * 86400
    assert miss_after_burns(ts.trajectory(ds, step=100)) < 1
    r, v = vector(ds, "arrival_r"), vector(ds, "arrival_v")
    pole = ts.bodies.constants.BODIES[target].spin.pole(
        nbody.seconds(inputs["departure"]) + seconds
    )
    found = b_plane(nbody.GM[nbody.NAIF[target]], r, v, np.array(pole))
    assert found == pytest.approx([-6000, 7000], abs=0.01)


def test_b_dot_t_and_b_dot_r_stand_for_an_altitude_and_an_angle():
    arrival = {"body": "mars", "leg": "arrival", "c3": 7, "rla": 40, "dla": 12}
    names = ["b_dot_t", "b_dot_r", "inclination", "raan"]
    one = ts.hyperbola(**arrival, altitude=500, b_plane_angle=[20, 250], outputs=names)
    for k in range(2):
        aim = {name: one[name][k].item() for name in names[:2]}
        other = ts.hyperbola(**arrival, **aim, outputs=[*names[2:], "altitude"])
        expected = [one.inclination[k].item(), one.raan[k].item(), 500]
        assert [other.inclination, other.raan, other.altitude] == pytest.approx(expected)


def test_a_b_plane_target_inside_the_planet_is_an_impact():
    ds = ts.porkchop(**MARS, b_dot_t=[1000, 9000], b_dot_r=0)
    assert status_of(ds).tolist() == ["impact", "ok"]
    speed, mu = ds.arrival_v_inf[1].item(), 42828.37
    radius = np.hypot(mu / speed**2, 9000) - mu / speed**2
    assert ds.arrival_periapsis_altitude[1] == pytest.approx(radius - 3396.19, abs=0.01)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"b_dot_t": 9000}, "b_dot_r"),
        ({"b_dot_t": 9000, "b_dot_r": 0, "arrival_mode": "entry"}, "flight path angle"),
        ({"b_dot_t": 9000, "b_dot_r": 0, "b_plane_angle": 5}, "b_plane_angle"),
        ({"b_dot_t": 9000, "b_dot_r": 0, "arrival_altitude": 500}, "arrival_altitude"),
        ({"b_dot_t": 9000, "b_dot_r": 0, "arrival_inclination": 50}, "arrival_inclination"),
    ],
)
def test_an_incomplete_or_conflicting_b_plane_target_is_refused(inputs, words):
    with pytest.raises(ts.StudyError, match=words):
        ts.porkchop(**MARS, **inputs)
