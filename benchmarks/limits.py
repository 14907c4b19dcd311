"""How near the machine's limits the kernels and the writer run.

A kernel's limit is the time that its vector instructions would take at the best rates measured
here, with the divider and the other units fully overlapped, and no memory traffic at all.
"""

import re
from collections import Counter
from unittest import mock

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from departures import ALTITUDE, five_axes, study_of
from harness import best_times, report
from transfers import mixed_anomalies

import tradespace as ts
from tradespace.native.codegen import cache, loops, target
from tradespace.native.equations import equation
from tradespace.native.primitives import horner, sqrt
from tradespace.native.runtime.program import Program
from tradespace.native.tracing.graph import Stage
from tradespace.store import parts
from tradespace.store.result import Result

CELLS = 20_000  # few enough to stay in cache, and on one thread
_TERMS = tuple(1.0 / n for n in range(1, 18))
_KINDS = {"sqrt": "vsqrtpd", "divide": "vdivpd", "multiply": "vmulpd|vfn?m(?:add|sub)[0-9]+pd"}


@equation("y")
def multiply(x: float) -> float:
    return (horner(x, _TERMS) + horner(x + 1.0, _TERMS)) + (
        horner(x + 2.0, _TERMS) + horner(x + 3.0, _TERMS)
    )


@equation("y")
def divide(x: float) -> float:
    return (1.0 / x + 3.0 / x) + (5.0 / x + 7.0 / x)


@equation("y")
def root(x: float) -> float:
    return (sqrt(x) + sqrt(x + 1.0)) + (sqrt(x + 2.0) + sqrt(x + 3.0))


def _instructions(loop):
    """Count each kind of instruction for one vector of cells."""
    if not loop.vectorised:
        return Counter()
    assembly = cache.assembly(loop.source())
    register = {8: "zmm", 4: "ymm", 2: "xmm"}[target.lanes()]
    counts = {
        kind: len(re.findall(rf"\b(?:{name})\s.*{register}", assembly))
        for kind, name in _KINDS.items()
    }
    return Counter({kind: count / loops.VECTORS_IN_FLIGHT for kind, count in counts.items()})


def _in_cache(program, values, outputs):
    return (
        best_times(lambda: program.run(values, outputs, 1), repeats=300)[0] / outputs[0].size * 1e9
    )


def arithmetic(folder):
    random, rates = np.random.default_rng(3), {}
    for kind, probe in (("multiply", multiply), ("divide", divide), ("sqrt", root)):
        time = _in_cache(
            program := Program([Stage(probe, ("x",), ("y",))], ["y"]),
            {"x": random.uniform(1, 2, CELLS)},
            [np.empty(CELLS)],
        )
        rates[kind] = time / _instructions(program.loops[0])[kind]
    c3, rla, dla, inclination, declination = random.uniform(
        (5, 0, -40, 28, -30), (60, 360, 40, 90, 30), (CELLS, 5)
    ).T.copy()
    points = {"c3": c3, "rla": rla, "dla": dla, "inclination": inclination, "altitude": ALTITUDE}
    calls = {
        "periapsis_burn": lambda: ts.periapsis_burn(**points, periapsis_declination=declination),
        "injection": lambda: ts.injection(**points),
        "hyperbolic_anomaly": lambda: ts.kernels.hyperbolic_anomaly(*mixed_anomalies(CELLS)),
    }
    for name, call in calls.items():
        with mock.patch.object(Program, "run", autospec=True, side_effect=Program.run) as spy:
            call()
        program, values, outputs, *_ = spy.call_args.args
        counts = sum((_instructions(loop) for loop in program.loops), Counter())
        cost = {kind: counts[kind] * rate for kind, rate in rates.items()}
        limit, ours = (
            max(cost["multiply"], cost["divide"] + cost["sqrt"]),
            _in_cache(program, values, outputs),
        )
        work = ", ".join(f"{counts[kind]:.0f} {kind}" for kind in rates)
        report(
            f"`{name}`, one thread, in cache",
            f"{ours:.1f} ns a cell; limit {limit:.1f} ({work})",
            f"{ours / limit:.1f}× the limit",
        )


def writing(folder):
    study = study_of(five_axes(16))
    ts.run(study, out=folder / "result")
    result = Result.open(folder / "result")
    tables = [
        pq.read_table(result.part_path(n), read_dictionary=["status"])
        for n in sorted(result.present())
    ]
    tables = [table.combine_chunks() for table in tables]
    options = parts.writer_options(result.manifest.layout)

    def ready_made():
        for number, table in enumerate(tables):
            with pa.OSFile(str(folder / f"{number}.parquet"), "wb") as file:
                pq.write_table(table, file, row_group_size=parts.GROUP_ROWS, **options)

    ours, limit = best_times(
        lambda: ts.run(study, out=folder / "result", overwrite=True, threads=1), ready_made
    )
    cells = result.manifest.layout.cells / 1e9
    detail = f"{ours / cells:.0f} ns a cell; pyarrow on ready-made columns {limit / cells:.0f}"
    report("grid to Parquet, one thread", detail, f"{ours / limit:.1f}× the limit")
