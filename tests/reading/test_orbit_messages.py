"""Read one orbit from CCSDS, OrbFit, JPL's and the MPC's comet lists, and GTOC's headings."""

import json
import re
import subprocess
import sys

import numpy as np
import orbit_files as files
import pytest
import spiceypy as spice
from oem import OrbitEphemerisMessage
from orbit_files import EPOCH, ROCK, TP, Q, assert_near, placed, rock_at, seconds, study_of
from support import cli, mars, write

import tradespace as ts

LATER = rock_at(EPOCH + 100)
ROWS = EPOCH + np.arange(60.0, 141.0, 10.0)
ANGLES = [ROCK[name] for name in ("i", "w", "om")]


def from_text(text, **options):
    return {"file": write(text, "orbit.dat"), **options}


def check_output_for(target):
    return cli("check", write(study_of(target))).out


@pytest.mark.parametrize(
    "form", [{}, {"centre": 0, "frame": "ECLIPJ2000"}, {"centre": 399, "scale": "UTC"}]
)
@pytest.mark.parametrize(("kind", "dates"), [("OEM", ROWS), ("OPM", [EPOCH])])
def test_ccsds(kind, dates, form):
    target = from_text(files.oem([dates], kind=kind, **form))
    assert_near(placed(target, [EPOCH + 93.5]), rock_at(EPOCH + 93.5), 0.02)
    assert f"CCSDS {kind}" in check_output_for(target)


def test_an_oem_in_xml_by_another_writer():
    ts.trajectory(ts.run(mars(departure="2026-10-31", arrival="2027-08-27")), "a.oem")
    OrbitEphemerisMessage.convert("a.oem", "a.xml", "xml")
    dates = [2461400.25, 2461500.75]
    assert_near(placed({"file": "a.xml"}, dates), placed({"file": "a.oem"}, dates), 1e-4)


def test_interpolation_never_spans_two_segments():
    def moved(date, frame, centre):
        return rock_at(date + 30, frame, centre)

    target = from_text(files.oem([ROWS[:3], (ROWS[2:5], moved), ROWS[6:]]))
    dates = EPOCH + np.array([79.5, 80.5, 100, 120])
    assert_near(
        placed(target, dates), [rock_at(date) for date in np.add(dates, [0, 30, 30, 0])], 1e-3
    )
    with pytest.raises(ts.StudyError, match="with gaps between"):
        placed(target, [EPOCH + 110])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("EME2000", "ITRF2000", "REF_FRAME is 'ITRF2000'"),
        ("= TDB", "= MET", "TIME_SYSTEM is 'MET'"),
        ("= SUN", "= BENNU", "CENTER_NAME"),
        ("CCSDS_OEM", "CCSDS_OMM", "CCSDS OMM, which is not read"),
        ("META_STOP", "USEABLE_STOP_TIME = 2026-02-10T00:00:00\nMETA_STOP", "covers only"),
        ("COVARIANCE_START", "2026-12-01T00:00:00 1 2 3\nCOVARIANCE_START", "line 19 is not"),
    ],
)
def test_an_unusable_oem_is_refused_with_its_cause(old, new, cause):
    with pytest.raises(ts.StudyError, match=cause):
        placed(from_text(files.oem([ROWS]).replace(old, new)))


def test_an_unusable_opm_is_refused_with_its_cause():
    opm = files.oem([[EPOCH]], kind="OPM")
    for text, cause in (
        (opm + "MAN_EPOCH_IGNITION = 2026-01-01T00:00:00\n", "manoeuvres"),
        (opm.replace("[km]", "[m]"), "X is in m"),
        (re.sub("Y_DOT.*", "", opm), "not an epoch and six values"),
    ):
        with pytest.raises(ts.StudyError, match=cause):
            placed(from_text(text))


@pytest.mark.parametrize("one_line", [False, True])
@pytest.mark.parametrize("kind", ["KEP", "COM", "EQU", "CAR"])
def test_oef(kind, one_line):
    target = from_text(files.oef(kind, one_line), name="Rock")
    assert_near(placed(target), LATER, 0.05)  # TT is 1 ms from TDB
    assert "OEF" in check_output_for(target)


def test_an_oef_in_another_frame_or_without_its_epoch_is_refused():
    for old, new, cause in (("ECLM", "EQUM", "refsys is 'EQUM J2000'"), (" MJD", "!", "MJD line")):
        with pytest.raises(ts.StudyError, match=cause):
            placed(from_text(files.oef("KEP").replace(old, new)))


