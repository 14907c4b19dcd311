"""Trajectory files, read back with the `oem` package and checked against SPICE and the standard."""

import re
import warnings
from pathlib import Path

import numpy as np
import oracles
import pandas as pd
import pytest
from oem import OrbitEphemerisMessage
from orbit_files import spice
from support import PAPER, cli, mars, vector, vectors, write

import tradespace as ts

J2000, SECOND = np.datetime64("2000-01-01T12"), np.timedelta64(1, "s")
ROCK = {"e": 0.2, "a": 1.4, "i": 3.1, "node": 10.1, "peri": 5.1, "tp": 2461300.51234}
EPOCH = "2028-11-24T12:00"


def read_oem(path):
    """The metadata and states of an OEM that has one segment."""
    lines = Path(path).read_text("ascii").splitlines()
    assert all(len(line) <= 254 and line.isprintable() for line in lines)
    with warnings.catch_warnings(action="ignore"):
        (segment,) = OrbitEphemerisMessage.open(path).segments
        return segment.metadata, np.array([[*s.position, *s.velocity] for s in segment.states])


def state_of(frame):
    return frame[vectors("r", "v")].to_numpy()


def planet(naif, date):
    return spice.spkgeo(naif, (date - J2000) / SECOND, "J2000", 10)[0]


def test_a_transfer_runs_from_centre_to_centre():
    best = ts.run(mars(), out="out").best
    assert cli("trajectory", "out", "best.oem", "--step", "7d").code == 0
    meta, states = read_oem("best.oem")
    assert [meta[k] for k in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")] == ["SUN", "ICRF", "TDB"]
    assert len(states) == np.ceil(best["time_of_flight"] / 7) + 1
    start, end = (
        planet(n, np.datetime64(best[d])) for n, d in ((399, "departure"), (4, "arrival"))
    )
    np.testing.assert_allclose(states[[0, -1], :3], [start[:3], end[:3]], rtol=0, atol=0.01)
    excess = oracles.norm(states[[0, -1], 3:] - [start[3:], end[3:]])
    np.testing.assert_allclose(excess, [best["c3"] ** 0.5, best["arrival_v_inf"]], rtol=1e-9)
    later = oracles.propagate(132712440041.27942, states[0, :3], states[0, 3:], 70 * 86400)
    np.testing.assert_allclose(states[10], np.concatenate(later), rtol=1e-12)
    assert "exists" in cli("trajectory", "out", "best.oem").err


def test_the_opm_and_the_csv_hold_the_same_cell():
    ts.run(mars(), out="out")
    for name in ("cell.opm", "cell.csv"):
        assert cli("trajectory", "out", name, "--at", "departure=2026-11-09").code == 0
    table = pd.read_csv("cell.csv", parse_dates=["epoch"])
    row = ts.load("out").sel(departure="2026-11-09")
    assert table.epoch.iloc[-1] == row.total_dv.idxmin().values
    text = re.sub(r"(?m)^COMMENT .*\n|^\n", "", Path("cell.opm").read_text("ascii"))
    pairs = dict(line.split(" = ") for line in text.splitlines())
    assert " ".join(pairs) == (
        "CCSDS_OPM_VERS CREATION_DATE ORIGINATOR OBJECT_NAME OBJECT_ID CENTER_NAME REF_FRAME "
        "TIME_SYSTEM EPOCH X Y Z X_DOT Y_DOT Z_DOT"
    )
    numbers, units = zip(*(value.split() for value in list(pairs.values())[-6:]), strict=True)
    assert (
        pairs["EPOCH"] == "2026-11-09T00:00:00.000000" and units == ("[km]",) * 3 + ("[km/s]",) * 3
    )
    np.testing.assert_allclose(np.array(numbers, float), state_of(table)[0], rtol=1e-15)


@pytest.mark.parametrize(
    "more",
    [
        {"reduce": {"minimize": "c3", "over": ["arrival"], "refine": True}},
        {"pareto": {"minimize": ["c3", "time_of_flight"]}},
        {"frame": "icrf", "vehicle": {"table": [[0, 9e3], [99, 0]]}, "keep": "feasible"},
    ],
)
def test_any_kind_of_result_gives_its_best_cell(more):
    best = ts.run(mars(origin="venus", arrival_altitude=[300, 400]) | more, out="out").best
    frame = ts.trajectory("out", step="30 d")
    assert list(frame.epoch.iloc[[0, -1]]) == [
        pd.Timestamp(best[d]) for d in ("departure", "arrival")
    ]
    excess = state_of(frame)[0, 3:] - planet(299, np.datetime64(best["departure"]))[3:]
    assert excess @ excess == pytest.approx(best["c3"], rel=1e-9)


@pytest.mark.parametrize("end", ["origin", "target"])
def test_a_body_that_the_record_lacks_is_not_needed(end):
    study = mars(**{"origin": "venus", end: [ROCK | {"name": f"rock {k}"} for k in range(201)]})
    study["reduce"] = {"minimize": "total_dv"}
    ds = ts.run(study)
    np.testing.assert_allclose(
        state_of(ts.trajectory(ds)), state_of(ts.trajectory(ds, study=study)), rtol=1e-9
    )
    with pytest.raises(ts.StudyError, match="--study"):
        ts.trajectory(ts.run(study | {"outputs": ["c3"]}))
    with pytest.raises(ts.StudyError, match="other bodies"):
        ts.trajectory(ds, study=mars())


@pytest.mark.parametrize(
    "name", ["x\nMETA_STOP\nCOMMENT = [km]", "COMMENT", "Šteins 龍", "龍", "a" * 300]
)
def test_a_label_cannot_break_a_header(name):
    ts.trajectory(ts.run(mars(target=ROCK | {"name": name})), "odd.oem", step=50)
    meta, states = read_oem("odd.oem")
    assert meta["OBJECT_NAME"].startswith("EARTH TO") and meta["CENTER_NAME"] == "SUN"
    assert len(states) > 3 and Path("odd.oem").read_text().count("META_STOP") == 1


@pytest.mark.parametrize(
    ("model", "inputs", "row"),
    [
        ("injection", {}, 0),
        ("periapsis_burn", {"periapsis_declination": 0, "leg": "arrival"}, -1),
        ("orbit_burn", {"apoapsis_altitude": 9e3, "raan": 0, "argp": 0}, 0),
        ("hyperbola", {"inclination": None, "b_plane_angle": 9}, 0),
    ],
)
def test_a_single_body_trajectory_needs_an_epoch(model, inputs, row):
    inputs = {name: value for name, value in (PAPER | inputs).items() if value is not None}
    cli("run", write({"model": model, "inputs": inputs, "outputs": vectors("r", "v")}), "-o", "out")
    assert "--epoch" in cli("trajectory", "out", "path.oem").err
    assert cli("trajectory", "out", "path.oem", "--epoch", EPOCH, "--duration", "2 h").code == 0
    (meta, states), ds = read_oem("path.oem"), ts.load("out")
    assert (meta["CENTER_NAME"], meta["REF_FRAME"], len(states)) == ("EARTH", "EME2000", 121)
    assert meta["STOP_TIME" if row else "START_TIME"].isot.startswith(EPOCH)
    np.testing.assert_allclose(states[row], [*vector(ds, "r"), *vector(ds, "v")], atol=1e-9)


def test_another_planets_equator_becomes_icrf():
    """The same arrival, once on Mars's equator and once in ICRF, as a porkchop relates the two."""
    trip = {"origin": "mars", "target": "earth", "departure": EPOCH, "time_of_flight": 250}
    aim = {
        "entry_altitude": 125,
        "entry_flight_path_angle": -12,
        "b_plane_angle": 30,
        "body": "mars",
    }
    paths = []
    for frame in ("equatorial", "icrf"):
        asymptote = {n: ts.porkchop(**trip, frame=frame)[n].item() for n in ("c3", "rla", "dla")}
        paths.append(ts.trajectory(ts.entry(**asymptote, **aim, frame=frame, epoch=EPOCH)))
    assert paths[0].attrs["frame"] == "ICRF" and paths[0].epoch.iloc[-1] == pd.Timestamp(EPOCH)
    np.testing.assert_allclose(*map(state_of, paths), rtol=1e-9, atol=1e-9)


def test_a_launch_has_its_own_date():
    ds = ts.launch(site="kourou", day="2031-01-20", c3=14, rla=215, dla=2, launch_azimuth=75)
    ahead = (ts.trajectory(ds).epoch.to_numpy()[0] - ds.injection_utc.values) / SECOND
    assert ahead == pytest.approx(69.184, abs=0.002)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"path": "a.txt"}, r"\.oem"),
        ({"step": 0}, "impossible"),
        ({"step": "1 s"}, "longer step"),
        ({"step": "1 km"}, "step"),
        ({"epoch": EPOCH}, "own dates"),
        ({"duration": 1}, "Leave out"),
        ({"at": {"departure": "2026-10-01", "arrival": "2026-09-01"}}, "no_transfer"),
    ],
)
def test_invalid_trajectory_options_are_refused(options, words):
    with pytest.raises(ts.StudyError, match=words):
        ts.trajectory(ts.run(mars(arrival=["2026-09-01", "2027-08-01"])), **options)


