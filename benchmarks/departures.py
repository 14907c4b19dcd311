"""The departure models against NumPy: scattered points, grids, Parquet, memory and start-up."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from unittest import mock

import baselines
import numpy as np
import pandas as pd
from harness import agree, best_times, process, report, report_cost, report_speedup

import tradespace as ts

ALTITUDE = 185.32
OUTPUTS = ["dv", "dv_penalty", "plane_change", "raan"]
# The baselines' arccos loses half its digits near zero, which sets the angles' tolerance.
TOLERANCE = {"dv": 1e-9, "dv_penalty": 1e-9, "plane_change": 1e-5, "raan": 1e-6, "arglat": 1e-6}


def five_axes(c3_values):
    """355,752 cells for each C3."""
    return {
        "c3": np.linspace(5, 60, c3_values),
        "rla": np.arange(0, 360.0, 15),
        "dla": np.arange(-40, 41.0),
        "inclination": np.array([28.5, 51.6, 89.0]),
        "periapsis_declination": np.arange(-30, 31.0),
    }


def study_of(axes, outputs=OUTPUTS, **more):
    inputs = {name: values.tolist() for name, values in axes.items()} | {"altitude": ALTITUDE}
    return {"model": "periapsis_burn", "inputs": inputs, "outputs": outputs, **more}


def _compare(ours, theirs):
    for name, values in theirs.items():
        mine = np.asarray(ours[name], float)
        agree(mine, values, TOLERANCE.get(name, 0), wrapped=name in ("raan", "arglat"))


def scattered(folder):
    random, count = np.random.default_rng(1), 4_000_000
    points = {
        "c3": random.uniform(5, 60, count),
        "rla": random.uniform(0, 360, count),
        "dla": random.uniform(-40, 40, count),
        "inclination": random.uniform(28.5, 90, count),
        "periapsis_declination": random.uniform(-30, 30, count),
        "altitude": ALTITUDE,
    }
    sides = (
        lambda: ts.periapsis_burn(**points, outputs=OUTPUTS),
        lambda: baselines.periapsis_burn(**points, outputs=OUTPUTS),
    )
    _compare(*(side() for side in sides))
    report_speedup(
        "`periapsis_burn`, 4e6 scattered points", "NumPy", *best_times(*sides), count, 12
    )

    del points["periapsis_declination"]
    points |= {
        "dla": random.uniform(-60, 60, count),
        "inclination": random.uniform(28.5, 51.5, count),
    }
    sides = lambda: ts.injection(**points), lambda: baselines.injection(**points)
    _compare(*(side() for side in sides))
    share = f"; {1 - float(sides[0]().coplanar.mean()):.0%} non-coplanar"
    report_speedup(
        "`injection`, 4e6 scattered points", "NumPy", *best_times(*sides), count, 12, share
    )


def grid(folder):
    axes = five_axes(282)
    for outputs, name, target in ((OUTPUTS, "with", 8), (OUTPUTS[:3], "without", 3)):
        study = study_of(axes, outputs)
        sides = (
            lambda study=study: ts.run(study),
            lambda outputs=outputs: baselines.periapsis_burn(
                *np.ix_(*axes.values()), ALTITUDE, outputs
            ),
        )
        _compare(*(side() for side in sides))
        work = f"five-axis grid in memory, 1e8 cells, {name} `raan`"
        report_speedup(work, "NumPy", *best_times(*sides), 282 * 355_752, target)


def parquet(folder):
    axes, ours, theirs = five_axes(57), folder / "ours", folder / "theirs.parquet"

    def with_pandas():
        mesh = np.meshgrid(*axes.values(), indexing="ij")
        columns = {name: values.ravel() for name, values in zip(axes, mesh, strict=True)}
        columns |= baselines.periapsis_burn(**columns, altitude=ALTITUDE, outputs=OUTPUTS)
        columns["feasible"] = ~np.isnan(columns["dv"])
        pd.DataFrame(columns, copy=False).to_parquet(theirs, index=False)

    times = best_times(
        lambda: ts.run(study_of(axes), out=ours, overwrite=True), with_pandas, repeats=3
    )
    expected = pd.read_parquet(theirs)
    _compare(
        pd.read_parquet(ours, columns=list(expected)),
        {n: expected[n].to_numpy(float) for n in expected},
    )
    report_speedup("five-axis grid to Parquet, 2e7 cells", "pandas", *times, len(expected), 6)
    mine, other = sum(path.stat().st_size for path in ours.iterdir()), theirs.stat().st_size
    report(
        "its size",
        f"{mine / 1e6:.0f} MB; pandas {other / 1e6:.0f}",
        f"{mine / other:.2f}×",
        "≤ 1×",
        mine <= other,
    )


def run_in_process(folder, study, *options):
    """The peak memory of `tradespace run`, in MiB."""
    (folder / "study.yaml").write_text(json.dumps(study))
    return process(
        "-m",
        "tradespace",
        "run",
        folder / "study.yaml",
        "-o",
        folder / "out",
        "--overwrite",
        *options,
    )


def memory(folder):
    run_in_process(folder, study_of(five_axes(2)))  # compiling is not what is measured
    for c3_values, cells in ((57, "2e7"), (563, "2e8")):
        peak = run_in_process(folder, study_of(five_axes(c3_values)))
        report(
            f"peak memory, streaming {cells} cells", "", f"{peak:.0f} MiB", "< 1 GiB", peak < 1024
        )
    shutil.rmtree(folder / "out")


def startup(folder):
    axes = {name: values[:3] for name, values in five_axes(3).items()}
    run_in_process(folder, study_of(axes))
    ours, theirs = best_times(
        lambda: run_in_process(folder, study_of(axes)),
        lambda: process("-c", "import numba, xarray, pyarrow.parquet"),
    )
    detail = f"{ours:.2f} s; importing numba, xarray and pyarrow {theirs:.2f}"
    report(
        "a small study, whole process",
        detail,
        f"{ours / theirs:.2f}×",
        "≤ 1.5×",
        ours <= 1.5 * theirs,
    )
    trace = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "tradespace", "--help"],
        capture_output=True,
        text=True,
        check=True,
    ).stderr
    heavy = [name for name in ("numba", "xarray", "pyarrow") if f" {name}\n" in trace]
    report("of those, `--help` imports", "", ", ".join(heavy) or "none", "none", not heavy)


def first_run(folder):
    study = study_of({name: values[:3] for name, values in five_axes(3).items()})

    def cold():
        with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder)):
            run_in_process(folder, study)

    ours, theirs = best_times(
        cold, lambda: process("-c", "import numba, xarray, pyarrow.parquet"), repeats=4
    )
    detail = f"{ours:.2f} s; importing numba, xarray and pyarrow {theirs:.2f}"
    report_cost("the first run on a machine, whole process", detail, ours / theirs, 3)
