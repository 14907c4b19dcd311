"""Read one orbit from Horizons, SBDB and MPC files and from typed elements, against SPICE."""

import gzip
import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path

import astropy.units as u
import numpy as np
import orbit_files as files
import pandas as pd
import pytest
import spiceypy as spice
from hypothesis import given, settings
from hypothesis import strategies as st
from orbit_files import AU, EPOCH, MU_SUN, RATE, ROCK, TP, Q, assert_near, placed, rock_at, study_of
from support import cli, write

import tradespace as ts

LATER = rock_at(EPOCH + 100)
ROWS = EPOCH + np.arange(60.0, 141.0, 20.0)
TYPED = ROCK | {"epoch": EPOCH}


def from_text(text, **options):
    return {"file": write(text, "orbit.dat"), **options}


@pytest.mark.parametrize("layout", [{}, {"csv": True}, {"labels": False}])
@pytest.mark.parametrize("ecliptic", [True, False])
@pytest.mark.parametrize("units", ["KM-S", "KM-D", "AU-D"])
@pytest.mark.parametrize("kind", ["vectors", "elements"])
def test_horizons_in_every_layout(kind, units, ecliptic, layout):
    for dates, centre in (([EPOCH], 10), (ROWS, 0)):
        target = from_text(files.horizons(dates, kind, units, ecliptic, centre, **layout))
        probes = EPOCH + np.array([60, 93.5, 140])
        assert_near(placed(target, probes), [rock_at(date) for date in probes], 1e-3)


def test_horizons_about_earth_in_ut_through_its_api_and_for_several_objects():
    def in_ut(date, frame, centre):
        return rock_at(
            2451545.0 + spice.unitim((date - 2451545.0) * 86400 + 37, "TAI", "TDB") / 86400,
            frame,
            centre,
        )

    text = files.horizons(ROWS, centre=399, state=in_ut).replace("JDTDB", "JDUT ")
    assert_near(placed(from_text(json.dumps({"result": text}))), LATER, 0.01)
    both = files.horizons([EPOCH]).replace("777777 Rock", "5 Pebble") + files.horizons(ROWS)
    assert list(ts.run(study_of(from_text(both))).target) == [
        "5 Pebble (2031 AB12)",
        "777777 Rock (2031 AB12)",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("GEOMETRIC", "ASTROMETRIC", "light time"),
        ("Ecliptic of J2000.0", "FK4/B1950.0", "its frame is"),
        (
            "Ecliptic of J2000.0",
            "ICRF\nCoordinate systm: Body Mean Equator and Node of Date",
            "its frame is",
        ),
        ("BODY CENTER", "Mauna Kea", "Mauna Kea"),
        ("Sun (10)", "Titan (606)", "NAIF 606"),
        ("VX   VY   VZ\n", "", "no VX, VY, VZ"),
        ("Output units    : KM-S\n", "", "Output units"),
        ("$$EOE", "", r"line \d+: .*cut short"),
        ("$$SOE", "", "no table"),
        (" VY=", " VY= x", r"line 16 is damaged"),
        ("2461140.5", "2461090.5", "covers only"),
    ],
)
def test_unusable_horizons_text_is_refused_with_its_cause(old, new, message):
    with pytest.raises(ts.StudyError, match=message):
        placed(from_text(files.horizons(ROWS).replace(old, new, 1)), [EPOCH + 135])


@pytest.mark.parametrize(
    ("text", "km"),
    [
        (files.sbdb_csv(), 0.01),
        (files.sbdb_json(), 0.01),
        (files.mpcorb(), 0.01),
        (files.comets(), 1000),
    ],
    ids=["csv", "json", "mpcorb", "comets"],
)
def test_sbdb_and_mpc_formats(text, km):
    assert_near(placed(from_text(text)), LATER, km)
    assert_near(placed(from_text(text, name="rock")), LATER, km)
    Path("packed").write_bytes(gzip.compress(text.encode("utf-16")))
    assert_near(placed({"file": "packed"}), LATER, km)


def test_a_catalogue_as_a_workbook_parquet_records_or_jpls_list():
    frame = pd.read_csv(write(files.sbdb_csv(), "a.csv"))
    frame.to_excel("a.xlsx", index=False), frame.to_parquet("a.parquet")
    frame.to_json("records", orient="records", double_precision=15)
    write(json.dumps({"fields": list(frame), "data": frame.astype(str).values.tolist()}), "query")
    numbers = " ".join(f"{ROCK[n]:12.7f}" for n in ("a", "e", "i", "w", "om", "ma"))
    heads = " ".join(f"{n:>12}" for n in ("a", "e", "i", "w", "Node", "M"))
    write(
        f"   Num Name      Epoch {heads} Ref\n---\n777777 Big Rock  61000 {numbers} JPL 3\n",
        "list",
    )
    for name in ("a.xlsx", "a.parquet", "records", "query", "list"):
        assert_near(placed({"file": name}), LATER, 0.01)


