"""Tests of evaluating a study: chunking, statuses, constraints, reductions and array arguments."""

import inspect

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import PAPER, five_axes, mars, status_of

import tradespace as ts
from tradespace.engine.optimise.best import Search
from tradespace.engine.tiling import Tiling

LIMITS = {"dv_penalty": {"max": 0.5}, "inclination": {"max": 100}, "raan": {"min": 20}}
CASES = {
    "name": ["a", "b", "c"],
    "c3": [9, 30, 12],
    "dla": [0, 60, -20],
    "leg": ["departure", "arrival", "arrival"],
}
WITH_CASES = {
    "model": "periapsis_burn",
    "cases": CASES,
    "inputs": {
        "rla": [0, 9],
        "inclination": 51.6,
        "altitude": 200,
        "periapsis_declination": [-80, -20, 0, 30],
    },
}
STUDIES = {
    "plain": five_axes(),
    "feasible": five_axes(constraints=LIMITS, keep="feasible"),
    "reduced": five_axes(
        constraints=LIMITS, reduce={"minimize": "dv", "over": ["c3", "periapsis_declination"]}
    ),
    "one cell": five_axes(reduce={"maximize": "raan"}),
    "reduced and feasible": five_axes(
        constraints=LIMITS, keep="feasible", reduce={"minimize": "dv", "over": "rla"}
    ),
    "porkchop": mars(branch=["low", "high"], arrival=None, time_of_flight=[0, 200, 300.5])
    | {"keep": "feasible"},
    "best arrival": mars(motion=["prograde", "retrograde"])
    | {
        "constraints": {"c3": {"max": 12}},
        "reduce": {"minimize": "total_dv", "over": ["arrival", "motion"]},
    },
    "cases": WITH_CASES,
    "best case": WITH_CASES | {"reduce": {"minimize": "dv", "over": ["case"]}},
    "scalars": {"model": "injection", "inputs": PAPER},
    "nothing feasible": {
        "model": "injection",
        "inputs": PAPER | {"c3": [1, 2]},
        "constraints": {"dv": {"max": 1}},
        "keep": "feasible",
    },
}


@pytest.mark.parametrize("name", STUDIES)
def test_no_value_depends_on_threads_chunks_or_a_parquet_round_trip(name):
    expected = ts.run(STUDIES[name], threads=1)
    for threads, cells in ((2, None), (3, 1013 if expected.sizes.get("rla", 4) == 4 else 5)):
        options = {"threads": threads, "chunk_cells": cells}
        summary = ts.run(STUDIES[name], out=f"out{threads}", **options)
        for found in (
            ts.run(STUDIES[name], **options),
            ts.load(summary.path),
            ts.load(summary.path, chunks={}).load(),
        ):
            xr.testing.assert_identical(found, expected)
            assert dict(found.dtypes) == dict(expected.dtypes)
        assert summary.complete and summary.counts == dict(
            zip(*np.unique(status_of(expected), return_counts=True), strict=True)
        )
        assert summary.rows == len(pd.read_parquet(summary.path))


def test_a_dataset_has_metadata_and_stores_broadcast_values_once():
    ds = ts.run(five_axes())
    assert all(
        array.dims == ("c3", "rla", "dla", "inclination", "periapsis_declination")
        for array in ds.data_vars.values()
    )
    assert all({"units", "long_name"} <= array.attrs.keys() for array in ds.variables.values())
    assert ds.dv.values.strides[1] == 0 and ds.raan.values.strides[1] != 0
    assert ds.status.dtype.kind == "i" and len(ds.status.flag_values) == len(
        ds.status.flag_meanings.split()
    )
    assert ds.feasible.equals(ds.status == 0)


def test_status_does_not_depend_on_the_outputs():
    study = five_axes(constraints=LIMITS)
    assert ts.run(study | {"outputs": []}).status.identical(
        ts.run(study | {"outputs": ["r_x", "dv"]}).status
    )


def test_the_first_broken_constraint_names_the_status_and_outputs_keep_their_values():
    free, bound = ts.run(five_axes()), ts.run(five_axes(constraints=LIMITS))
    broken = [
        ~free.feasible,
        free.dv_penalty > 0.5,
        free.inclination.broadcast_like(free.dv) > 100,
        free.raan < 20,
    ]
    expected = np.select(broken, [status_of(free), *(f"violates_{name}" for name in LIMITS)], "ok")
    assert np.array_equal(status_of(bound), expected) and len(set(expected.ravel())) == 6
    assert bound.dv.equals(free.dv)
    kept = ts.run(STUDIES["feasible"])
    assert kept.dv.equals(free.dv.where(bound.feasible)) and kept.status.equals(bound.status)


def test_constraints_on_dates_and_flags():
    ds = ts.run(
        mars()
        | {"constraints": {"arrival": {"max": "2027-Aug-01"}, "time_of_flight": {"min": "4800 h"}}}
    )
    assert ds.feasible.equals(
        ((ds.time_of_flight >= 200) & (ds.arrival <= np.datetime64("2027-08-01"))).rename(
            "feasible"
        )
    )
    flat = ts.injection(**PAPER | {"dla": [0, 40]}, constraints={"coplanar": {"min": True}})
    assert list(status_of(flat)) == ["ok", "violates_coplanar"]


