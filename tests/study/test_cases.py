"""How the columns of a `cases` table are matched to inputs and labels."""

import re

import numpy as np
import pytest
from support import cli, mars, write

import tradespace as ts

ORBIT = {"altitude": 300, "inclination": 28.5}
TRIP = {"origin": "earth", "target": "mars", "departure": "2026-10-31"}


def run(model, table, inputs, options=None, **more):
    return ts.run(
        {
            "model": model,
            "cases": {"file": write(table, "a.csv"), **(options or {})},
            "inputs": inputs,
            **more,
        }
    )


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("arrival_altitude_km", 17000),
        ("Arrival Altitude m", 17e6),
        ("ArrivalAltitude", 17000),
        ('"arrival altitude, nmi"', 17000 / 1.852),
        ("arrival_altitude in km", 17000),
    ],
)
def test_a_heading_may_give_its_unit_without_brackets(heading, cell):
    ds = run("porkchop", f"{heading},time_of_flight\n{cell},300\n", TRIP)
    assert ds.arrival_altitude == pytest.approx(17000)


@pytest.mark.parametrize(
    "heading", ["arrival_alt", "Arrival Alt (km)", "arival_altitude", "arrival_altitude_nm"]
)
def test_a_near_miss_is_refused_unless_the_input_is_given_or_the_column_renamed(heading):
    table = f"{heading},time_of_flight\n17000,300\n"
    with pytest.raises(ts.StudyError, match=r"arrival_altitude"):
        run("porkchop", table, TRIP)
    assert (
        run(
            "porkchop", table, TRIP, {"columns": {heading: "arrival_altitude (km)"}}
        ).arrival_altitude
        == 17000
    )
    assert run("porkchop", table, TRIP, {"columns": {heading: "remark"}}).remark == 17000
    if "nm" not in heading:
        assert run("porkchop", table, TRIP | {"arrival_altitude": 300})[heading] == 17000


def test_columns_can_be_named_dropped_and_misspelt():
    rest = ORBIT | {"rla": 0}
    assert run(
        "injection", "9,5\n10,6\n", rest, {"columns": ["c3", "dla"]}
    ).dla.values.tolist() == [5, 6]
    assert "x" not in run("injection", "c3,dla,x\n9,5,1\n", rest, {"columns": {"x": None}})
    with pytest.raises(ts.StudyError, match="unknown column 'speed'"):
        run("injection", "c3,dla\n9,5\n", rest, {"columns": {"speed": "v_inf"}})


@pytest.mark.parametrize(
    ("model", "table", "inputs", "precise", "wrong"),
    [
        ("flyby", "c3,v_inf\n9.4864,3.1\n", {"altitude": 300}, {"c3": 9.4864}, ("3.1", "3.2")),
        (
            "flyby",
            "c3,v_inf (m/s)\n9.5,3080.5\n",
            {"altitude": 300},
            {"v_inf": 3.0805},
            ("9.5", "9.6"),
        ),
        (
            "flyby",
            "v_inf (km/s),v_inf (m/s)\n3.1,3080.5\n",
            {"altitude": 300},
            {"v_inf": 3.0805},
            ("3.1", "3.2"),
        ),
        (
            "flyby",
            "altitude,periapsis_radius\n185.32,6563\n",
            {"c3": 9},
            {"altitude": 185.32},
            ("6563", "6565"),
        ),
        (
            "flyby",
            "altitude,periapsis_radius\n185,6563.46\n",
            {"c3": 9},
            {"periapsis_radius": 6563.46},
            ("185", "186"),
        ),
        (
            "porkchop",
            "arrival,time_of_flight\n2027-08-27,300.25\n",
            TRIP,
            {"time_of_flight": 300.25},
            ("300.25", "301"),
        ),
        (
            "injection",
            "c3,rla,dla,v_inf_x,v_inf_y,v_inf_z\n25,53.13,0,3,4,0\n",
            ORBIT,
            {"v_inf_x": 3, "v_inf_y": 4, "v_inf_z": 0},
            ("53.13", "153.13"),
        ),
    ],
)
def test_redundant_columns_give_the_precise_one_or_a_refusal(model, table, inputs, precise, wrong):
    ds, expected = run(model, table, inputs), ts.run({"model": model, "inputs": inputs | precise})
    assert all(ds[name].values[0] == expected[name].values for name in expected.data_vars)
    with pytest.raises(ts.StudyError, match=r"row 2.*disagree"):
        run(model, table.replace(*wrong), inputs)


