"""Test writing, loading, overwriting and exporting stored results."""

import csv
import json
from pathlib import Path
from unittest import mock

import duckdb
import fastparquet
import numpy as np
import pandas as pd
import polars
import pyarrow.parquet as pq
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import PAPER, ROOT, cli, five_axes, mars, status_of, write

import tradespace as ts
from tradespace.store.datasets import as_dataset
from tradespace.store.numbers import PartNumbers
from tradespace.store.result import Result

FIXTURES = ROOT / "tests" / "results"


@pytest.fixture
def result():
    ts.run(five_axes(), out="out", chunk_cells=3000)
    return Path("out")


def test_other_readers_see_one_row_per_cell_in_c_order(result):
    ds = ts.run(five_axes())
    expected = (
        ds.to_dataframe(dim_order=list(ds.dv.dims))
        .reset_index()
        .assign(status=status_of(ds).ravel())
    )
    for frame in (
        pd.read_parquet(result),
        duckdb.read_parquet("out/*.parquet").df(),
        polars.read_parquet("out/*.parquet").to_pandas(),
    ):
        pd.testing.assert_frame_equal(frame, expected, check_dtype=False, check_exact=True)
    assert pq.read_table(result)["dv"].null_count == (~ds.feasible).sum()
    assert all(
        path.name.startswith("_") or path.match("part-*.parquet") for path in result.iterdir()
    )


def test_a_result_records_how_it_was_made(result):
    manifest = json.loads((result / "_tradespace.json").read_text())
    assert manifest["format_version"] == 1 and manifest["versions"]["tradespace"] == ts.__version__
    assert manifest["study"]["body"] == {
        "name": "earth",
        "mu": 398600.43550702266,
        "radius": 6378.1366,
    }
    assert (
        manifest["study"]["inputs"]["leg"] == "departure"
        and manifest["variables"]["dv"]["attrs"]["units"] == "km/s"
    )


