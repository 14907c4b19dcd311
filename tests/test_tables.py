"""Cases and vehicle tables as people save them."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cli, mars, write

import tradespace as ts
from tradespace.study.document import from_mapping
from tradespace.study.resolve import resolve

STUDY = {
    "model": "injection",
    "cases": "cases.csv",
    "inputs": {"inclination": [28.5, 51.6], "altitude": 185},
}
CLEAN = "site,c3,rla,dla\nKourou,9.28,352.59,-2.27\nCap Canavéral,12.5,10,40\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def run(content):
    Path("cases.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return ts.run(STUDY)


def test_cases_are_crossed_with_the_axes_and_carry_their_labels(caplog):
    ds = run(CLEAN)
    assert dict(ds.dv.sizes) == {"case": 2, "inclination": 2} and list(ds.site) == [
        "Kourou",
        "Cap Canavéral",
    ]
    assert ds.dv[1, 0] == ts.injection(c3=12.5, rla=10, dla=40, inclination=28.5, altitude=185).dv
    assert "carried as labels: 'site'" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";"),
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS,
        SEMICOLONS.replace(";", "\t"),
        CLEAN.replace("9.28", '"9,28"')
        .replace("352.59", '"352,59"')
        .replace("-2.27", '"-2,27"')
        .replace("12.5", '"12,5"'),
        "C3, and other targets\n\n" + CLEAN.replace("\n", ",,\n,,,\n\n"),
        CLEAN.replace("c3,rla,dla", "C3 (km^2/s^2),RLA [deg],Dla (°)"),
        CLEAN.replace("c3", "c3 [m2/s2]").replace("9.28", "9.28e6").replace("12.5", '"12,500,000"'),
        CLEAN.replace("-", "−").replace(",10,", ",10 deg,"),
        CLEAN.replace("é", "e\u0301"),
        CLEAN + "# end of file\n",
    ],
)
def test_every_way_of_saving_gives_the_clean_files_result(content):
    assert run(content).identical(run(CLEAN))


def test_parquet_and_dataframes_give_it_too():
    expected, frame = run(CLEAN), pd.read_csv("cases.csv")
    frame.to_parquet("cases.parquet")
    for cases in ("cases.parquet", frame, frame.set_index("site"), frame.to_dict("list")):
        assert ts.run(STUDY | {"cases": cases}).identical(expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("12.5", ""), "row 3, column 'c3': the cell is empty"),
        (CLEAN.replace(",40", ""), "row 3, column 'dla': the cell is empty"),
        ("title\n\n" + CLEAN.replace("40", "95"), "row 5, column 'dla': 95 is impossible"),
        (CLEAN.replace("12.5", "NaN"), "row 3, column 'c3': 'NaN' is not a finite"),
        (CLEAN.replace("12.5", "1_2"), "row 3, column 'c3'"),
        (CLEAN.replace("12.5", "12,5"), "row 3: .* more cells than the header"),
        (SEMICOLONS.replace("12,5", "12.500"), "row 3, column 'c3': '12.500' is ambiguous"),
        ('c3,rla,dla\n"1,250",0,0\n', "row 2, column 'c3': '1,250' is ambiguous"),
        (CLEAN.replace("c3", "c3 (km)"), "column 'c3 \\(km\\)': .*wrong dimension"),
        (CLEAN.replace("site", "C3"), "row 2, column 'C3'"),
        ("c3,rla,dla,DLA\n1,2,3,4\n", "same name"),
        (CLEAN.replace("dla", "dal"), "dla must be given.*'dal'"),
        (
            CLEAN.replace("site", "altitude").replace("Kourou", "1").replace("Cap Canavéral", "2"),
            "one place only",
        ),
        ('c3,rla,dla,note\n1,2,3,"open\n4,5,6,x\n7,8,9,y\n', "swallowed whole rows"),
        ("c3,rla,dla\n", "no rows"),
        ("1,2,3\n4,5,6\n", "no header row"),
        (b"PK\x03\x04 a workbook", "Save the sheet as CSV"),
        (CLEAN.encode() + b"\xe9,1,2,3\n", "cases.csv:4: .*Save it as UTF-8"),
        (b"PAR1 damaged PAR1", "not readable Parquet"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_by_row_and_column(content, message):
    with pytest.raises(ts.StudyError, match=message):
        run(content)


def test_labels_keep_their_meaning():
    ds = run(
        "c3,rla,dla,id,n,x,day,dv,status,case\n9,0,0,007,1,1.5,2028-11-01,3.6,go,A\n9,0,0,12,2,2,2028-11-02,3.7,hold,B\n"
    )
    assert (
        list(ds.id) == ["007", "12"]
        and ds.n.dtype == np.int64
        and ds.x[0] == 1.5
        and ds.day.dtype.kind == "M"
    )
    assert (
        list(ds.case_dv) == [3.6, 3.7]
        and list(ds.case_status) == ["go", "hold"]
        and list(ds.case_label) == ["A", "B"]
    )


def test_dates_and_bodies_as_cases():
    study = {"model": "porkchop", "cases": "cases.csv", "inputs": {"origin": "earth"}}
    Path("cases.csv").write_text(
        "Target;Departure;Time of flight (h)\nMars;2026/10/31;7008\nvenus;2461344,5;3600\n"
    )
    ds = ts.run(study)
    assert (
        list(ds.target) == ["mars", "venus"] and (ds.departure == np.datetime64("2026-10-31")).all()
    )
    assert ds.c3[0] == ts.run(mars(departure="2026-10-31", arrival="2027-08-19")).c3
    Path("cases.csv").write_text("target,departure,time_of_flight\nmars,03/04/2028,200\n")
    with pytest.raises(ts.StudyError, match=r"row 2, column 'departure': .* 3 April or 4 March"):
        ts.run(study)


@pytest.mark.parametrize(
    "content",
    [
        "c3,mass\n0,15010\n10.5,12345\n",
        "Falcon Heavy\nC3 (km²/s²);Mass [t]\n10,5;12,345\n0;15,01\n",
        'c3\tPayload\n0\t15,010\n10.5\t"12 345"\n',
    ],
)
def test_a_vehicle_table_is_read_the_same_way_and_relative_to_the_study(content):
    Path("folder").mkdir()
    Path("folder/vehicle.csv").write_text(content, encoding="utf-16")
    study = write(
        mars(departure="2026-10-31", arrival="2027-08-19") | {"vehicle": {"table": "vehicle.csv"}},
        "folder/study.yaml",
    )
    ds = ts.run(study)
    assert ds.launch_mass == pytest.approx(15010 - 2665 * ds.c3.item() / 10.5)
    assert cli("check", study).code == 0


@given(
    st.binary(max_size=60)
    | st.text(',;\t"\n .-−1590eE#xm()', max_size=60).map(
        lambda text: f"c3,rla,dla,x\n{text}".encode()
    )
)
@settings(max_examples=500)
def test_any_file_gives_cases_or_a_study_error(content):
    Path("cases.csv").write_bytes(content)
    with suppress(ts.StudyError):
        assert np.isfinite(resolve(from_mapping(STUDY)).inputs["c3"].values).all()
