"""Deep-space burns: a map beside our Lambert arcs, and two GTOP problems beside fcmaes."""

import os

from harness import cpu_time, report, report_cost
from tours import peak, span
from transfers import earth_mars_problems

import tradespace as ts

MARS = {
    "model": "porkchop",
    "inputs": {"origin": "earth", "target": "mars", "deep_space_burns": 1}
    | {"departure": span("2026-09-01", "2027-01-28", 1), "time_of_flight": span(170, 369, 1)}
    | {"arrival_altitude": 400, "arrival_apoapsis_altitude": 33800},
}
_PEER_SECONDS = 200  # after which it starts no more runs


def gtop(first, last, *legs):
    ends = {"departure_mode": "v_inf", "max_c3": 25, "arrival_mode": "rendezvous"}
    return {
        "model": "tour",
        "inputs": {"origin": "earth", "departure": span(first, last, 10), **ends},
        "legs": [
            {"to": to, "time_of_flight": span(low, high, 10), "deep_space_burns": 1}
            | ({"safe_altitude": floor} if floor else {})
            for to, low, high, floor in legs
        ],
        "reduce": {"minimize": "total_dv", "refine": True},
    }


# ESA's problems on DE440, each with ESA's best value.
PROBLEMS = {
    "Cassini2": (
        8.383,
        gtop(
            *("1997-04-06", "1999-12-22", ("venus", 100, 400, 300), ("venus", 100, 500, 300)),
            *(("earth", 30, 300, 950), ("jupiter", 400, 1600, 50000), ("saturn", 800, 2200, None)),
        ),
    ),
    "Messenger": (
        8.630,
        gtop(
            *("2002-09-27", "2010-12-14", ("earth", 200, 400, 640), ("venus", 30, 400, 600)),
            *(("venus", 30, 400, 600), ("mercury", 30, 400, None)),
        ),
    ),
}


def arc_seconds():
    (r1, r2, tof, mu), _ = earth_mars_problems()
    return cpu_time(lambda: ts.kernels.lambert(mu, r1, r2, tof), repeats=15) / tof.size


def burn_map(folder):
    cells = ts.run(MARS).status.size
    ours, arc = cpu_time(lambda: ts.run(MARS)) / cells, arc_seconds()
    detail = f"{ours * 1e6:.0f} CPU-µs a cell; a Lambert arc {arc * 1e6:.3f}"
    report_cost(f"a Mars map of {cells:,} cells, each with a burn", detail, ours / arc, 2000)


def _peer_seconds(name, goal):
    """The CPU time of fcmaes's coordinated retry for each success, or its whole time if none."""
    from fcmaes import advretry, astro
    from loguru import logger

    logger.remove()
    problem, start, successes, used = getattr(astro, name)(), sum(os.times()[:4]), 0, 0.0
    while used < _PEER_SECONDS and successes < 3:
        found = advretry.minimize(
            problem.fun, problem.bounds, num_retries=1500, workers=1, stop_fitness=goal
        )
        successes, used = successes + (found.fun <= goal), sum(os.times()[:4]) - start
    return used / max(successes, 1), successes


def gtop_problems(folder):
    for name, (best, study) in PROBLEMS.items():
        found = float(ts.run(study).total_dv)
        if not found <= 1.005 * best:
            raise SystemExit(f"{name} came to {found}, which is not within 0.5% of {best}")
        ours, arc = cpu_time(lambda study=study: ts.run(study), repeats=1), arc_seconds()
        theirs, successes = _peer_seconds(name, 1.005 * best)
        peer = f"{theirs:.0f} a success, with {successes}" if successes else f"none in {theirs:.0f}"
        detail = f"{found:.3f} km/s in {ours:.1f} CPU-s; fcmaes {peer}"
        report(name, detail, f"{theirs / ours:.0f}×", "≥ 10×", theirs >= 10 * ours)
        report("in Lambert arcs", "", f"{ours / arc:.1e}", "≤ 3e9", ours <= 3e9 * arc)
        (own := folder / name).mkdir()
        peak("its peak memory", study, own)
