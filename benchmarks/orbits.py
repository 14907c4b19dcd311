"""Burns from an ellipse against a NumPy scan, and what free angles and real engines cost."""

import baselines
import numpy as np
from harness import best_times, report, report_speedup

import tradespace as ts

GTO = {"altitude": 250.0, "apoapsis_altitude": 35786.0, "inclination": 27.0}


def _cells(count):
    random = np.random.default_rng(3)
    limits = {"c3": (1, 60), "rla": (0, 360), "dla": (-60, 60), "raan": (0, 360), "argp": (0, 360)}
    return {name: random.uniform(*ends, count) for name, ends in limits.items()}


def ellipse(folder):
    count = 1_000_000
    cells = _cells(count)
    sides = (
        lambda: ts.orbit_burn(**cells, **GTO),
        lambda: baselines.orbit_burn(**cells, **GTO),
    )
    excess = sides[1]() / sides[0]().dv.values - 1.0
    if excess.min() < -1e-9 or np.median(excess) > 1e-6:
        raise SystemExit("the scan finds a cheaper burn, or the two sides solve other problems")
    missed = f", which is over 1% dearer in {(excess > 0.01).sum()} cells"
    times = best_times(*sides, repeats=3)
    report_speedup("`orbit_burn`, a fixed GTO, 1e6 cells", "NumPy", *times, count, 40, missed)


def choices(folder):
    count = 100_000
    cells, engine = _cells(count), {"thrust_to_weight": 0.3, "specific_impulse": 320}
    variants = {
        "both given": {},
        "`argp` chosen": {"argp": None},
        "`raan` and `argp` chosen": {"raan": None, "argp": None},
        "`raan` chosen": {"raan": None},
        "three burns, both chosen": {"raan": None, "argp": None, "burns": 3}
        | {"transfer_apoapsis_altitude": 2e5},
        "gravity loss, along the velocity": engine,
        "gravity loss, fixed steering": engine | {"steering": "fixed"},
    }
    runs = [lambda more=more: ts.orbit_burn(**cells | more, **GTO) for more in variants.values()]
    fixed, *others = best_times(*runs, repeats=3)
    for name, time in zip(list(variants)[1:], others, strict=True):
        detail = f"{time / count * 1e6:.2g} µs a cell; the fixed GTO {fixed / count * 1e6:.2g}"
        report(f"`orbit_burn`, {name}", detail, f"{time / fixed:.1f}×")
