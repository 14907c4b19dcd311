"""Tours integrated by multiple shooting, with each segment checked by an independent integrator."""

import re
from pathlib import Path

import nbody
import numpy as np
import pytest
from oracles import norm
from support import JUNO, cli, write

import tradespace as ts

VEEGA = {
    "model": "tour",
    "inputs": {"origin": "earth", "departure": "2029-11-27"}
    | {"arrival_altitude": 4000, "arrival_apoapsis_altitude": 8e6},
    "legs": [
        {"to": "venus", "time_of_flight": {"start": 160, "stop": 190, "step": 1}},
        {"to": "earth", "time_of_flight": {"start": 300, "stop": 340, "step": 1}},
        {"resonance": "2:1"},
        {"to": "jupiter", "time_of_flight": {"start": 800, "stop": 1000, "step": 50}},
    ],
    "reduce": {"minimize": "total_dv"},
}


def repeated_epochs(rows):
    """The rows that share the previous row's epoch: burns, flybys and changes of centre."""
    return np.flatnonzero(rows.epoch.diff().dt.total_seconds() == 0)


def jumps_at(rows, after):
    """The change of state at each of the rows `after`, except where the central body changes."""
    same = [k for k in after if rows.center[k] == rows.center[k - 1]]
    return rows[nbody.STATE].diff().loc[same].to_numpy()


def test_venus_earth_earth_is_continuous_above_its_floors_and_near_the_conic():
    conic = ts.run(VEEGA)
    rows = ts.trajectory(conic, dynamics="integrated", step=50)
    events, after = rows.attrs["events"], repeated_epochs(rows)
    assert abs(rows.attrs["total_dv"] - conic.total_dv) < 0.1
    flybys = [event for event in events if event["event"] == "flyby"]
    assert [event["body"] for event in flybys] == ["venus", "earth", "earth"]
    for k, event in enumerate(flybys, 1):
        assert event["altitude"] >= 300
        assert abs(np.datetime64(event["date"]) - conic[f"date_{k}"]) < np.timedelta64(3, "D")
    jumps = jumps_at(rows, after)
    assert norm(jumps[:, :3]).max() < 0.01
    assert norm(jumps[:, 3:]) == pytest.approx([event["dv"] for event in events[1:-1]], abs=1e-9)
    firsts = [0, *after]
    for first, stop in zip(firsts, [*after, len(rows) - 1], strict=True):
        last = (
            stop if stop == len(rows) - 1 or rows.center[stop] != rows.center[first] else stop - 1
        )
        position, velocity = nbody.error_between(rows, first, last)
        assert position < 0.5 and velocity < 1e-5


def test_unpowered_flybys_stay_unpowered_when_integrated():
    """An unpowered flyby needs a free date. With the dates held, this tour costs 139 m/s more."""
    legs = [{"to": "venus", "time_of_flight": 158.06}, {"to": "earth", "time_of_flight": 339.23}]
    legs += [{"resonance": "2:1"}, {"to": "jupiter", "time_of_flight": 1095.96}]
    conic = ts.tour(**VEEGA["inputs"] | {"departure": "2029-12-10T20:24"}, legs=legs)
    rows = ts.trajectory(conic, dynamics="integrated", step=500)
    events = rows.attrs["events"][2:-1]
    assert [event["dv"] for event in events if event["event"] == "flyby"] == [0, 0]
    assert sum(event["dv"] for event in events) < 0.002
    assert abs(rows.attrs["total_dv"] - conic.total_dv) < 0.1
    second = rows.index[rows.leg == 3][0]  # The check spans the flyby in one propagation.
    assert nbody.error_between(rows, second - 2, second + 1)[0] < 0.01


def test_a_note_reports_a_total_dv_that_differs_from_the_conics(caplog):
    inputs = {"origin": "earth", "departure": "1999-08-18T03:28", "departure_mode": "v_inf"}
    legs = [{"to": "jupiter", "date": "2000-12-30T10:05"}, {"to": "saturn", "date": "2004-07-01"}]
    conic = ts.tour(**inputs, arrival_mode="flyby", legs=legs)
    rows = ts.trajectory(conic, dynamics="integrated", step=500)
    note = re.search(r"costs (\S+) km/s less than its conics", caplog.text)
    assert float(note[1]) == pytest.approx(
        conic.powered_dv.item() - rows.attrs["total_dv"], abs=2e-3
    )
    assert "makes no burn for departure_mode: v_inf" in caplog.text


def test_an_opm_starts_from_the_budgets_mass_after_the_departure():
    items = [{"name": "escape", "dv": "departure_dv"}, {"name": "capture", "dv": "arrival_dv"}]
    trip = {"origin": "earth", "target": "mars", "departure": "2026-11-01", "time_of_flight": 305}
    for budget in (items, items[1:]):
        conic = ts.porkchop(**trip, initial_mass=5000, specific_impulse=320, budget=budget)
        ts.trajectory(conic, "mars.opm", dynamics="integrated", step=500, overwrite=True)
        text = Path("mars.opm").read_text()
        spent = conic.departure_dv.item() * (len(budget) - 1)
        mass = float(re.search(r"^MASS = (\S+)", text, re.MULTILINE)[1])
        assert mass == pytest.approx(5000 * np.exp(-spent / 3.138128)) and "stands in" not in text


