"""Tours: a ten-year map beside its Lambert solves, and Cassini1 beside a stochastic optimiser."""

import json
import math
import time

import numpy as np
from harness import best_times, cpu_time, process, report, report_cost

import tradespace as ts
from tradespace.bodies.constants import BODIES
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.epochs import to_seconds
from tradespace.bodies.frames import icrf_to_ecliptic
from tradespace.kernels import lambert

DAY, SUN = 86400.0, BODIES["sun"].mu


def span(start, stop, step):
    return {"start": start, "stop": stop, "step": step}


FREE_RETURN = {
    "model": "tour",
    "inputs": {"origin": "earth", "departure": span("2030-01-01", "2039-12-31", 1)}
    | {"arrival_mode": "entry"},
    "legs": [
        {"to": to, "time_of_flight": span(low, high, 1)}
        for to, low, high in (("venus", 80, 400), ("mars", 80, 400), ("earth", 100, 450))
    ],
    "constraints": {"total_dv": {"max": 6}},
    "reduce": {"minimize": "total_dv", "over": "legs"},
}
CASSINI = {
    "model": "tour",
    "inputs": {"origin": "earth", "departure": span("1997-04-06", "2000-01-01", 5)}
    | {"departure_mode": "v_inf", "arrival_altitude": 48682, "arrival_apoapsis_altitude": 10725782},
    "legs": [
        {"to": "venus", "time_of_flight": span(30, 400, 5), "safe_altitude": 300},
        {"to": "venus", "time_of_flight": span(100, 470, 5), "safe_altitude": 300},
        {"to": "earth", "time_of_flight": span(30, 400, 5), "safe_altitude": 399.9634},
        {"to": "jupiter", "time_of_flight": span(400, 2000, 10), "safe_altitude": 528508},
        {"to": "saturn", "time_of_flight": span(1000, 6000, 50)},
    ],
    "reduce": {"minimize": "total_dv", "refine": True},
}


def daily_states(name, first, days):
    epochs = to_seconds(np.datetime64(first)) + DAY * np.arange(days)
    return Ephemeris(BODIES[name].naif).states(epochs)


def peak(work, study, folder):
    (path := folder / "study.yaml").write_text(json.dumps(study))
    used = process("-m", "tradespace", "run", path, "--out", folder / "result")
    report(work, "", f"{used:.0f} MiB", "< 2 GiB", used < 2048)


