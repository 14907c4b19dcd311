"""How often the search for a manoeuvre misses the best one that a far larger search finds."""

import numpy as np
from harness import report
from tours import span

import tradespace as ts
from tradespace.astro.twobody.lambert import HIGH_ENERGY, LOW_ENERGY
from tradespace.study.resolve import resolve
from tradespace.study.syntax.document import read_study
from tradespace.trajectories.candidates import Candidates, Round, successive_halving
from tradespace.trajectories.deep_space import placing
from tradespace.trajectories.deep_space.hopping import last_arc_revolutions
from tradespace.trajectories.deep_space.problem import WEIGHT, BurnProblem

_DRAWS, _CELLS_AT_ONCE, _MISS = 20_000, 50, 1e-3
_ROUNDS = [Round(1500, 6), Round(700, 8), Round(250, 15, 1.0), Round(60, 40, 0.3), Round(12, 200)]
_CAPTURE = {"arrival_altitude": 400, "arrival_apoapsis_altitude": 33800}
_ASTEROID = {"name": "rock", "e": 0.223, "a": 1.458, "i": 10.83, "node": 304.3, "peri": 178.9}
_ASTEROID |= {"tp": 2461088.8}


def _map(target, last_departure, shortest, longest, **more):
    inputs = {"origin": "earth", "target": target, "deep_space_burns": 1}
    inputs["departure"] = {"start": "2030-01-01", "stop": last_departure, "num": 60}
    inputs["time_of_flight"] = span(shortest, longest, (longest - shortest) / 49)
    return {"model": "porkchop", "inputs": inputs | more}


# Each covers a synodic period, and flights of up to several revolutions.
MAPS = {
    "Mars": _map("mars", "2032-02-20", 150, 1130, **_CAPTURE),
    "Mars, with a margin of 1 d": _map("mars", "2032-02-20", 160, 1140, dsm_margin=1, **_CAPTURE),
    "Venus": _map("venus", "2031-08-08", 80, 815, **_CAPTURE),
    "Jupiter": _map("jupiter", "2031-02-04", 500, 2950, arrival_apoapsis_altitude=8e6),
    "Saturn": _map("saturn", "2031-01-14", 1100, 4530, arrival_altitude=20000),
    "Mercury": _map("mercury", "2030-12-31", 70, 560),
    "an asteroid": _map(_ASTEROID, "2032-04-25", 150, 1130),
}


def random_starts(problem, cells, random):
    """Starts drawn over every excess velocity, burn time, count of revolutions and branch."""
    leg = problem.traced.legs[0]
    most, room = last_arc_revolutions(problem, cells), problem.values(leg.room, cells.given)
    rows = np.repeat(np.arange(len(cells)), _DRAWS)
    direction = random.normal(size=(3, rows.size)) * [[1.0], [0.7], [0.3]]
    excess = direction / np.linalg.norm(direction, axis=0) * random.exponential(5.0, rows.size)
    share = 0.5 + room[rows] * np.clip(random.uniform(-1.1, 1.1, rows.size), -1, 1)
    revolutions = np.floor(random.uniform(size=rows.size) * (1.0 + most[rows] * (1.2 - share)))
    branch = random.choice([LOW_ENERGY, HIGH_ENERGY], rows.size)
    starts = cells.take(rows).with_variables(0, (1.0, *excess, share, revolutions, branch))
    return placing.with_merit(problem, starts)


def larger_search(study, seed=0):
    """The least cost of each cell, by SQP from the best 1,500 of 20,000 random starts."""
    resolved, random = resolve(read_study(study)), np.random.default_rng(seed)
    problem = BurnProblem(**vars(resolved.graph.trajectory.formulation))
    given = {WEIGHT: placing.LIGHT}
    for name, field in resolved.inputs.items():
        swept = np.broadcast_to(field.values, resolved.shape).ravel()
        given[name] = swept if field.axes else np.array(swept[0])
    count, least = resolved.cells, np.full(resolved.cells, np.inf)
    every = Candidates(given, np.arange(count), np.zeros(count))
    for first in range(0, count, _CELLS_AT_ONCE):
        cells = every.take(np.arange(first, min(first + _CELLS_AT_ONCE, count)))
        found = successive_halving(
            problem.sqp, random_starts(problem, cells, random), _ROUNDS, placing.ROUGH
        )
        best = placing.converge(problem, found).best()
        least[best.owner] = best.score
    return least.reshape(resolved.shape)


def missed_optima(folder):
    misses = []
    for name, study in MAPS.items():
        ours, theirs = ts.run(study).total_dv.values, larger_search(study)
        misses.append(excess := (np.nan_to_num(ours, nan=np.inf) - theirs).ravel())
        detail = (
            f"{(excess > _MISS).sum()} of {excess.size:,} cells, by up to {1e3 * excess.max():.0f} "
            f"m/s; the larger search misses {(excess < -_MISS).sum()}"
        )
        report(f"missed optima: {name}", detail)
    share = np.mean(~(np.concatenate(misses) <= _MISS))
    report("missed optima, in all", "", f"{share:.3%}", "≤ 0.05%", share <= 5e-4)