@pytest.mark.parametrize(
    ("text", "names", "label"),
    [
        (
            files.sbdb_csv(),
            [777777, "ROCK", "2031 AB12", "2031AB12", 20777777, "777777 Rock"],
            "777777 Rock (2031 AB12)",
        ),
        (files.mpcorb(), [777, "(777) Pebble", "00777"], "(777) Pebble"),
        (files.mpcorb(), ["2031 AB13", "K31A13B"], "2031 AB13"),
        (files.comets(), ["77P", "77p/rock"], "77P/Rock"),
        (files.comets(), ["C/2031 A2", "Pebble"], "C/2031 A2 (Pebble)"),
    ],
    ids=range(5),
)
def test_one_object_by_name_number_or_designation(text, names, label):
    for name in names:
        assert (
            json.loads(ts.run(study_of(from_text(text, name=name))).study)["inputs"]["target"]
            == label
        )
    with pytest.raises(ts.StudyError, match="has no object 2031"):
        placed(from_text(text, name=2031))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.2345678", "", "no e"),
        ("7.65432", "abc", "column 'i'"),
        ("52.67891", "152.67891", "disagree"),
        (",246.8", ",246.8,9", "14 cells"),
    ],
)
def test_an_unusable_row_is_named_and_the_others_are_kept(old, new, cause, caplog):
    whole, lines = ts.run(study_of(from_text(files.sbdb_csv()))), files.sbdb_csv().split("\n")
    lines[2] = lines[2].replace(old, new)
    ds = ts.run(study_of(from_text("\n".join(lines))))
    assert ds.c3.equals(whole.c3[[0, 2]]) and re.search(
        f"line 3, 777776 Pebble1.*{cause}", caplog.text
    )
    with pytest.raises(ts.StudyError, match=f"line 3.*{cause}"):
        placed(from_text("\n".join(lines), name="Pebble1"))


def test_a_long_catalogue_keeps_its_order_on_an_axis_with_planets():
    target = from_text(files.sbdb_csv(3000))
    ts.run(study_of(["mars", target]), out="out")
    ds = ts.load("out")
    assert (
        ds.target.size == 3001
        and ds.target[1].item().startswith("774778 ")
        and len(ds.study) < 3000
    )
    assert ds.c3[-1] == pytest.approx(ts.run(study_of(TYPED)).c3.item(), rel=1e-8)
    assert ds.c3[0] == ts.run(study_of("mars")).c3


@pytest.mark.parametrize(
    "change",
    [
        {"q": round(Q, 2)},
        {"q": Q, "a": 1.88},
        {"q": Q, "e": 0.23, "a": "1.876543200000"},
        {"q": 1.43},
        {"tp": round(TP, 1)},
        {"tp": "2025-07-24"},
        {"tp": TP, "ma": 45.7},
        {"n": RATE, "per": 360 / RATE / 365.25, "Q": round(ROCK["a"] * (1 + ROCK["e"]), 3)},
        {"a": f"{ROCK['a'] * AU} km", "i": np.radians(ROCK["i"]) * u.rad},
    ],
    ids=str,
)
def test_of_two_elements_that_agree_the_precise_one_is_used(change):
    assert_near(placed(TYPED | change), LATER, 0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"q": round(Q + 2e-4, 4)}, "a, e and q disagree"),
        ({"tp": TP + 0.001}, "tp, M and epoch disagree"),
        ({"Q": 2.4}, "a and Q disagree"),
        ({"per": 1000}, "a and per disagree"),
        ({"a": 2.8e8}, "is in au; if it is in km"),
        ({"a": "384400 km"}, "heliocentric"),
        ({"epoch": 61000}, "could be an MJD"),
        ({"mu": 4.5}, "both `mu` and `radius`"),
        ({"mu": 6.263e10, "radius": 470}, "looks like SI"),
        ({"mu": 62.63, "radius": 470000}, "looks like SI"),
        ({"frame": "B1950"}, "unknown frame"),
        ({"elements": {"e": 0.3}}, "given twice"),
    ],
    ids=str,
)
def test_elements_that_disagree_or_lack_their_unit_are_refused(change, message):
    with pytest.raises(ts.StudyError, match=message):
        placed(TYPED | change)


