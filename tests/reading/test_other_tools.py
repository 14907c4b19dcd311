"""Read files from STK and EMTG, and tables of states about a planet."""

import numpy as np
import orbit_files as files
import pytest
import spiceypy as spice
from orbit_files import EPOCH, assert_near, placed, rock_at, seconds
from support import cli, write

import tradespace as ts

MU_JUPITER = 126686531.9003704
START = "2025-11-21T00:00:00"  # UTC
OFFSETS = np.arange(0.0, 200.0, 4.0) * 86400
LIBRARY = """#EMTG launch vehicle library (space delimited)
None 0 -90 90 0 999 0 0.0
Small_(A) 0 -28.5 28.5 0 40 0.0 3.0e3 -7.0e1 4.0e-1
Large 0 -28.5 28.5 0 100 60.0 6.0e3 -1.0e2
Odd 1 -28.5 28.5 0 40 0.0 3.0e3
"""
TRIP = {"origin": "earth", "target": "mars", "departure": "2026-10-31", "time_of_flight": 300}


def stk(offsets=OFFSETS, scale=1e3, centre=10, **keywords):
    start = (seconds(EPOCH) + spice.deltet(float(seconds(EPOCH)), "UTC")) / 86400 + 2451545.0
    about = {
        "ScenarioEpoch": "21 Nov 2025 00:00:00.000",
        "CentralBody": spice.bodc2n(centre).title(),
    }
    about |= {"CoordinateSystem": "ICRF", "NumberOfEphemerisPoints": len(offsets)} | keywords
    lines = ["stk.v.12.0", "# made up", "BEGIN Ephemeris"]
    lines += [f"{name}\t{value}" for name, value in about.items() if value is not None]
    rows = ([t, *scale * rock_at(start + t / 86400, "J2000", centre)] for t in offsets)
    lines += ["EphemerisTimePosVel", *(" ".join(f"{x:.16e}" for x in row) for row in rows)]
    return "\n".join([*lines, "END Ephemeris", "junk"])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"scale": 1, "DistanceUnit": "Kilometers", "CoordinateSystem": "J2000"},
        {"centre": 399},
        {"offsets": np.sort([*OFFSETS, OFFSETS[20]])},
        {"offsets": OFFSETS[:1]},
    ],
)
def test_an_stk_ephemeris_gives_the_reference_states(options):
    dates = EPOCH + np.array([61.3, 79.9, 80.2, 150.0])
    states = placed({"file": write(stk(**options), "a.e")}, dates)
    assert_near(states, [rock_at(date) for date in dates], km=0.1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lambda: stk(CoordinateSystem="Fixed"), "CoordinateSystem is 'Fixed'. Export it with ICRF"),
        (lambda: stk(CoordinateSystem=None), "'Fixed' by default"),
        (lambda: stk(DistanceUnit="Feet"), "DistanceUnit is 'Feet'"),
        (lambda: stk(TimeFormat="UTCG"), "TimeFormat is 'UTCG'"),
        (lambda: stk(CentralBody="Ceres"), "CentralBody is 'Ceres'"),
        (lambda: stk(ScenarioEpoch=None), "no ScenarioEpoch"),
        (lambda: stk(NumberOfEphemerisPoints=3), "NumberOfEphemerisPoints is 3"),
        (lambda: stk(OFFSETS[::-1]), "times do not increase"),
        (
            lambda: stk().replace("TimePosVel", "LLATimePos"),
            "EphemerisLLATimePos' is not supported",
        ),
        (lambda: stk()[:2000], "no complete EphemerisTimePosVel table"),
    ],
)
def test_an_stk_file_that_cannot_be_used_is_refused_by_name(text, words):
    with pytest.raises(ts.StudyError, match=words):
        placed({"file": write(text(), "a.e")})


def run_with_vehicle(**vehicle):
    vehicle = {"file": write(LIBRARY, "library")} | vehicle
    return ts.run({"model": "porkchop", "inputs": TRIP, "vehicle": vehicle})


