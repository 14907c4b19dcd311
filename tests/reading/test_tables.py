"""Read case tables and vehicle tables in the formats and layouts that users save."""

import datetime as dt
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cli, mars, write

import tradespace as ts
from tradespace.study.resolve import resolve
from tradespace.study.syntax.document import from_mapping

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
def test_every_encoding_and_delimiter_gives_the_clean_files_result(content):
    assert run(content).identical(run(CLEAN))


def test_parquet_and_dataframes_give_the_clean_files_result():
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
        ('c3,rla,dla,note\n1,2,3,"open\n4,5,6,x\n7,8,9,y\n', "runs on over whole rows"),
        ("c3,rla,dla\n", "no rows"),
        ("1,2,3\n4,5,6\n", "no header row"),
        (b"PK\x03\x04 a workbook", "Save the sheet as CSV"),
        (CLEAN.encode() + b"\xe9,1,2,3\n", "cases.csv:4: .*Save it as UTF-8"),
        (b"PAR1 damaged PAR1", "not readable Parquet"),
    ],
)
def test_a_bad_or_ambiguous_cell_is_refused_by_row_and_column(content, message):
    with pytest.raises(ts.StudyError, match=message):
        run(content)


def test_label_columns_keep_their_types():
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


ALIGNED = """\
site            c3     rla     dla
----  ---
Kourou        9.28  352.59   -2.27
Cap Canavéral 12.5      10      40
"""


@pytest.mark.parametrize(
    "content",
    [
        ALIGNED,
        "Launch targets: c3 and dla\n\n"
        + ALIGNED.replace("c3     rla     dla", "C3 (km2/s2)  RLA (deg)  DLA").replace(
            "l 12", "l  12"
        ),
        '# site c3 rla dla\nKourou 9.28 352.59 -2.27\n"Cap Canavéral" 12.5 10 40 # late\n',
        "| site | c3 | rla | dla |\n|---|---|---|---|\n"
        "| Kourou | 9.28 | 352.59 | -2.27 |\n| Cap Canavéral | 12.5 | 10 | 40 |\n",
        CLEAN.replace("dla\n", "dla\n,km^2/s^2,deg,deg\n"),
        CLEAN.replace("dla\n", "dla\n[-],[m2/s2],(deg),°\n")
        .replace("9.28", "9.28e6")
        .replace("12.5", "12.5e6"),
        CLEAN.replace("rla,dla", '"RLA (deg, EME2000)",DLA [deg] (J2000)'),
        CLEAN.replace("c3,rla,dla", 'C3_km2_s2,"RLA, deg",dla_eme2000'),
        '# c3, rla, dla from a 5" disk\n' * 60
        + CLEAN.replace("\nCap", "\n# Kourou,1,2,3\n% a, b\n// c\nCap"),
        CLEAN + "Total,21.78,362.59,37.73\n",
        CLEAN + "\nSUM:,21.78,,\nAverage,10.89,181.3,18.9\n",
        CLEAN + ",21.78,362.59,37.73\n",
        CLEAN + "AVERAGE:,10.89,181.3,18.9\n",
        CLEAN + "(Mean),11,181,\n",
        CLEAN + "**Total**,21.78,362.59,37.73\n",
        CLEAN.replace("\nCap", "\nKourou Total,9.28,352.59,-2.27\nCap"),
    ],
)
def test_every_layout_gives_the_clean_files_result(content):
    assert run(content).identical(run(CLEAN))


def test_rows_that_only_look_like_comments_or_totals_are_cases():
    ds = run(
        "id,c3,rla,dla\n#1,9,0,0\nMin,8,0,0\nMax,10,0,0\nMean,9,0,0\n".replace("#1,9", "#1,9.5")
    )
    assert list(ds.id) == ["#1", "Min", "Max", "Mean"]


def test_a_long_file_is_read_as_a_short_one_is():
    header, *rows = CLEAN.splitlines(keepends=True)
    short = run(CLEAN)
    for last in ("", "Total,1,2,3\n", "# end\n", ",,,\n"):
        assert (
            run("title\n" + header + "".join(rows * 4000) + last).dv[-2:].values == short.dv.values
        ).all()
    with pytest.raises(ts.StudyError, match="row 8002, column 'dla': 'nan' is not"):
        run(header + "".join(rows * 4000) + "x,1,2,nan\n")