@pytest.mark.parametrize(
    "folder",
    sorted(FIXTURES.glob("format-*/*/")),
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_results_of_every_released_format_still_open_whole(folder):
    ds, rows = ts.load(folder), pd.read_parquet(folder)
    frame = (
        ds.assign(status=(ds.status.dims, status_of(ds)))
        .to_dataframe(list(ds.status.dims))
        .reset_index()
    )
    frame = frame[frame.feasible] if "feasible" in folder.name else frame
    rows = rows.fillna({name: "" for name in rows if ds[name].dtype == object})
    pd.testing.assert_frame_equal(frame[list(rows)].reset_index(drop=True), rows, check_dtype=False)
    assert cli("show", folder).code == cli("status", folder).code == 0


def test_the_first_stored_result_holds_the_papers_values():
    ds = ts.load(FIXTURES / "format-1" / "grid")
    np.testing.assert_allclose(
        ds.dv.sel(c3=9.28, rla=352.59), [5.346222591, 5.504539189, np.nan], atol=1e-9
    )
    assert ds.dv.units == "km/s" and status_of(ds)[0, 0, 2] == "declination_off_lpip"


def test_a_newer_format_or_a_broken_manifest_is_refused(result):
    path = result / "_tradespace.json"
    text = path.read_text()
    for changed, message in (
        (text.replace('"format_version": 1', '"format_version": 99'), "Upgrade"),
        (text[:200], "is damaged"),
        (text.replace('"float64"', '"V8"'), "is damaged"),
    ):
        path.write_text(changed)
        with pytest.raises(ts.StudyError, match=message):
            ts.load(result)
    assert cli("run", write(five_axes()), "-o", result, "--overwrite").code == 0


@pytest.mark.parametrize("study", [five_axes(), five_axes(keep="feasible")])
@pytest.mark.parametrize(
    "index",
    [{"c3": 3, "dla": slice(None, None, -3)}, {"rla": [3, 0, 3], "dla": -1}, {"c3": slice(2, 2)}],
)
def test_any_slice_of_a_lazy_result_is_right(study, index):
    ts.run(study, out="out", chunk_cells=3000)
    xr.testing.assert_identical(as_dataset("out").isel(index).load(), ts.run(study).isel(index))


def test_a_slice_of_a_part_with_several_row_groups():
    study = five_axes(60)
    ts.run(study, out="out", chunk_cells=10**6)
    assert pq.ParquetFile("out/part-00000.parquet").num_row_groups == 3
    assert as_dataset("out").isel(c3=[1, 58]).identical(ts.run(study).isel(c3=[1, 58]))


def test_a_lazy_load_reads_only_what_is_asked_for(result):
    with mock.patch.object(
        Result, "_read_part", autospec=True, side_effect=Result._read_part
    ) as spy:
        lazy = ts.load(result, chunks={})
        assert spy.call_count == 0 and lazy.dv.chunks
        lazy.dv.isel(c3=0, rla=0).compute()
    assert spy.call_count == 1


@pytest.mark.parametrize(
    "make",
    [
        lambda: ts.run(five_axes()),
        lambda: (
            ts.run(five_axes())
            .sel(c3=5, dla=[10, -10])
            .transpose("inclination", ...)
            .assign(twice=lambda ds: 2 * ds.dv)
        ),
        lambda: ts.run(
            mars(motion=["prograde"])
            | {"reduce": {"minimize": "c3", "over": ["arrival", "motion"]}}
        ),
        lambda: ts.injection(
            **PAPER | {"c3": np.array([[5.0], [9]]), "dla": np.array([0.0, 40, 50])}
        ),
        lambda: ts.injection(**PAPER),
    ],
)
def test_a_saved_dataset_loads_identically(make):
    ds = make()
    ts.save(ds, "saved")
    xr.testing.assert_identical(ts.load("saved"), ds)
    with pytest.raises(ts.StudyError, match="overwrite=True"):
        ts.save(ds, "saved")


def test_a_lazy_result_can_be_saved_over_itself(result):
    ts.save(ts.load(result, chunks={}).isel(c3=[0]), result, overwrite=True)
    assert ts.load(result).identical(ts.run(five_axes()).isel(c3=[0]))


def test_overwrite_deletes_only_what_tradespace_wrote():
    study = write(five_axes(plots=[{"file": "ours.png"}]))
    assert cli("run", study, "-o", "out").code == 0
    theirs = [
        Path("out", name)
        for name in ("notes.txt", "_mine.json", "_plots/mine.png", "part-old.parquet")
    ]
    for path in theirs:
        path.write_text("precious")
    other = write(five_axes(2), "other.yaml")
    before = {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    assert cli("run", other, "-o", "out").code == 2
    assert cli("run", other, "-o", "out", "--overwrite", "--set", "inputs.altitude=-1").code == 2
    assert before == {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    assert cli("run", other, "-o", "out", "--overwrite").code == 0
    assert (
        all(path.read_text() == "precious" for path in theirs)
        and not Path("out/_plots/ours.png").exists()
    )
    assert ts.load("out").sizes["c3"] == 2


def test_someone_elses_folder_is_left_alone():
    Path("out").mkdir()
    pd.DataFrame({"x": [1]}).to_parquet("out/part-00000.parquet")
    for flags in ([], ["--overwrite"]):
        assert "not a tradespace result" in cli("run", write(five_axes()), "-o", "out", *flags).err
    assert [path.name for path in Path("out").iterdir()] == ["part-00000.parquet"]


LABELS = ["=1+1", "+x", "-x", "@x", "plain, with a comma", "\t=2"]
LABELLED = {
    "model": "porkchop",
    "cases": pd.DataFrame({"=name": LABELS, "departure": pd.date_range("2026-10-20", periods=6)}),
    "inputs": {"origin": "earth", "target": "mars", "time_of_flight": [0, 290]},
}


def test_csv_export_keeps_every_digit_and_runs_no_formula():
    ts.run(LABELLED, out="out", chunk_cells=5)
    assert cli("export", "out", "all.csv").code == 0
    header, *rows = csv.reader(Path("all.csv").read_text().splitlines())
    assert header[1] == "'=name" and [row[1] for row in rows[::2]] == [
        "'=1+1",
        "'+x",
        "'-x",
        "'@x",
        LABELS[4],
        "'\t=2",
    ]
    frame = pd.read_csv("all.csv")
    dla = [float(row[header.index("dla")] or "nan") for row in rows]
    np.testing.assert_array_equal(dla, ts.load("out").dla.values.ravel())
    assert frame.departure[0] == "2026-10-20"
    assert [
        cli("export", "out", name).code for name in ("all.csv", "all.xlsx", "out/all.parquet")
    ] == [2, 2, 2]


@pytest.mark.parametrize(
    "study", [LABELLED, five_axes(keep="feasible"), mars() | {"reduce": {"minimize": "c3"}}]
)
def test_parquet_and_netcdf_exports_hold_the_result_and_its_units(study):
    if study is LABELLED:
        study = study | {"cases": study["cases"].rename(columns={"=name": "name"})}
    ts.run(study, out="out", chunk_cells=3000)
    assert cli("export", "out", "all.parquet").code == cli("export", "out", "all.nc").code == 0
    pd.testing.assert_frame_equal(pd.read_parquet("all.parquet"), pd.read_parquet("out"))
    independent = fastparquet.ParquetFile("all.parquet").to_pandas(["c3"])
    np.testing.assert_array_equal(independent.c3, pd.read_parquet("out").c3)
    group = pq.read_metadata("all.parquet").row_group(0)
    encodings = {e for k in range(group.num_columns) for e in group.column(k).encodings}
    assert encodings <= {"PLAIN", "RLE", "RLE_DICTIONARY"}
    assert pq.read_schema("all.parquet").field("c3").metadata[b"units"] == b"km^2/s^2"
    with xr.open_dataset("all.nc", engine="h5netcdf", decode_timedelta=False) as exported:
        xr.testing.assert_equal(exported, ts.load("out"))
        assert exported.Conventions == "CF-1.11" and exported.dla.units == "degree"
        assert exported.c3.units == "km^2/s^2" and exported.status.flag_meanings.startswith("ok ")


@given(st.sets(st.integers(0, 20_000) | st.integers(0, 10**15)), st.sets(st.integers(0, 20_000)))
def test_part_numbers_behave_as_a_set_in_ascending_order(members, others):
    numbers = PartNumbers(members)
    assert list(numbers) == sorted(members) and len(numbers) == len(members)
    assert list(numbers - others) == sorted(members - others)
    assert [np.int64(n) in numbers for n in others] == [n in members for n in others]
    for number in (*others, *sorted(members)[::2]):
        numbers.discard(number)
    assert list(numbers) == sorted(set(sorted(members)[1::2]) - others)