def test_an_emtg_vehicle_is_its_polynomial_less_the_margin_and_then_the_adapter(caplog):
    small, large = run_with_vehicle(name="small_(a)"), run_with_vehicle(name="Large", margin=0.1)
    c3 = small.c3.item()
    assert small.launch_mass == pytest.approx(3000 - 70 * c3 + 0.4 * c3**2)
    assert large.launch_mass == pytest.approx(0.9 * (6000 - 100 * c3) - 60)
    assert "Large lifts no mass above a C3 of 59.3" in caplog.text
    assert not run_with_vehicle(name="Large", dla_range=[-10, 10]).feasible
    both = [{"file": "library", "name": name} for name in ("Small_(A)", "Large")]
    shown = cli("check", write({"model": "porkchop", "inputs": TRIP, "vehicle": both})).out
    assert "EMTG launch vehicle library; Large" in shown


@pytest.mark.parametrize(
    ("vehicle", "words"),
    [
        ({}, "holds 4 vehicles. Choose one with `name`"),
        ({"name": "Larg"}, "Did you mean 'Large'"),
        ({"name": "None"}, "lifts no mass"),
        ({"name": "Odd"}, "line 5: ModelType 1"),
        ({"name": "Large", "c3_range": [0, 200]}, "only 0 to 100"),
    ],
)
def test_an_emtg_vehicle_that_cannot_be_used_is_refused_by_name(vehicle, words):
    with pytest.raises(ts.StudyError, match=words):
        run_with_vehicle(**vehicle)


EUROPA = {"a": 671_260, "e": 0.009, "i": 25.2, "node": 357.4, "peri": 71.0, "M": 143.0}


def europa(date, frame, centre):
    angles = np.radians([EUROPA[name] for name in ("i", "node", "peri", "M")])
    elements = [EUROPA["a"] * (1 - EUROPA["e"]), EUROPA["e"], *angles, seconds(EPOCH), MU_JUPITER]
    return spice.sxform("J2000", frame, 0.0) @ spice.conics(elements, float(seconds(date)))


def to_europa(target, **keys):
    ganymede = {"name": "ganymede", "a": 1_070_590, "e": 0, "i": 0, "node": 0, "peri": 0, "M": 20}
    inputs = {"origin": ganymede | {"epoch": EPOCH}, "target": target, "departure": EPOCH + 0.5}
    inputs |= {"time_of_flight": [2.1, 2.63]}
    return ts.run({"model": "porkchop", "body": "jupiter", "inputs": inputs, **keys})


@pytest.mark.parametrize("form", ["horizons", "oem", "one row"])
def test_a_table_about_a_planet_matches_the_moons_typed_elements(form):
    rows = EPOCH + np.arange(0.0, 0.1 if form == "one row" else 4.0, 0.125)
    if form == "oem":
        text = files.oem([rows], state=europa, centre=599).replace("ROCK", "EUROPA")
    else:
        text = files.horizons(rows, centre=599, state=europa)
        text = text.replace("777777 Rock (2031 AB12)", "Europa (502)")
    typed = to_europa({"name": "europa", "epoch": EPOCH, "frame": "icrf"} | EUROPA)
    read = to_europa({"file": write(text, "europa.txt")})
    assert read.total_dv.values == pytest.approx(typed.total_dv.values, abs=1e-6)


def test_a_moons_spk_is_noted_if_it_lacks_the_planet_or_overrides_the_sun(caplog):
    moon = {"kind": 13, "dates": EPOCH + np.arange(0.0, 4.0, 0.05), "naif": 502, "state": europa}
    to_europa("europa", ephemeris=files.write_spk("a.bsp", [moon | {"centre": 599}]))
    assert "barycentre" not in caplog.text
    to_europa("europa", ephemeris=files.write_spk("b.bsp", [moon | {"centre": 5}]))
    assert "its barycentre stands in. The two are up to 230 km" in caplog.text

    def sun(date, frame, centre):
        return spice.spkgeo(10, float(seconds(date)), frame, 0)[0] + [30, 40, 0, 0, 0, 0]

    dates = EPOCH + np.arange(0.0, 200.0, 2.0)
    segments = [
        moon | {"centre": 5},
        {"kind": 13, "dates": dates, "naif": 10, "centre": 0, "state": sun},
    ]
    path = files.write_spk("c.bsp", segments)
    ts.run(files.study_of("mars", ephemeris=["de440", path]))
    assert "c.bsp also holds the Sun, in place of DE440's. That moves mars by 50 km" in caplog.text
    caplog.clear()
    ts.run(files.study_of("mars", ephemeris=[path, "de440"]))
    assert "also holds" not in caplog.text
