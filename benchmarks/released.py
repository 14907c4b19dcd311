"""This checkout beside release 0.4.0: the results, times and memory of the same work."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
from deep_space import MARS, PROBLEMS
from harness import check_out, report, report_cost
from integrated import month
from sequences import BEST, FRONT, LONG_TOUR, jupiter
from tours import CASSINI, FREE_RETURN, span

RELEASE, CHECKOUT = "f407279", Path(__file__).parent.parent
# A worker runs `setup`, and then `work` until it has taken two seconds or been repeated enough.
_WORKER = """
import logging, pickle, resource, sys, time
import numpy as np
import tradespace as ts
logging.getLogger("tradespace").setLevel(logging.ERROR)
{setup}
result, times = {work}, []
while len(times) < {repeats} and sum(times) < 2:
    result, start = None, time.process_time()
    result = {work}
    times.append(time.process_time() - start)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
pickle.dump((min(times, default=0), peak, {kept}), sys.stdout.buffer)
"""
_POINTS = """
draw = np.random.default_rng(1).uniform
points = dict(c3=draw(5, 60, 2_000_000), rla=0, dla=draw(-40, 40, 2_000_000), inclination=50)
points["altitude"] = 185
r1, r2 = draw(-2e8, 2e8, (2, 1_000_000, 3))
"""
_VEEGA = """
from tradespace.study.syntax.document import read_study
study = read_study("configs/jupiter_veega.yaml", ["plots=null", "inputs.departure={}"]).data
conic = ts.run(study)
"""
_PORKCHOP = {
    "origin": "earth",
    "target": "mars",
    "departure": span("2026-07-01", "2027-03-07", 0.25),
}
STUDIES = {
    "a porkchop of 1e6 cells": {
        "model": "porkchop",
        "inputs": _PORKCHOP | {"time_of_flight": span(150, 400, 0.25)},
    },
    "Earth-Venus-Mars-Earth": FREE_RETURN,
    "Cassini1": CASSINI,
    "a front of one tour": LONG_TOUR | FRONT,
    "121 sequences, two years": jupiter(15, 2) | BEST,
    "a Mars map with manoeuvres": MARS,
    **{name: study for name, (_, study) in PROBLEMS.items()},
    "a lunar month": month(12),
}
WORK = {
    "`injection`, scattered": (_POINTS, "ts.injection(**points)"),
    "`periapsis_burn`, scattered": (
        _POINTS,
        "ts.periapsis_burn(**points, periapsis_declination=9)",
    ),
    "`kernels.lambert`": (_POINTS, "ts.kernels.lambert(1.327e11, r1, r2, 2e7)"),
    **{name: ("", f"ts.run({study!r})") for name, study in STUDIES.items()},
}


def in_process(folder, setup, work, kept="None", repeats=7):
    """Return the least warm CPU time, the peak memory, and `kept`, from a process of its own."""
    code = _WORKER.format(setup=setup, work=work, kept=kept, repeats=repeats)
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True)
    if done.returncode:
        raise SystemExit(done.stderr.decode())
    return pickle.loads(done.stdout)


def release(folder):
    check_out(RELEASE, folder)
    for name, job in WORK.items():
        # The first turn may compile, which takes memory, so each side's better turn counts.
        turns = [[in_process(side, *job)[:2] for side in (CHECKOUT, folder)] for _ in range(2)]
        (ours, our_peak), (theirs, their_peak) = np.min(turns, axis=0)
        report_cost(name, f"{ours:.3f} CPU-s; release 0.4.0 {theirs:.3f}", ours / theirs, 1.1)
        report_cost("its peak memory", f"{our_peak / 1024:.0f} MiB", our_peak / their_peak, 1.1)


def integrated_tours(folder):
    check_out(RELEASE, folder)
    setup = _VEEGA.format("{start: 2029-11-15, stop: 2030-01-14, step: 10}")
    work = """[
        ts.trajectory(conic.isel(departure=k), dynamics="integrated", step=500).attrs["total_dv"]
        for k in range(conic.departure.size)
    ]"""
    (ours, _, our_dv), (theirs, _, their_dv) = (
        in_process(side, setup, work, "result", 1) for side in (CHECKOUT, folder)
    )
    change, count = 1e3 * np.subtract(our_dv, their_dv), len(our_dv)
    detail = f"{ours / count:.2f} CPU-s each; release 0.4.0 {theirs / count:.1f}"
    detail += f"; Δv differs by {change.min():.0f} to {change.max():+.0f} m/s"
    work = f"{count} Venus-Earth-Earth tours, integrated"
    report(work, detail, f"{theirs / ours:.1f}×", "≥ 10×", theirs >= 10 * ours)


def examples(folder):
    """Name each shipped example whose results differ from the release's, by over 1e-12."""
    check_out(RELEASE, folder)
    paths, same = sorted((folder / "configs").glob("*.yaml")), 0
    for path in (path for path in paths if "model:" in path.read_text()):
        work = f"ts.run({str(path)!r})"
        kept = "{name: each.values for name, each in result.data_vars.items()}"
        ours, theirs = (in_process(side, "", work, kept, 0)[2] for side in (CHECKOUT, folder))
        changed = [name for name in theirs if not _agree(ours.get(name), theirs[name])]
        same += not changed
        if changed:
            detail = f"{len(changed)} outputs, such as {', '.join(changed[:3])}"
            if "total_dv" in changed and ours["total_dv"].shape == theirs["total_dv"].shape:
                change = 1e3 * (ours["total_dv"] - theirs["total_dv"])
                detail += f"; total_dv by {np.nanmin(change):.2g} to {np.nanmax(change):+.2g} m/s"
            report(f"`{path.stem}` differs", detail)
    report("examples with the release's results", "", str(same))


def _agree(ours, theirs):
    if ours is None or ours.shape != theirs.shape:
        return False
    if theirs.dtype.kind != "f":
        return np.array_equal(ours.astype(str), theirs.astype(str))
    return np.allclose(ours, theirs, rtol=1e-12, atol=1e-12, equal_nan=True)
