"""Where users wait, beside release 0.4.0: first runs, the public kernels, searches and tests."""

import json
import os
import pickle
import tempfile
from functools import partial

import numpy as np
from harness import check_out, process, report, report_cost, timed
from released import CHECKOUT, RELEASE, in_process
from sequences import BEST, LIMITS, cpu_of, jupiter
from transfers import earth_mars_problems

import tradespace as ts

_EXAMPLES = "mars_2026", "juno", "lunar_orbiter", "jupiter_sequences"
_SETUP = """
import time
time.process_time = time.perf_counter  # These kernels use every core, so the wall clock counts.
draw = np.random.default_rng(1).uniform
ranges = dict(c3=(5, 60), rla=(0, 360), dla=(-40, 40), inclination=(28.5, 90))
points = {name: draw(*each, 4_000_000) for name, each in ranges.items()} | {"altitude": 185.32}
more = dict(periapsis_declination=draw(-30, 30, 4_000_000))
more["outputs"] = ["dv", "dv_penalty", "plane_change", "raan"]
*problems, mu = pickle.load(open(PROBLEMS, "rb"))
"""
_KERNELS = {
    "`kernels.lambert`": ("ts.kernels.lambert(mu, *problems)", 1.5),
    "`periapsis_burn`, scattered": ("ts.periapsis_burn(**points, **more)", 1.15),
    "`injection`, scattered": ("ts.injection(**points)", 1.15),
}


def _compile_time(side, example, folder):
    """The time of a first run, less that of the second."""
    code, cache = (
        f"import tradespace as ts; ts.run('configs/{example}.yaml')",
        tempfile.mkdtemp(dir=folder),
    )
    run = partial(process, "-c", code, cwd=side, NUMBA_CACHE_DIR=cache)
    return timed(run) - timed(run)


def compiling(folder):
    check_out(RELEASE, folder)
    process("-m", "compileall", "tradespace", cwd=folder)
    for example in _EXAMPLES:
        ours, theirs = (_compile_time(side, example, folder) for side in (CHECKOUT, folder))
        detail = f"{ours:.1f} s; release 0.4.0 {theirs:.1f}"
        report_cost(f"compiling on a first run of `{example}`", detail, ours / theirs, 0.5)


def kernels(folder):
    check_out(RELEASE, folder)
    (path := folder / "problems").write_bytes(pickle.dumps(earth_mars_problems()[0]))
    setup = _SETUP.replace("PROBLEMS", repr(str(path)))
    for name, (work, target) in _KERNELS.items():
        turns = [
            [in_process(side, setup, work, repeats=30)[0] for side in (CHECKOUT, folder)]
            for _ in range(3)
        ]
        ours, theirs = np.min(turns, axis=0)
        detail = f"{1e3 * ours:.1f} ms; release 0.4.0 {1e3 * theirs:.1f}"
        report(name, detail, f"{theirs / ours:.2f}×", f"≥ {target}×", theirs >= target * ours)


def ten_years(folder):
    check_out(RELEASE, folder)
    for name, study in (("warm", jupiter(20, 2)), ("study", jupiter(5))):
        (folder / f"{name}.yaml").write_text(json.dumps(study | BEST))

    def run(side, name, *options):
        """Return the CPU time and the peak memory of a whole process."""
        start, study = sum(os.times()[2:4]), folder / f"{name}.yaml"
        out = "--out", folder / "result", "--overwrite"
        peak = process("-m", "tradespace", "run", study, *out, *options, cwd=side)
        return sum(os.times()[2:4]) - start, peak

    (ours, peak), (theirs, _) = ((run(s, "warm"), run(s, "study"))[1] for s in (CHECKOUT, folder))
    work, detail = (
        "121 sequences, ten years at 5-day steps",
        f"{ours:.0f} CPU-s; release 0.4.0 {theirs:.0f}",
    )
    report(work, detail, f"{theirs / ours:.2f}×", "≥ 2×", theirs >= 2 * ours)
    most = run(CHECKOUT, "study", "--threads", "64")[1]
    detail = f"{peak:.0f} MiB on every core"
    report("its peak memory with 64 threads", detail, f"{most:.0f} MiB", "< 1 GiB", most < 1024)


def uncapped(folder):
    capped = jupiter(10, 4) | {"reduce": {"minimize": "total_dv"}}
    free = capped | {"constraints": {"time_of_flight": LIMITS["time_of_flight"]}}
    if ts.run(free).total_dv != ts.run(capped).total_dv:
        raise SystemExit("the two searches find different tours")
    ours, theirs = cpu_of(free), cpu_of(capped)
    detail = f"{ours:.1f} CPU-s; under 7.5 km/s {theirs:.1f}"
    report_cost("the best of 121 sequences, with no cap on Δv", detail, ours / theirs, 3)


def test_suite(folder):
    """The README's tests, on an empty code cache. The `test` extra must be installed."""
    (release := folder / "release").mkdir()
    check_out(RELEASE, release, paths=())

    def run(side):
        cache = tempfile.mkdtemp(dir=folder)
        return timed(
            lambda: process(
                "-m", "pytest", "-n2", cwd=side, NUMBA_CACHE_DIR=cache, PYTHONPATH=str(side)
            )
        )

    ours, theirs = run(CHECKOUT), run(release)
    report_cost(
        "the README's tests, cold", f"{ours:.0f} s; release 0.4.0 {theirs:.0f}", ours / theirs, 0.6
    )
