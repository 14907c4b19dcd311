"""The cost of users' own code, of a reduction of statistics, and of object storage."""

import itertools
import os
import runpy
from unittest import mock

import numba
import numpy as np
from departures import five_axes, study_of
from harness import agree, best_times, process, report, report_cost

import tradespace as ts

_MODEL = """
import numpy as np
import tradespace as ts

@ts.model(minimize="cost")
def stage(dv, payload):
    propellant = (payload + 450.0) * np.expm1(dv / 4.4)
    return {"cost": (propellant + 0.42 * propellant**0.85 + 3000.0 / dv) / np.sqrt(payload)}

def study(count):
    inputs = {"dv": {"start": 1, "stop": 6, "num": count // 10_000}}
    inputs["payload"] = {"start": 500, "stop": 6000, "num": 10_000}
    return {"model": "stage", "inputs": inputs, "reduce": {"minimize": "cost", "over": "payload"}}
"""


def numba_function(folder):
    @ts.function
    @numba.njit
    def wet_mass(dv, dry):
        return dry * np.exp(dv / 3.1)

    axes = five_axes(562) | {"rla": np.zeros(1), "inclination": np.linspace(28.5, 89, 72)}
    search = {"minimize": "cost", "over": ["inclination", "periapsis_declination"]}
    own, inline = (
        study_of(axes, ["dv"], derived={"cost": text}, reduce=search)
        for text in ("wet_mass(dv, 800)", "800 * exp(dv / 3.1)")
    )
    agree(ts.run(own).cost.values, ts.run(inline).cost.values, 1e-9)
    ours, theirs = best_times(lambda: ts.run(own), lambda: ts.run(inline))
    detail = f"{ours:.2f} s; the formula inline {theirs:.2f}"
    report_cost("a Numba function in an expression, 2e8 cells", detail, ours / theirs, 1.3)


def numpy_model(folder):
    (path := folder / "plugin.py").write_text(_MODEL)
    plugin = runpy.run_path(path)
    study, payload = plugin["study"](10**8), np.linspace(500, 6000, 10_000)

    def by_hand(rows):
        """Call the model on flat chunks of so many rows of the grid, and keep each row's least."""
        least, payloads = [], np.tile(payload, rows)
        for dv in np.linspace(1, 6, 10_000).reshape(-1, rows):
            cost = plugin["stage"](np.repeat(dv, payload.size), payloads)["cost"]
            least.append(cost.reshape(rows, -1).min(axis=1))
        return np.concatenate(least)

    agree(ts.run(study).cost.values, by_hand(100), 1e-10)
    rivals = (lambda rows=rows: by_hand(rows) for rows in (1, 10, 100))
    ours, single, *theirs = best_times(
        lambda: ts.run(study), lambda: ts.run(study, threads=1), *rivals, repeats=3
    )
    detail = f"{ours:.2f} s, or {single:.2f} on one thread; by hand {min(theirs):.2f}"
    report_cost("a NumPy model, 1e8 cells", detail, ours / min(theirs), 1.3)
    code = "import plugin, tradespace as ts; ts.run(plugin.study({}))"
    small, large = (process("-c", code.format(10**k), cwd=folder) for k in (8, 9))
    detail = f"{large:.0f} MiB; 1e8 cells {small:.0f}"
    report_cost("its memory at 1e9 cells", detail, large / small, 1.2)


def nested(folder):
    inputs = {"inclination": {"start": 28, "stop": 45, "num": 250}, "c3": 12, "rla": 0, "dla": 34}
    inputs["altitude"] = {"start": 170, "stop": 350, "num": 40}
    summary = {"model": "injection", "inputs": inputs, "samples": 4096, "outputs": ["dv"]}
    summary["dispersions"] = {"dla": {"normal": 0.3}, "inclination": {"normal": 0.25}}
    summary["summarize"] = {"statistics": ["mean", "p99"]}
    best = summary | {"reduce": {"minimize": "dv_p99", "over": "inclination"}}
    front = summary | {"pareto": {"minimize": ["dv_mean", "dv_p99"]}}
    agree(ts.run(best).dv_p99.values, ts.run(summary).dv_p99.min("inclination").values, 0.0)
    *ours, theirs = best_times(*(lambda s=s: ts.run(s) for s in (best, front, summary)), repeats=5)
    for key, time in zip(("reduce", "pareto"), ours, strict=True):
        detail = f"{time:.2f} s; the summary alone {theirs:.2f}"
        report_cost(f"`{key}` of statistics, 4e7 cells", detail, time / theirs, 1.2)


def object_storage(folder):
    """This runs only inside `.ci/with-minio`, which starts the server."""
    work = "2e7 cells to a local MinIO"
    if "TRADESPACE_MINIO" not in os.environ:
        report(work, "skipped: run this inside .ci/with-minio")
        return
    import s3fs
    from aiobotocore.client import AioBaseClient

    s3fs.S3FileSystem().mkdir(bucket := folder.name.replace("_", "0") + "0")
    study, names = (
        study_of(five_axes(57)),
        itertools.count(),
    )
    ours, theirs = best_times(
        lambda: ts.run(study, f"s3://{bucket}/{next(names)}"),
        lambda: ts.run(study, folder / str(next(names))),
        repeats=5,
    )
    agree(ts.load(f"s3://{bucket}/0").dv.values, ts.load(folder / "1").dv.values, 0.0)
    report_cost(work, f"{ours:.2f} s; to disk {theirs:.2f}", ours / theirs, 2)

    def requests_and_parts(cells):
        url, send = f"s3://{bucket}/{next(names)}", AioBaseClient._make_api_call
        with mock.patch.object(
            AioBaseClient, "_make_api_call", autospec=True, side_effect=send
        ) as calls:
            ts.run(study, url, chunk_cells=cells)
        return calls.call_count, len(s3fs.S3FileSystem().glob(f"{url}/part-*"))

    (few, small), (many, large) = map(requests_and_parts, (400_000, 40_000))
    detail, each = f"{many} for {large} parts; {few} for {small}", (many - few) / (large - small)
    report("its requests", detail, f"{each:.1f} a part", "linear", many <= 2 * large + 50)
