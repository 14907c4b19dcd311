"""Studies of a designer's own files: a long table of cases, and catalogues of small bodies."""

import numpy as np
import pandas as pd
from departures import ALTITUDE, OUTPUTS, run_in_process
from harness import agree, best_times, report, report_cost, timed

import tradespace as ts

YEAR = {"start": "2028-01-01", "stop": "2028-12-30", "step": 1}
FLIGHTS = {"start": 100, "stop": 690, "step": 10}
CELLS_A_BODY = 365 * 60


def cases(folder):
    random, count = np.random.default_rng(5), 1_000_000
    ranges = {"c3": (5, 60), "rla": (0, 360), "dla": (-40, 40), "inclination": (28.5, 90)}
    ranges["periapsis_declination"] = -30, 30
    exact = pd.DataFrame({name: random.uniform(*span, count) for name, span in ranges.items()})
    path = folder / "cases.csv"
    study = {"model": "periapsis_burn", "cases": str(path), "inputs": {"altitude": ALTITUDE}}
    for digits, table in (("17 digits", exact), ("3 decimals", exact.round(3))):
        table.to_csv(path, index=False)
        sides = lambda: ts.run(study | {"outputs": OUTPUTS}), lambda: pd.read_csv(path)
        direct = ts.periapsis_burn(**{n: table[n].values for n in table}, altitude=ALTITUDE)
        agree(sides[0]().dv.values, direct.dv.values, 0)
        ours, theirs = best_times(*sides, repeats=5)
        detail = f"{ours:.2f} s; `pandas.read_csv` alone {theirs:.2f}"
        report_cost(f"a CSV of 1e6 cases to {digits}, read and run", detail, ours / theirs, 2)


def _near_earth(folder, count):
    """Made-up orbits, in the columns of an SBDB query."""
    random = np.random.default_rng(6)
    ranges = {"e": (0.05, 0.6), "a": (0.9, 2.5), "i": (0, 20)}
    ranges |= dict.fromkeys(("om", "w", "ma"), (0, 360))
    table = {"full_name": [f"{k + 1} Rock" for k in range(count)], "epoch": 2461800.5}
    table |= {name: random.uniform(*span, count) for name, span in ranges.items()}
    pd.DataFrame(table).to_csv(path := folder / f"{count}.csv", index=False)
    return {"file": str(path)}


def _best_transfer(target, departure=YEAR, flights=FLIGHTS):
    dates = {"departure": departure, "time_of_flight": flights}
    return {
        "model": "porkchop",
        "inputs": {"origin": "earth", "target": target, **dates},
        "reduce": {"minimize": "total_dv", "over": list(dates)},
    }


def bodies(folder):
    catalogue = _near_earth(folder, 2000)
    many, alone = _best_transfer(catalogue), catalogue | {"name": "1 Rock"}
    agree(ts.run(many).total_dv.values[0], ts.run(_best_transfer(alone)).total_dv.values, 0)
    hours = np.datetime64("2028-01-01T00") + np.arange(365 * 24)
    one = _best_transfer(_near_earth(folder, 1), hours, 100 + np.arange(5000) / 8)
    ours, single, serial = best_times(
        lambda: ts.run(many), lambda: ts.run(one), lambda: ts.run(many, threads=1), repeats=5
    )
    detail = f"{ours:.2f} s; one body with as many cells {single:.2f}"
    report_cost(
        "the best of 365 × 60 transfers to each of 2,000 bodies", detail, ours / single, 1.5
    )
    report("the same, against one thread", f"{serial:.2f} s", f"{serial / ours:.1f}× faster")


def listed_bodies(folder):
    table = pd.read_csv(_near_earth(folder, 2000)["file"]).rename(columns={"full_name": "name"})
    rows, flights = table.to_dict("records"), FLIGHTS | {"stop": 490}
    many = _best_transfer(rows, YEAR | {"stop": "2028-10-24", "step": 3}, flights)
    hours = np.datetime64("2028-01-01T00") + 2 * np.arange(4000)
    one = _best_transfer(rows[0], hours, 100 + np.arange(2000) / 5)
    ours, single = best_times(lambda: ts.run(many), lambda: ts.run(one), repeats=5)
    detail = f"{ours:.2f} s; one body with as many cells {single:.2f}"
    report_cost("100 × 40 transfers to each of 2,000 listed bodies", detail, ours / single, 1.5)


def catalogue(folder):
    run_in_process(folder, _best_transfer(_near_earth(folder, 2)))
    few, many = (_best_transfer(_near_earth(folder, count)) for count in (2000, 200_000))
    peaks = []
    large = timed(lambda: peaks.append(run_in_process(folder, many))) / 200_000
    small = np.median([timed(lambda: ts.run(few)) for _ in range(5)]) / 2000
    each = 1e9 / CELLS_A_BODY
    detail = f"{large * each:.1f} ns a cell; 2,000 bodies, in a warm process, {small * each:.1f}"
    report("200,000 bodies, whole process", detail, f"{large / small:.2f}×", "the same")
    report("its peak memory", "", f"{peaks[0]:.0f} MiB", "< 1 GiB", peaks[0] < 1024)
