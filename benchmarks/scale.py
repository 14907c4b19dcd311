"""Large studies: reductions, scaling over threads and Dask, planning, and plots of large
results."""

import json
import logging
import multiprocessing

import baselines
import numpy as np
import psutil
from departures import ALTITUDE, five_axes, run_in_process, study_of
from harness import agree, best_times, process, report, report_speedup, timed

import tradespace as ts
from tradespace.engine.executor import Threads
from tradespace.jobs.prepare import prepare
from tradespace.jobs.stream import Job
from tradespace.study.syntax.document import read_study

OVER = ["rla", "inclination", "periapsis_declination"]


def reduced(c3_values, rla_values=25):
    """1e8 cells for each C3, of which 4e6 differ in Δv; with one RLA, all 4e6 of them do."""
    axes = {
        "c3": np.linspace(5, 60, c3_values),
        "dla": np.linspace(-45, 45, 100),
        "rla": np.linspace(0, 345, rla_values),
        "inclination": np.linspace(28.5, 89, 200),
        "periapsis_declination": np.linspace(-30, 30, 200),
    }
    return axes, study_of(axes, ["dv"], reduce={"minimize": "dv", "over": OVER})


def reduction(folder):
    axes, study = reduced(10)
    sides = lambda: ts.run(study), lambda: baselines.best_departure(axes, ALTITUDE)
    ours, theirs = (side() for side in sides)
    for name in ("dv", "feasible_fraction"):
        agree(ours[name].values, theirs[name], 1e-9)
    report_speedup("1e9 cells reduced to a map", "chunked NumPy", *best_times(*sides), 1e9, 5)

    run_in_process(folder, reduced(1)[1])
    peaks = {}
    seconds = {
        n: timed(lambda n=n: peaks.update({n: run_in_process(folder, reduced(n)[1])}))
        for n in (1, 10, 100)
    }
    report(
        "1e10 cells reduced to a map",
        f"{seconds[100]:.1f} s, whole process",
        f"{peaks[100]:.0f} MiB",
        "< 1 GiB",
        peaks[100] < 1024,
    )
    report(
        "peak memory from 1e8 to 1e9 cells",
        f"{peaks[1]:.0f} MiB, then {peaks[10]:.0f}",
        f"{peaks[10] / peaks[1]:.2f}×",
        "no growth",
        peaks[10] < 1.1 * peaks[1],
    )
    small, large = best_times(*(lambda n=n: ts.run(reduced(n, 1)[1]) for n in (25, 250)), repeats=3)
    detail = f"{small:.2f} s, then {large:.2f}: {large:.2f} ns for each distinct cell"
    report(
        "time from 1e8 to 1e9 cells, none repeated",
        detail,
        f"{large / small:.1f}×",
        "linear",
        large < 12 * small,
    )


def long_run(folder):
    """Each task writes a tiny part, so that anything kept for each would show. Python rebuilds its
    table of interned strings once, as the parts' names pass through it, so steps are told too."""
    study = study_of({name: np.linspace(1, 30, 200) for name in ("c3", "dla")}, ["dv"])
    study["inputs"] |= {"rla": 0, "inclination": 50, "periapsis_declination": 0}
    job, me = Job.begin(prepare(read_study(study), 1), folder / "out", False), psutil.Process()
    resident = np.ones(40_001)
    job.run(Threads(2), progress=lambda _, done, __: resident.put(done, me.memory_info().rss))
    levels = np.median(resident[4001:].reshape(-1, 4000), axis=1)
    steps = np.diff(levels)
    detail = f"{levels[0] / 2**20:.1f} MiB, then {levels[-1] / 2**20:.1f}"
    detail += f", of which {steps.max() / 2**20:.1f} in one step"
    each = (steps.sum() - steps.max()) / (4000 * (steps.size - 1))
    report("memory from task 6,000 to task 38,000", detail, f"{each:.0f} more bytes a task", "none")


def _on_one_thread(study):
    ts.run(study, threads=1)


def scaling(folder):
    """Two threads on one study, beside two warm processes that each take half of it."""
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        for c3_values in (500, 50):
            study, half = reduced(c3_values)[1], reduced(c3_values // 2)[1]
            one, two, processes = best_times(
                *(lambda n=n, study=study: ts.run(study, threads=n) for n in (1, 2)),
                lambda half=half: pool.map(_on_one_thread, [half] * 2, chunksize=1),
            )
            detail = f"{two:.2f} s; one thread {one:.2f}; two processes {processes:.2f}"
            work, goal = f"two threads, {c3_values}e8 cells", f"{one / processes:.2f}×, less 5%"
            report(work, detail, f"{one / two:.2f}×", goal, two <= 1.05 * processes)
    ts.run(study, out=folder / "done")
    again = ts.run(study, out=folder / "done").computed
    report("resuming a finished study", "", f"{again} cells", "none", again == 0)


def dask(folder):
    from distributed import Client, LocalCluster

    study = reduced(3000)[1]
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        workers, threads = best_times(
            lambda: ts.run(study, out=folder / "dask", client=client, overwrite=True),
            lambda: ts.run(study, out=folder / "threads", threads=2, overwrite=True),
            repeats=2,
        )
    agree(ts.load(folder / "dask").dv.values, ts.load(folder / "threads").dv.values, 0)
    detail = f"{workers:.1f} s; two threads {threads:.1f}"
    report(
        "two Dask workers, 3e11 cells",
        detail,
        f"{workers / threads:.2f}×",
        "≤ 1.3×",
        workers <= 1.3 * threads,
    )


def planning(folder):
    study = reduced(1)[1]
    study["inputs"]["c3"] = {"start": 5, "stop": 60, "num": 100_000}
    (folder / "study.yaml").write_text(json.dumps(study))
    (seconds,) = best_times(lambda: process("-m", "tradespace", "check", folder / "study.yaml"))
    report("`check` of 1e13 cells, whole process", "", f"{seconds:.2f} s", "< 1 s", seconds < 1)


def plotting(folder):
    """The slice's two axes are the outermost and the innermost but one, so it touches every
    part."""
    commands = []
    for name, rla_values, declinations in (("large", 24, 61), ("small", 1, 15)):
        axes = five_axes(282)
        axes |= {
            "rla": axes["rla"][:rla_values],
            "periapsis_declination": np.linspace(-30, 30, declinations),
        }
        ts.run(study_of(axes), out=folder / name)
        cut = ["--at", "inclination=28.5", "--at", "periapsis_declination=0"]
        commands.append(
            ["-m", "tradespace", "plot", folder / name, "--x", "dla", "--y", "c3", *cut]
        )
    large, small = best_times(*(lambda c=c: process(*c) for c in commands), repeats=3)
    detail = f"{large:.2f} s; from 1e6 rows {small:.2f}"
    report(
        "a map from 1e8 rows, whole process",
        detail,
        f"{large / small:.2f}×",
        "≤ 3×",
        large <= 3 * small,
    )
    peak = process(*commands[0])
    report("its peak memory", "", f"{peak:.0f} MiB", "< 1 GiB", peak < 1024)