def test_jpls_comet_list():
    day = spice.timout(float(seconds(TP)), "YYYYMMDD.##### ::TDB ::RND")
    conic = f"{Q:11.8f} {ROCK['e']:10.8f} {' '.join(f'{angle:9.5f}' for angle in ANGLES)}"
    lines = [
        "Num  Name              Epoch      q           e        i         w        Node"
        "          Tp       Ref",
        " ".join("-" * width for width in (20, 7, 11, 10, 9, 9, 9, 14, 12)),
        f"{' 77P/Rock-Stone 2':20}   61000 {conic} {day} JPL K264/7",
        f"{'    C/240 V1':20} -591023 {conic}  2401110.00000 IAUCAT03",
    ]
    text = "\n".join(lines)
    assert_near(placed(from_text(text, name="77P")), LATER, 50)
    ancient = {"q": Q, "e": ROCK["e"], "tp": "0240-11-10"} | dict(
        zip(("i", "w", "om"), ANGLES, strict=True)
    )
    assert_near(placed(from_text(text, name="240 V1")), placed(ancient), 3000)


def test_the_mpcs_comets_as_json():
    year, month, day = spice.timout(float(seconds(TP)), "YYYY MM DD.####### ::TDB ::RND").split()
    record = dict(zip(("i", "Peri", "Node"), ANGLES, strict=True)) | {
        "Year_of_perihelion": int(year),
        "Month_of_perihelion": int(month),
        "Day_of_perihelion": float(day),
        "Perihelion_dist": Q,
        "e": ROCK["e"],
        "Designation_and_name": "77P/Rock",
    }
    dated = record | {"Epoch_year": 2025, "Epoch_month": 11, "Epoch_day": 21}
    for records in ([record], [dated], [record, dated]):
        assert_near(placed(from_text(json.dumps(records))), LATER, 0.5)


@pytest.mark.parametrize(
    "angles",
    [
        "i (deg),LAN (deg),arg. periap. (deg),mean anomaly (deg)",
        "Incl.,Long. of asc. node,Arg. of perihelion,Mean anom.",
        "inclination,longitude of the ascending node,argument of periapsis,M",
    ],
)
def test_alternative_element_headings_are_recognised(angles):
    values = ",".join(str(ROCK[name]) for name in ("a", "e", "i", "om", "w", "ma"))
    target = from_text(
        f"Name,Epoch (MJD),a (AU),e,{angles}\n'Rock',61000,{values}\n", name=["Rock"]
    )
    assert_near(placed(target), LATER, 1e-3)
    assert list(ts.run(study_of(target)).target) == ["Rock"]


def test_an_unrecognised_heading_is_named():
    text = "name,epoch,a,e,i,node,long. of perihelion,M\nRock,2461000.5,2,0.1,1,20,30,40\n"
    with pytest.raises(ts.StudyError, match=r"'long\. of perihelion'.*`columns`"):
        placed(from_text(text))


def test_a_julian_date_is_never_taken_for_an_mjd():
    text = (
        f"name,epoch,TP,q,e,i,w,node\nRock,61000,{TP},{Q},{ROCK['e']},{','.join(map(str, ANGLES))}"
    )
    with pytest.raises(ts.StudyError, match="is a Julian date, not an MJD"):
        placed(from_text(text, dates="mjd"))
    assert_near(placed(from_text(text, dates="mjd", columns={"TP": "tp (JD)"})), LATER, 0.01)


@pytest.mark.parametrize(
    ("start", "kind"),
    [
        ("KPL/MK\n", "meta-kernel"),
        ("\\begindata\nKERNELS_TO_LOAD = ( 'a.bsp' )\n", "meta-kernel"),
        ("KPL/LSK\n", "leap-seconds kernel"),
        ("KPL/PCK\n", "text kernel"),
        ("DAFETF NAIF DAF ENCODED TRANSFER FILE\n", "transfer file"),
        ("DAF/CK  \x02\0\0\0\x06\0\0\0", "kernel of orientations"),
    ],
)
def test_other_kernels_are_named(start, kind):
    path = write(start, "kernel")
    for study in (study_of({"file": path}), study_of("mars", ephemeris=path)):
        with pytest.raises(ts.StudyError, match=f"is a SPICE {kind}"):
            ts.run(study)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_a_small_file_reserves_little_memory():
    program = """
import gzip, resource, psutil, pathlib
from tradespace.reading.orbits.files import read_orbits
path = pathlib.Path("orbit.dat")
path.write_bytes(gzip.compress(path.read_bytes()))
resource.setrlimit(resource.RLIMIT_AS, [psutil.Process().memory_info().vms + (100 << 20)] * 2)
print(read_orbits(path)[0].entries[0].name)
"""
    from_text(files.oef("KEP"))
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "Rock\n"
