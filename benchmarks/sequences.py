"""Sequences: a ten-year search beside our Lambert arcs and our explicit tours; and fronts."""

import math
import time
from itertools import pairwise, product

from harness import cpu_time, report, report_cost
from tours import span

import tradespace as ts

ENDS = {"origin": "earth", "arrival_altitude": 4000, "arrival_apoapsis_altitude": 8e6}
LIMITS = {"time_of_flight": {"max": "7 yr"}, "total_dv": {"max": 7.5}}
VIA = ["venus", "earth", "mars"]
BEST = {"reduce": {"minimize": "total_dv", "over": ["departure", "legs"]}}
FRONT = {"pareto": {"minimize": ["total_dv", "time_of_flight"]}}
_BOTH_ARCS = {"revolutions": [0, 1], "branch": ["low", "high"]}
LONG_TOUR = {
    "model": "tour",
    "inputs": ENDS | {"departure": span("2029-01-01", "2032-12-31", 1)},
    "legs": [
        {"to": "venus", "time_of_flight": span(80, 500, 1)},
        {"to": "earth", "time_of_flight": span(80, 700, 1)},
        {"to": "earth", "time_of_flight": span(300, 1100, 1), **_BOTH_ARCS},
        {"to": "jupiter", "time_of_flight": span(500, 1500, 1)},
    ],
    "constraints": {"total_dv": LIMITS["total_dv"]},
}
_ENOUGH = 5  # times our own cost, after which no more explicit tours are started


def jupiter(step, years=10):
    departures = span("2029-01-01", f"{2028 + years}-12-31", step)
    return {
        "model": "tour",
        "inputs": ENDS | {"target": "jupiter", "departure": departures},
        "sequences": {"via": VIA, "max_flybys": 4, "step": step},
        "constraints": LIMITS,
    }


def cpu_of(study):
    return cpu_time(lambda: ts.run(study), repeats=1)


def _explicit_tours(step):
    """Each sequence's label with each list of legs."""
    arc = {"time_of_flight": span(step * math.ceil(30 / step), 2556, step)}
    arc |= {"revolutions": [0, 1], "branch": ["low", "high"]}
    returns = [f"{n}:{m}" for n in (1, 2, 3) for m in range(1, 11) if math.gcd(n, m) == 1]
    for flybys in (each for count in range(5) for each in product(VIA, repeat=count)):
        bodies = ["earth", *flybys, "jupiter"]
        ways = (
            [arc | {"to": b}, *[{"resonance": returns}] * (a == b)] for a, b in pairwise(bodies)
        )
        yield from (("-".join(bodies), list(legs)) for legs in product(*ways))


def one_at_a_time(folder):
    study = jupiter(15) | BEST
    found, ours = ts.run(study), cpu_of(study)
    shared = {"model": "tour", "constraints": LIMITS, **BEST}
    shared["inputs"] = ENDS | {"departure": study["inputs"]["departure"]}
    tours, theirs, done = list(_explicit_tours(15)), 0.0, 0
    for label, legs in tours:
        ts.run(
            shared | {"legs": legs, "constraints": LIMITS | {"total_dv": {"max": 1}}}
        )  # compiles
        start = time.process_time()
        best = ts.run(shared | {"legs": legs})
        theirs, done = theirs + time.process_time() - start, done + 1
        if best.feasible and not found.total_dv.sel(sequence=label) <= best.total_dv + 1e-12:
            raise SystemExit(f"an explicit tour of {label} is better than the search's")
        if theirs > _ENOUGH * ours:
            break
    detail = f"{ours:.1f} CPU-s; the first {done} of its {len(tours)} explicit tours {theirs:.0f}"
    figure = f"{'over ' * (done < len(tours))}{theirs / ours:.1f}×"
    report("the same at 15-day steps", detail, figure, "≥ 3×", theirs >= 3 * ours)


def launch_years(folder):
    ts.run(jupiter(20, 2) | BEST)
    short, long = (cpu_of(jupiter(15, years) | BEST) for years in (10, 30))
    report(
        "thirty launch years",
        f"{long:.1f} CPU-s; ten {short:.1f}",
        f"{long / short:.1f}×",
        "linear",
    )


def tour_fronts(folder):
    for work, study in (("a tour of 1.2e15 cells", LONG_TOUR), ("those sequences", jupiter(15))):
        single, front = study | {"reduce": {"minimize": "total_dv"}}, study | FRONT
        if abs(ts.run(single).total_dv - ts.run(front).total_dv.min()) > 1e-12:
            raise SystemExit("the front does not end at the best tour")
        one, two = cpu_of(single), cpu_of(front)
        report_cost(
            f"a front of {work}", f"{two:.1f} CPU-s; its best tour {one:.1f}", two / one, 10
        )