@pytest.mark.parametrize("frame", [None, "icrf"])
@pytest.mark.parametrize(
    ("model", "inputs"),
    [
        ("injection", ORBIT),
        ("hyperbola", {"altitude": 300, "b_plane_angle": 30}),
        ("periapsis_burn", ORBIT | {"periapsis_declination": 0}),
    ],
)
def test_each_case_is_evaluated_at_its_own_body(model, inputs, frame):
    inputs = inputs | {"rla": 40, "dla": 10}
    ds = run(model, "Body,c3\nEarth,9\nMars,7\nearth,8\n", inputs, frame=frame)
    for case, (body, c3) in enumerate((("earth", 9), ("mars", 7), ("earth", 8))):
        alone = ts.run(
            {"model": model, "body": body, "inputs": inputs | {"c3": c3}, "frame": frame}
        )
        for name in alone.data_vars:
            np.testing.assert_allclose(
                ds[name][case].astype(float), alone[name].astype(float), rtol=1e-12, atol=1e-12
            )


def test_a_body_column_with_a_custom_body_reduces_and_plots():
    table, ceres = "body,v_inf\nceres,1\nmars,3\n", {"name": "ceres", "mu": 62.63, "radius": 470}
    ds = run(
        "flyby",
        table,
        {"altitude": [30, 300]},
        body=ceres,
        reduce={"maximize": "turn_angle", "over": "altitude"},
    )
    assert ds.e.values == pytest.approx([1 + 500 / 62.63, 1 + 3426.19 * 9 / 42828.3736207])
    for more, message in (
        ({}, "row 2.*unknown body 'ceres'"),
        ({"body": "venus"}, "unknown body|Remove one"),
    ):
        with pytest.raises(ts.StudyError, match=message):
            run("flyby", table, {"altitude": 300}, **more)
    ds = run("injection", "body,c3\nearth,9\nmars,9\n", ORBIT | {"rla": 0, "dla": 0})
    rings = [
        line.get_ydata().max() for line in ts.plots.lpip(ds).lines if line.get_linewidth() == 2
    ]
    betas = [
        np.degrees(np.arccos(1 / (1 + 9 * r / mu)))
        for r, mu in ((6678.1366, 398600.4355), (3696.19, 42828.37))
    ]
    assert rings[::3] == pytest.approx(betas)


@pytest.mark.parametrize(
    ("frame", "more", "message"),
    [
        ("EME2000", {"body": "mars"}, "Add `frame: icrf`"),
        ("equatorial", {"body": "mars", "frame": "icrf"}, "Remove `frame: icrf`"),
        ("ecliptic J2000", {}, "the ecliptic"),
        ("true of date", {}, "another frame"),
    ],
)
def test_a_frame_in_a_heading_or_a_column_must_be_the_studys(frame, more, message):
    for table in (f"c3,rla,dla (deg {frame})\n9,0,0\n", f"c3,rla,dla,frame\n9,0,0,{frame}\n"):
        with pytest.raises(ts.StudyError, match=message):
            run("injection", table, ORBIT, **more)


def test_a_launch_periods_table_gives_an_arrival_study_the_arrival_asymptote():
    ts.run(mars(), out="out")
    assert cli("period", "out", "--days", 3, "-o", "days.csv").code == 0
    frame = ts.period("out", days=3)
    inputs = {"leg": "arrival", "altitude": 300, "b_plane_angle": 0}
    study = {"model": "hyperbola", "body": "mars", "cases": "days.csv", "inputs": inputs}
    for cases in ("days.csv", frame):
        ds = ts.run(study | {"cases": cases})
        np.testing.assert_allclose(
            ds.v_periapsis**2, frame.arrival_v_inf**2 + 2 * 42828.3736207 / 3696.19
        )
        np.testing.assert_allclose(ds.inclination, frame.arrival_declination.abs())
        assert (ds.rla == frame.arrival_right_ascension).all()
    assert (
        ts.run(study | {"model": "flyby", "inputs": {"altitude": 300}}).v_inf == frame.arrival_v_inf
    ).all()
    assert (ts.run(study | {"inputs": inputs | {"leg": "departure"}}).c3 == frame.c3).all()
    for change, message in (
        ({"body": None}, "Add `body`"),
        ({"frame": "icrf"}, "own equator"),
        ({"inputs": inputs | {"leg": ["departure", "arrival"]}}, "`leg` varies"),
        ({"cases": frame.iloc[:, :6]}, "no arrival_right_ascension"),
        ({"cases": frame.iloc[:, :5]}, "are the launch's"),
    ):
        with pytest.raises(ts.StudyError, match=message):
            ts.run(study | change)


def test_check_shows_each_columns_name_unit_and_first_value():
    write("day;Speed (m/s);rla;dla\n1;3100;131,4;22\n", "a.csv")
    cases = {"file": "a.csv", "columns": {"Speed": "v_inf"}}
    shown = cli("check", write({"model": "injection", "cases": cases, "inputs": ORBIT})).out
    assert "separated by semicolons; 1 cases; decimal comma" in shown
    assert (
        re.search(r"Speed \(m/s\) +→ v_inf +km/s, from m/s +3.1\n", shown)
        and "the label day" in shown
    )