def spice_interpolation_error(frame):
    """The worst error in km of SPICE's Lagrange interpolation, against the first row's conic."""
    times, states = (frame.epoch.to_numpy() - J2000) / SECOND, np.ascontiguousarray(state_of(frame))
    handle = spice.spkopn("rows.bsp", "rows", 0)
    spice.spkw09(handle, -9, 10, "J2000", times[0], times[-1], "rows", 7, len(times), states, times)
    spice.spkcls(handle)
    probes = np.interp(np.arange(0, len(times) - 1, 0.23), np.arange(len(times)), times)
    spice.furnsh("rows.bsp")
    found = np.array([spice.spkgps(-9, time, "J2000", 10)[0] for time in probes])
    spice.unload("rows.bsp")
    Path("rows.bsp").unlink()
    truth = [spice.prop2b(132712440041.27942, states[0], time - times[0])[:3] for time in probes]
    return np.linalg.norm(found - truth, axis=1).max()


def test_utc_dates_leave_no_tiny_last_step():
    frame = ts.trajectory(ts.run(mars(departure="2026-10-31T00:00Z", arrival="2027-08-27T00:00Z")))
    assert len(frame) == 301 and spice_interpolation_error(frame) < 0.01


@pytest.mark.parametrize("days", [305, 308])
def test_near_the_sun_default_steps_meet_the_tolerance_and_a_coarse_step_is_noted(days, caplog):
    ds = ts.run(mars(target="venus", departure="2031-01-01", arrival=None, time_of_flight=days))
    frame = ts.trajectory(ds, "a.oem")
    assert (
        spice_interpolation_error(frame) < 0.5
        and len(frame) < 2 * days
        and "off between" not in caplog.text
    )
    error = spice_interpolation_error(ts.trajectory(ds, "b.oem", step="1d"))
    noted = float(re.search(r"up to (\S+) km off", caplog.text)[1].replace(",", ""))
    assert error > 100 and noted == pytest.approx(error, rel=0.2)
