"""The cost of a derived objective, a refinement, a front and a billion samples."""

import json

import numpy as np
from departures import five_axes, study_of
from harness import (
    agree,
    best_times,
    process,
    released_time,
    report,
    report_cost,
    report_speedup,
    timed,
)
from scipy.optimize import minimize

import tradespace as ts

OVER = ["inclination", "periapsis_declination"]


def _grids():
    """1e9 cells: with 24 RLAs, which Δv ignores, and with every cell distinct."""
    distinct = five_axes(2811) | {"rla": np.zeros(1), "inclination": np.linspace(28.5, 89, 72)}
    return {"one cell in 24 distinct": five_axes(2811), "all distinct": distinct}


def derived(folder):
    for name, axes in _grids().items():
        plain = study_of(axes, ["dv"], reduce={"minimize": "dv", "over": OVER})
        own = plain | {"derived": {"cost": "dv + 0.001 * inclination"}}
        own["reduce"] = {"minimize": "cost", "over": OVER}
        times = best_times(lambda s=own: ts.run(s), lambda s=plain: ts.run(s), repeats=7)
        detail = f"{times[0]:.2f} s; on `dv` {times[1]:.2f}"
        report_cost(f"1e9 cells reduced on an expression, {name}", detail, times[0] / times[1], 1.3)


def pareto(folder):
    for name, axes in _grids().items():
        best = study_of(axes, ["dv"], reduce={"minimize": "dv"})
        front = study_of(axes, ["dv"], pareto={"minimize": ["dv"], "maximize": ["c3"]})
        times = best_times(lambda s=front: ts.run(s), lambda s=best: ts.run(s), repeats=5)
        detail = f"{times[0]:.2f} s, for {ts.run(front).sizes['design']:,} designs; "
        detail += f"a reduction {times[1]:.2f}"
        report_cost(f"a front of 1e9 cells, {name}", detail, times[0] / times[1], 2)
    axes = {name: values[::20] if name == "c3" else values for name, values in axes.items()}
    best = study_of(axes, ["dv"], reduce={"minimize": "dv"})
    dense = study_of(axes, ["dv"], pareto={"minimize": ["dv"], "maximize": ["plane_change"]})
    times = best_times(lambda: ts.run(dense), lambda: ts.run(best), repeats=2)
    detail = f"{times[0]:.2f} s, for {ts.run(dense).sizes['design']:,} designs; "
    detail += f"a reduction {times[1]:.2f}"
    report_cost("a front of 5e7 cells, nearly all close to it", detail, times[0] / times[1], 10)
    objectives = {"minimize": ["c3", "time_of_flight", "arrival_v_inf"]}
    small, large = (_mars_grid(scale) | {"pareto": objectives} for scale in (1, 3))
    times = best_times(lambda: ts.run(large), lambda: ts.run(small), repeats=2)
    detail = f"{times[0]:.2f} s; a ninth of the cells {times[1]:.2f}"
    report_cost(
        "three objectives, with a fifth of 4e6 cells on the front", detail, times[0] / times[1], 11
    )


def _mars_grid(scale):
    dates = {
        "departure": {"start": "2026-09-01", "stop": "2026-12-31", "num": 800 * scale},
        "time_of_flight": {"start": 120, "stop": 360, "num": 600 * scale},
    }
    return {"model": "porkchop", "inputs": {"origin": "earth", "target": "mars", **dates}}


def refine(folder):
    ends, start = {"origin": "earth", "target": "mars"}, np.datetime64("2026-10-01", "us")
    inputs = {
        "inclination": {"start": 0, "stop": 40, "num": 1000},
        "departure": {"start": "2026-10-01", "stop": "2026-12-10", "step": 5},
        "time_of_flight": {"start": 150, "stop": 400, "step": 10},
    }
    search = {"minimize": "total_dv", "over": ["departure", "time_of_flight"]}
    study = {"model": "porkchop", "inputs": ends | inputs, "outputs": ["total_dv"]}
    coarse = ts.run(study | {"reduce": search}).isel(inclination=slice(None, None, 100))

    def scipy(cell):
        def total_dv(x):
            date = start + np.timedelta64(round(x[0] * 86400e6), "us")
            fixed = ends | {"inclination": cell.inclination.item(), "outputs": ["total_dv"]}
            return ts.porkchop(**fixed, departure=date, time_of_flight=x[1]).total_dv.item()

        first = [(cell.departure.values - start) / np.timedelta64(1, "D"), cell.time_of_flight]
        options = {"ftol": 1e-9, "eps": 1e-5}
        return minimize(
            total_dv, first, method="SLSQP", bounds=[(0, 70), (150, 400)], options=options
        ).fun

    sides = (
        lambda: ts.run(study | {"reduce": search | {"refine": True}}).total_dv.values,
        lambda: np.array([scipy(coarse.isel(inclination=k)) for k in range(10)]),
    )
    agree(sides[0]()[::100], sides[1](), 1e-6)
    ours, theirs = best_times(*sides, repeats=2)
    detail = f"{ours:.2f} s, with the search; SLSQP on `ts.porkchop`, for 10 cells, {theirs:.2f}"
    report_cost("1,000 cells refined in two dates", detail, ours / theirs, 1)
    before = released_time("252f916", study | {"reduce": search | {"refine": True}}, folder)
    report_speedup("the same", "release 0.2.0", ours, before, 1000, 4)


def samples(folder):
    inputs = {"c3": 12, "rla": 0, "altitude": 185, "inclination": 28.5}
    inputs |= {"dla": {"normal": [27, 1]}, "ignition_delay": {"uniform": [-30, 30]}}
    study = {"model": "injection", "samples": 10**9, "inputs": inputs, "outputs": ["dv"]}
    study["summarize"] = {"statistics": ["mean", "std", "min", "max", "p99"]}
    ts.run(study | {"samples": 10})
    (path := folder / "samples.yaml").write_text(json.dumps(study))
    peaks = []
    time = timed(
        lambda: peaks.append(process("-m", "tradespace", "run", path, "-o", folder / "out"))
    )
    detail = f"{time:.0f} s, whole process"
    report(
        "1e9 samples, five statistics", detail, f"{peaks[0]:.0f} MiB", "< 1 GiB", peaks[0] < 1024
    )