@pytest.mark.parametrize(
    ("sense", "objective", "over"),
    [
        ("minimize", "dv", ["inclination", "periapsis_declination"]),
        ("minimize", "dv", ["c3", "rla", "dla"]),
        ("maximize", "raan", ["rla", "dla"]),
        ("maximize", "c3", ["c3", "periapsis_declination"]),  # ties everywhere
        ("minimize", "plane_change", ["c3", "rla", "dla", "inclination", "periapsis_declination"]),
    ],
)
@pytest.mark.parametrize("cells", [None, 700])
def test_a_reduction_equals_xarrays_on_the_full_grid(sense, objective, over, cells, monkeypatch):
    monkeypatch.setattr(Search, "tile_cells", 300 if cells else Search.tile_cells)
    full = ts.run(five_axes(constraints=LIMITS))
    reduced = ts.run(
        five_axes(constraints=LIMITS, reduce={sense: objective, "over": over}), chunk_cells=cells
    )
    score = full[objective].broadcast_like(full.dv) * (1 if sense == "minimize" else -1)
    best, found = (
        full.isel(score.where(full.feasible, np.inf).argmin(over)),
        full.feasible.any(over),
    )
    for name in ("dv", "raan", "plane_change", *over):
        np.testing.assert_array_equal(reduced[name], best[name].where(found), err_msg=name)
    np.testing.assert_array_equal(reduced.feasible_fraction, full.feasible.mean(over))
    assert np.array_equal(status_of(reduced), np.where(found, "ok", "none_feasible"))


def test_reducing_over_cases_keeps_the_columns_of_the_best_case():
    full, best = ts.run(WITH_CASES), ts.run(STUDIES["best case"])
    chosen = full.dv.fillna(np.inf).argmin("case")
    assert np.array_equal(
        best["name"], np.where(best.feasible, np.array(CASES["name"])[chosen], "")
    )
    assert not best.feasible.all() and best.case.notnull().equals(best.feasible)


@given(st.lists(st.integers(1, 9), max_size=4), st.integers(1, 200), st.sets(st.integers(0, 3)))
def test_a_tiling_covers_each_cell_once_and_in_order(shape, cells, first):
    numbers = np.arange(np.prod(shape, dtype=int)).reshape(shape)
    boxes = [numbers[np.ix_(*box)].ravel() for box in Tiling.of(shape, cells)]
    assert np.array_equal(np.concatenate(boxes), numbers.ravel()) and max(map(len, boxes)) <= cells
    tiling = Tiling.of(shape, cells, first)
    assert sorted(tiling.number_at(turn, first) for turn in range(tiling.count)) == list(
        range(tiling.count)
    )


def test_arrays_broadcast_by_position_and_dataarrays_by_name():
    c3, dla = np.array([5.0, 9, 20]), np.array([0.0, 40])
    by_position = ts.injection(**PAPER | {"c3": c3[:, None], "dla": dla}, outputs=["dv"])
    named = (
        xr.DataArray(c3, coords={"energy": ["low", "mid", "high"]}),
        xr.DataArray(dla, dims="dla"),
    )
    by_name = ts.injection(**PAPER | {"c3": named[0], "dla": named[1]}, outputs="dv")
    assert by_position.dv.dims == ("dim_0", "dim_1") and by_name.dv.dims == ("energy", "dla")
    assert (
        by_name.dv.sel(energy="high", dla=40)
        == by_position.dv[2, 1]
        == ts.injection(**PAPER | {"c3": 20, "dla": 40}).dv
    )
    assert "opportunity" in inspect.signature(ts.injection).parameters


def test_a_pint_quantity_is_converted():
    import pint

    altitude = pint.UnitRegistry().Quantity(np.array([100.0]), "nmi")
    assert ts.injection(**PAPER | {"altitude": altitude}).dv[0] == pytest.approx(
        ts.injection(**PAPER | {"altitude": 185.2}).dv.item()
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"c3": np.ones(3), "dla": np.ones(2)}, "do not broadcast"),
        ({"c3": np.r_[np.ones(300_000), np.nan]}, r"c3\[300000\]: nan is not a finite"),
        ({"dla": np.r_[91, np.ones(300_000)]}, r"dla\[0\]: 91 is impossible"),
        ({"c3": []}, "empty"),
        ({"c3": np.ma.array([1.0, 2.0], mask=[False, True])}, r"c3\[1\]: no value"),
        ({"c3": xr.DataArray([1, 2], dims="dv"), "outputs": ["dv"]}, "Rename that dimension"),
        ({"c4": 1}, "Did you mean|Choose from"),
        ({"threads": 0}, "1 or more"),
        (
            {
                "c3": xr.DataArray([1, 2], coords={"x": [0, 1]}),
                "dla": xr.DataArray([1, 2], coords={"x": [1, 2]}),
            },
            "line up",
        ),
    ],
)
def test_bad_arguments_are_refused(change, message):
    with pytest.raises(ts.StudyError, match=message):
        ts.injection(**PAPER | change)


def test_a_study_too_large_for_memory_or_disk_is_refused_before_running(tmp_path):
    study = five_axes(10**6)
    study["inputs"]["rla"] = {"start": 0, "stop": 359, "num": 10**4}
    with pytest.raises(ts.StudyError, match=r"memory.*out=.*reduce.*keep"):
        ts.run(study)
    with pytest.raises(ts.StudyError, match=r"disk.*reduce.*keep"):
        ts.run(study, out="out")
    assert not list(tmp_path.iterdir())
