"""Launch and entry against the same closed forms in NumPy."""

import baselines
import numpy as np
from harness import agree, best_times, report_speedup

import tradespace as ts


def _compare(sides):
    ours, theirs = (side() for side in sides)
    for name, values in theirs.items():
        mine = ours[name].values
        if mine.dtype.kind == "M":
            mine, values = (
                (each - np.datetime64("2026")) / np.timedelta64(1, "s") for each in (mine, values)
            )
        agree(mine, values, 1e-4, wrapped=ours[name].attrs.get("units") == "deg")


def launch(folder):
    random = np.random.default_rng(5)
    cells = {
        "day": (np.datetime64("2028-01-01") + np.arange(365)).astype("datetime64[us]")[
            :, None, None
        ],
        "launch_azimuth": np.linspace(70, 115, 100)[:, None],
        **{
            n: random.uniform(*ends, 100)
            for n, ends in (("c3", (5, 40)), ("rla", (0, 360)), ("dla", (-32, 32)))
        },
        "latitude": 28.583,
        "longitude": -80.583,
        "altitude": 185.0,
    }
    sides = lambda: ts.launch(**cells), lambda: baselines.launch(**cells)
    _compare(sides)
    work = "`launch`, 365 days × 100 azimuths × 100 asymptotes"
    report_speedup(work, "NumPy with ERFA", *best_times(*sides, repeats=5), 3.65e6, 5)


def entry(folder):
    random, count = np.random.default_rng(6), 4_000_000
    limits = {"v_inf": (1, 12), "rla": (0, 360), "dla": (-80, 80), "b_plane_angle": (0, 360)}
    limits |= {"entry_flight_path_angle": (-60, -5)}
    cells = {name: random.uniform(*ends, count) for name, ends in limits.items()}
    cells["entry_altitude"] = 125.0
    sides = lambda: ts.entry(**cells), lambda: baselines.entry(**cells)
    _compare(sides)
    report_speedup(
        "`entry`, 4e6 scattered points", "NumPy", *best_times(*sides, repeats=7), count, 8
    )