def test_a_state_in_either_frame_and_any_unit_and_equatorial_elements():
    for frame, name in (("ecliptic", "ECLIPJ2000"), ("ICRF", "J2000")):
        r, v = np.split(rock_at(EPOCH, name), 2)
        forms = (r.tolist(), v.tolist()), ([f"{x / AU!s} au" for x in r], v * 1000 * u.m / u.s)
        for r_written, v_written in forms:
            state = {"r": r_written, "v": v_written, "epoch": EPOCH, "frame": frame}
            assert_near(placed(state), LATER, 1e-4)
    for change, message in (
        ({"r": r / AU}, "bare number is in km"),
        ({"v": v * 1000}, "m/s"),
        ({"v": v / 1731}, "au/d"),
    ):
        with pytest.raises(ts.StudyError, match=message):
            placed(state | change)
    with pytest.raises(ts.StudyError, match="frame: this is missing"):
        placed({"r": r, "v": v, "epoch": EPOCH})
    angles = np.degrees(spice.oscelt(rock_at(EPOCH), 0.0, MU_SUN)[2:5])
    assert_near(
        placed(TYPED | dict(zip(("i", "om", "w"), angles, strict=True)) | {"frame": "icrf"}),
        LATER,
        1e-4,
    )


@pytest.mark.parametrize(
    "text", [files.horizons([EPOCH]), files.sbdb_csv(1), files.sbdb_json()], ids=range(3)
)
def test_a_files_gravity_is_shown_and_used_only_when_asked(text, caplog):
    def capture(**options):
        study = study_of(from_text(text, **options))
        study["inputs"]["arrival_altitude"] = 50
        return ts.run(study)

    assert re.search(
        r"GM +→ mu \(used only with gravity: true\) +km³/s² +4.5",
        cli("check", write(study_of(from_text(text)))).out,
    )
    massless = capture()
    assert massless.arrival_dv == massless.arrival_v_inf and "no gravity" in caplog.text
    for options, mu in (
        ({"gravity": True}, 4.5),
        ({"gravity": True, "mu": 9}, 9),
        ({"mu": 2, "radius": 123.4}, 2),
    ):
        circular = mu / 173.4
        expected = np.sqrt(massless.arrival_v_inf.item() ** 2 + 2 * circular) - np.sqrt(circular)
        assert capture(**options).arrival_dv == pytest.approx(expected, rel=1e-13)


def test_check_shows_how_a_file_was_read_and_the_result_holds_its_hash():
    study = write(study_of(from_text(files.sbdb_csv())))
    shown = cli("check", study).out
    assert "3 of 3 objects" in shown and re.search(r"om +→ node +deg +123.45678", shown)
    assert hashlib.sha256(Path("orbit.dat").read_bytes()).hexdigest() in ts.run(study).study
    ts.run(study, out="out")
    write(files.sbdb_csv().replace("7.65432", "7.65433"), "orbit.dat")
    with pytest.raises(ts.StudyError, match="different study"):
        ts.run(study, out="out")


SAMPLES = {
    "vectors": files.horizons(ROWS),
    "elements": files.horizons(ROWS, "elements", csv=True),
    "csv": files.sbdb_csv(),
    "json": files.sbdb_json(),
    "mpcorb": files.mpcorb(),
    "comets": files.comets(),
}
DAMAGE = st.text('0189.,-eE"=$\n {}[]:x', max_size=4) | st.sampled_from(
    ["1e999", "1e-999", "nan", "9" * 400, "0"]
)


@given(st.sampled_from(sorted(SAMPLES)), st.data())
@settings(max_examples=500)
def test_a_damaged_file_gives_orbits_or_a_study_error_that_names_it(kind, data):
    text = SAMPLES[kind]
    start = data.draw(st.integers(0, len(text)))
    stop = start + data.draw(st.sampled_from([0, 1, 2, 9, 20, 10_000]))
    try:
        assert np.isfinite(placed(from_text(text[:start] + data.draw(DAMAGE) + text[stop:]))).all()
    except ts.StudyError as error:
        assert "orbit.dat" in str(error) or "covers only" in str(error)


@given(
    st.sampled_from([*TYPED, "q", "Q", "n", "per", "tp"]),
    st.floats() | st.integers(-2, 2),
    st.booleans(),
)
@settings(max_examples=250)
def test_any_element_gives_an_orbit_or_a_study_error(name, value, with_q):
    with suppress(ts.StudyError):
        assert placed(TYPED | ({"q": Q} if with_q else {}) | {name: value}).shape == (1, 6)