@pytest.mark.parametrize("site", ["Kourou", "Cap Canavéral", '"Cape, FL"', "007"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r\r\n"])
def test_a_file_too_long_to_decode_first_is_read_as_a_short_one_is(site, end):
    header, first, last = "site,c3,rla,dla", "001, 9.28,352.59,-2.27", f"{site},12.5,10,40"
    above = ["\ufefftitle", header, ",km2/s2,deg,deg"]
    short = run(end.join([*above, first, last]))
    rows = [*above, *[first] * 40_000, last]
    long = run(end.join([*rows, ""]))
    assert long.sizes["case"] == 40_001 and (long.dv[-2:].values == short.dv.values).all()
    assert long.site[-2:].values.tolist() == short.site.values.tolist() == ["001", site.strip('"')]
    for cell in ("nan", "", "95"):
        with pytest.raises(ts.StudyError, match="row 40005, column 'dla'"):
            run(end.join([*rows, f"002,1,2,{cell}"]))


def write_workbook(name, sheets):
    if name.endswith(".xls"):
        book = xlwt.Workbook()
        for title, rows in sheets.items():
            sheet = book.add_sheet(title)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    dated = isinstance(cell, dt.datetime)
                    sheet.write(
                        r,
                        c,
                        cell,
                        xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm" if dated else "general"),
                    )
        book.save(name)
    else:
        with pd.ExcelWriter(name) as writer:
            for title, rows in sheets.items():
                pd.DataFrame(rows).to_excel(writer, sheet_name=title, header=False, index=False)
    return name


DAYS = [
    ["Launch days", "", ""],
    ["day", "Leave", "Time of flight"],
    ["", "", "h"],
    [1, dt.datetime(2026, 10, 31, 12), 7188],
    [2, dt.datetime(2026, 11, 1), 7176.5],
    ["Total", "", 14364.5],
]


def transfers(cases):
    return ts.run(
        {"model": "porkchop", "cases": cases, "inputs": {"origin": "earth", "target": "mars"}}
    )


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_workbooks(suffix):
    name = write_workbook(f"a.{suffix}", {"Notes": [["nothing here"]], "Days": DAYS})
    cases = {"file": Path(name).rename("renamed.csv"), "columns": {"Leave": "departure"}}
    expected = transfers(
        {
            "day": [1, 2],
            "departure": ["2026-10-31 12:00", "2026-11-01"],
            "time_of_flight": ["7188 h", "7176.5 h"],
        }
    )
    for sheet in ({}, {"sheet": "days"}, {"sheet": 2}):
        assert transfers(cases | sheet).identical(expected)
    with pytest.raises(ts.StudyError, match="Did you mean 'Days'"):
        transfers(cases | {"sheet": "Dais"})
    with pytest.raises(ts.StudyError, match="each of the sheets A, B"):
        transfers(write_workbook(f"b.{suffix}", {"A": DAYS, "B": DAYS}))


def test_a_workbook_with_a_stray_far_cell_is_refused_in_little_memory():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "c3", 1
    book.save("far.xlsx")
    with pytest.raises(ts.StudyError, match="limit"):
        ts.run(STUDY | {"cases": "far.xlsx"})


@given(st.sampled_from(["xlsx", "xls", "ods"]), st.data())
@settings(max_examples=40)
def test_a_damaged_workbook_gives_cases_or_a_study_error(suffix, data):
    content = bytearray(Path(write_workbook(f"a.{suffix}", {"A": DAYS})).read_bytes())
    start = data.draw(st.integers(8, 2000))
    content[start : start + 4] = data.draw(st.binary(max_size=4))
    Path("damaged").write_bytes(content)
    try:
        assert transfers({"file": "damaged", "columns": {"Leave": "departure"}}).sizes["case"] <= 3
    except ts.StudyError as error:
        assert "damaged" in str(error) or "column" in str(error)


@pytest.mark.parametrize(
    ("heading", "cells", "options"),
    [
        ("departure", ("10/31/2026", "11/01/2026"), {}),
        ("departure", ("31.10.2026", "01.11.2026"), {}),
        ("departure (MJD)", (61344, 61345), {}),
        ("departure_mjd2000", (9800, 9801), {}),
        ("Departure date [Excel]", (46326, 46327), {}),
        ("launch date", (46326, 46327), {"dates": "excel"}),
        ("departure (JD TDB)", ("2.4613445E+06", "2461345,5"), {}),
        ("when", ("2026-304", "2026-305"), {"columns": {"when": "departure"}}),
    ],
)
def test_dates_in_a_table(heading, cells, options):
    write(f"{heading};tof_days\n" + "".join(f"{cell};300\n" for cell in cells), "a.csv")
    assert transfers({"file": "a.csv", **options}).departure.values.astype("M8[D]").astype(
        str
    ).tolist() == ["2026-10-31", "2026-11-01"]


def test_the_order_of_day_and_month_is_stated_or_refused():
    write("departure,time_of_flight\n01/11/2026,300\n", "a.csv")
    assert transfers({"file": "a.csv", "dates": "day_first"}).departure == np.datetime64(
        "2026-11-01"
    )
    assert transfers({"file": "a.csv", "dates": "month_first"}).departure == np.datetime64(
        "2026-01-11"
    )
    for content, options, message in (
        ("01/11/2026,300", {}, "day_first"),
        ("01/11/2026,300\n31/10/2026,300\n10/31/2026,300", {}, "row 2.*ambiguous"),
        ("31/10/2026,300", {"dates": "month_first"}, "row 2.*not a date"),
        ("46326,300", {}, "row 2.*serial"),
    ):
        with pytest.raises(ts.StudyError, match=message):
            transfers({"file": write(f"departure,time_of_flight\n{content}\n", "a.csv"), **options})


@pytest.mark.parametrize(
    ("content", "options", "altitudes"),
    [
        ("c3;altitude\n9;1,250\n9;35,786", {}, None),
        ("c3;altitude\n9;1.250\n9;35.786", {}, None),
        ("c3,altitude\n9,500\n9,1.250", {}, None),
        ("c3\taltitude (m)\n9\t185.000\n9\t300.000", {}, None),
        ("c3;altitude\n9;1,250\n9;35,786", {"decimal": "point"}, [1250, 35786]),
        ("c3;altitude\n9;1.250\n9,5;35.786", {"decimal": "comma"}, [1250, 35786]),
        ('c3,altitude\n9.5,"1,250"\n9,"35,786"', {}, [1250, 35786]),
        ("c3;altitude\n9;1.250,5\n9;1.035.786", {}, [1250.5, 1035786]),
        ("c3;altitude\n9,280;185,320\n9,000;35,786", {}, [185.32, 35.786]),
        ("c3,altitude\n9.280,185.320\n9.000,35.786", {}, [185.32, 35.786]),
    ],
)
def test_thousands_separators_are_resolved_or_refused(content, options, altitudes):
    cases = {"file": write(content, "a.csv"), **options}
    study = {
        "model": "injection",
        "cases": cases,
        "inputs": {"rla": 0, "dla": 0, "inclination": 28.5},
    }
    if altitudes:
        assert ts.run(study).altitude.values.tolist() == altitudes
    else:
        with pytest.raises(ts.StudyError, match="thousands"):
            ts.run(study)


@given(
    st.text(' \t\n"#()-.,1590ex', max_size=50),
    st.sampled_from(["c3  rla  dla\n", "c3 rla dla\n1 2 3\n", ALIGNED]),
)
@settings(max_examples=400)
def test_damaged_aligned_columns_give_cases_or_a_study_error_that_names_the_file(tail, head):
    write(head + tail, "cases.csv")
    try:
        assert np.isfinite(resolve(from_mapping(STUDY)).inputs["c3"].values).all()
    except ts.StudyError as error:
        assert "cases.csv" in str(error) or "must be given" in str(error)