def tour_map(folder):
    problems, origin, first, last = [], "earth", 0, 3651
    for leg in FREE_RETURN["legs"]:
        low, high = leg["time_of_flight"]["start"], leg["time_of_flight"]["stop"]
        here, there = (daily_states(n, "2030-01-01", 5000)[:, :3] for n in (origin, leg["to"]))
        starts, days = np.arange(first, last + 1)[:, None], np.arange(low, high + 1)
        problems.append((here[starts], there[starts + days], days * DAY))
        origin, first, last = leg["to"], first + low, last + high
    ours, solves = best_times(
        lambda: ts.run(FREE_RETURN), lambda: [lambert(SUN, *each) for each in problems], repeats=5
    )
    count = sum(each[1].size // 3 for each in problems)
    detail = f"{ours:.2f} s; its {count:,} distinct Lambert solves {solves:.2f}"
    report_cost("Earth-Venus-Mars-Earth, ten years of days, under 6 km/s", detail, ours / solves, 3)
    peak("its peak memory", FREE_RETURN, folder)


def cassini_objective():
    """Cassini1's cost in Numba, on DE440. A low flyby is penalised, as in GTOP's version."""
    import numba

    names = ["earth", *(leg["to"] for leg in CASSINI["legs"])]
    table = np.array([daily_states(name, "1997-04-06", 10_400) for name in names])
    table = np.apply_along_axis(icrf_to_ecliptic, -1, table)
    mus = np.array([BODIES[name].mu for name in names])
    legs = zip(names[1:-1], CASSINI["legs"], strict=False)
    floors = np.array([0, *(BODIES[name].radius + leg["safe_altitude"] for name, leg in legs)])

    @numba.njit
    def state(table, body, day):
        k, t = int(day), day % 1.0
        r0, v0 = table[body, k, :3], table[body, k, 3:] * DAY
        gap, v1 = table[body, k + 1, :3] - r0, table[body, k + 1, 3:] * DAY
        b, c = 3 * gap - 2 * v0 - v1, v0 + v1 - 2 * gap
        return r0 + t * (v0 + t * (b + t * c)), (v0 + t * (2 * b + 3 * t * c)) / DAY

    @numba.njit
    def flyby(mu, floor, before, after):
        a2, b2 = (before * before).sum(), (after * after).sum()
        turn = math.acos(min(max((before * after).sum() / math.sqrt(a2 * b2), -1.0), 1.0))
        r = (1 / math.sin(turn / 2) - 1) * mu / max(a2, b2)
        for _ in range(50):
            e, f = 1 + r * a2 / mu, 1 + r * b2 / mu
            slope = a2 / (e * math.sqrt(e * e - 1) + 1e-12) + b2 / (
                f * math.sqrt(f * f - 1) + 1e-12
            )
            step = (math.asin(1 / e) + math.asin(1 / f) - turn) * mu / slope
            r += step
            if not step > 1e-9 * r:
                break
        burn = abs(math.sqrt(b2 + 2 * mu / r) - math.sqrt(a2 + 2 * mu / r))
        return burn + (0.01 if floor < 1e5 else 0.001) * max(floor - r, 0.0)

    @numba.njit(error_model="numpy")
    def cost(table, x):
        day, total, arriving = x[0], 0.0, np.zeros(3)
        r, v = state(table, 0, day)
        for k in range(1, 6):
            day += x[k]
            far, far_v = state(table, k, day)
            v1, v2 = lambert(SUN, r, far, x[k] * DAY)
            leaving = v1 - v
            if k == 1:
                total = math.sqrt((leaving * leaving).sum())
            else:
                total += flyby(mus[k - 1], floors[k - 1], arriving, leaving)
            r, v, arriving = far, far_v, v2 - far_v
        escape = 2 * mus[5] / 108950
        total += math.sqrt((arriving * arriving).sum() + escape) - math.sqrt(0.99 * escape)
        return total if total == total else 1e9

    return lambda x: cost(table, x)


def cassini(folder):
    import pygmo

    objective, times = cassini_objective(), [leg["time_of_flight"] for leg in CASSINI["legs"]]

    class Problem:
        def fitness(self, x):
            return (objective(x),)

        def get_bounds(self):
            return [0, *(t["start"] for t in times)], [1000, *(t["stop"] for t in times)]

    best = ts.run(CASSINI)
    ours, least = cpu_time(lambda: ts.run(CASSINI)), float(best.total_dv)
    day = (best.departure.values - np.datetime64("1997-04-06")) / np.timedelta64(1, "D")
    x = np.array([day, *(best[f"time_of_flight_{k}"] for k in range(1, 6))])
    if abs(objective(x) - least) > 1e-3:
        raise SystemExit(f"the two sides price the best tour at {least} and {objective(x)}")
    start, runs, successes = time.process_time(), 0, 0
    while successes < 10 and time.process_time() - start < 40:
        population = pygmo.population(Problem(), 20, seed=runs)
        evolved = pygmo.algorithm(pygmo.sade(gen=2500, seed=runs)).evolve(population)
        runs, successes = runs + 1, successes + (evolved.champion_f[0] < least + 1e-4)
    theirs = (time.process_time() - start) / max(successes, 1)
    detail = f"{ours:.2f} CPU-s; `sade` {theirs:.1f} a success, with {successes} in {runs} runs"
    report(
        "Cassini1, searched and refined",
        detail,
        f"{theirs / ours:.1f}×",
        "≥ 20×",
        theirs > 20 * ours,
    )
    peak("its peak memory", CASSINI, folder)