def test_junos_burn_and_limits_are_kept_and_its_files_hold_them():
    study = JUNO | {
        "inputs": JUNO["inputs"] | {"inclination": 30, "opportunity": 1, "specific_impulse": 318}
    }
    assert cli("run", write(study), "-o", "out").code == 0
    rows = ts.trajectory("out", "juno.opm", dynamics="integrated", step=100)
    launch, burn, flyby, *_ = rows.attrs["events"]
    assert launch["c3"] <= 31.1 and launch["inclination"] == pytest.approx(30)
    assert burn["event"] == "deep_space_burn" and flyby["altitude"] >= 559
    assert rows.attrs["total_dv"] == pytest.approx(ts.load("out").total_dv.item(), abs=0.02)
    text = Path("juno.opm").read_text()
    values = {key: [] for key in re.findall(r"^(\w+) =", text, re.MULTILINE)}
    for key, value in re.findall(r"^(\w+) = (\S+)", text, re.MULTILINE):
        values[key].append(value)
    assert values["CENTER_NAME"] == ["EARTH"] and float(values["X"][0]) == pytest.approx(
        rows.r_x[0]
    )
    assert np.datetime64(values["MAN_EPOCH_IGNITION"][0]) == np.datetime64(burn["date"])
    change = [float(values[f"MAN_DV_{k}"][0]) for k in (1, 2, 3)]
    assert change == pytest.approx(jumps_at(rows, repeated_epochs(rows))[0, 3:], abs=1e-9)
    left = 1 + float(values["MAN_DELTA_MASS"][0]) / float(values["MASS"][0])
    assert 318 * 9.80665e-3 * -np.log(left) == pytest.approx(burn["dv"])


def test_a_round_trip_has_a_gap_for_its_stay_and_ends_at_entry():
    inputs = {"origin": "earth", "departure": "2026-11-01", "arrival_mode": "entry"}
    legs = [
        {"to": "mars", "time_of_flight": 305, "stay": 350},
        {"to": "earth", "time_of_flight": 330},
    ]
    inputs |= {"entry_altitude": 122}
    with pytest.raises(ts.StudyError, match="entry_flight_path_angle"):
        ts.trajectory(ts.tour(**inputs, legs=legs), dynamics="integrated")
    conic = ts.tour(**inputs, entry_flight_path_angle=-7, legs=legs)
    rows = ts.trajectory(conic, "trip.oem", dynamics="integrated")
    kinds = [event["event"] for event in rows.attrs["events"]]
    assert kinds == ["departure", "capture", "departure", "entry"]
    assert rows.attrs["total_dv"] == pytest.approx(conic.total_dv.item(), abs=0.03)
    r, v = rows[nbody.STATE].to_numpy()[-1].reshape(2, 3)
    assert np.degrees(np.arcsin(r @ v / norm(r) / norm(v))) == pytest.approx(-7)
    assert nbody.error_between(rows, repeated_epochs(rows)[-1], -1)[0] < 0.01
    centres = re.findall("CENTER_NAME = (.*)", Path("trip.oem").read_text())
    assert centres == ["EARTH", "SUN", "MARS", "MARS", "SUN", "EARTH"]


def test_a_result_that_cannot_be_integrated_is_refused_with_the_reason():
    trip = {"origin": "earth", "departure": "2026-11-01", "time_of_flight": 300}
    for result, words in (
        (ts.porkchop(**trip, target="mars", inclination=5), "declination_above_inclination"),
        (
            ts.porkchop(**trip, target="mars", inclination=5, deep_space_burns=1),
            "above_inclination",
        ),
        (ts.flyby(v_inf=3, altitude=300), "no target"),
    ):
        with pytest.raises(ts.StudyError, match=words):
            ts.trajectory(result, dynamics="integrated")


def test_an_earth_flyby_beside_the_moon_is_not_drawn_into_it():
    """Release 0.4.0, with another optimiser, found a path of 4.7135 km/s."""
    ends = {"arrival_altitude": 2500, "arrival_apoapsis_altitude": 2.5e6}
    legs = [
        {"to": "venus", "time_of_flight": 100},
        {"to": "earth", "time_of_flight": 480, "revolutions": 1, "branch": "high"},
        {"to": "earth", "resonance": "2:1"},
        {"to": "jupiter", "time_of_flight": 920, "safe_altitude": 300000},
        {"to": "uranus", "time_of_flight": 3600},
    ]
    inputs = {"origin": "earth", "departure": "2029-10-28", "dynamics": "integrated"} | ends
    result = ts.run({"model": "tour", "inputs": inputs, "legs": legs})
    assert result.feasible and result.total_dv.item() == pytest.approx(4.7135, abs=0.05)
