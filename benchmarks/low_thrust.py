"""The low-thrust solver's cost, beside release 0.4.0's Lambert arcs and beside pykep."""

import time

import numpy as np
from harness import check_out, cpu_time, report, report_cost
from released import CHECKOUT, RELEASE, in_process
from tours import span

import tradespace as ts

_ARRAY = {"power": 20, "bus_power": 1, "min_power": 1, "max_power": 9, "duty_cycle": 0.9}
_ARRAY |= {"efficiency": 0.55, "specific_impulse": 1800}
_VEHICLE = {"name": "small", "table": [[0, 3303], [10, 2213]]}
_LAMBERT = "r1, r2 = np.random.default_rng(1).uniform(-2e8, 2e8, (2, 1_000_000, 3))"
_START = [-140699693, -51614428, 980, 9.774596, -28.07828, 4.337725e-4]
_FINISH = [-172682023, 176959469, 7948912, -16.427384, -14.860506, 0.0921486]
_PUBLISHED_KG, _DAYS = 603.935, 348.795


def _map(side, last="2029-02-26", longest=550, **inputs):
    dates = {
        "departure": {"start": "2028-07-01", "stop": last, "num": side},
        "time_of_flight": {"start": 250, "stop": longest, "num": side},
    }
    inputs = {"origin": "earth", "target": "mars", "launch_coast": 30} | dates | inputs
    vehicle = {} if "initial_mass" in inputs else {"vehicle": _VEHICLE}
    return {"model": "porkchop", "inputs": inputs, "engine": _ARRAY} | vehicle


def thrust_map(folder):
    check_out(RELEASE, folder)
    arc = in_process(folder, _LAMBERT, "ts.kernels.lambert(1.327e11, r1, r2, 2e7)")[0] / 1e6
    for work, study in (
        ("a season", _map(100)),
        ("a synodic period", _map(100, "2030-08-20", 750)),
    ):
        cell = in_process(CHECKOUT, "", f"ts.run({study!r})", repeats=2)[0] / 1e4
        detail = f"{1e3 * cell:.2f} CPU-ms a cell; an arc of release 0.4.0 {1e9 * arc:.0f} ns"
        report_cost(f"a 10,000-cell low-thrust Mars map, over {work}", detail, cell / arc, 100_000)
    small, large = (
        in_process(
            CHECKOUT,
            "",
            f"ts.run({_map(side) | {'reduce': {'maximize': 'delivered_mass'}}!r})",
            repeats=0,
        )[1]
        for side in (100, 300)
    )
    report_cost(
        "its memory, at nine times the cells", f"{large / 1024:.0f} MiB", large / small, 1.1
    )


def unsolved_thrust(folder):
    """Each map is a whole synodic period, so most of its cells are far out of season."""
    vesta = {"name": "Vesta", "a": 2.3615413, "e": 0.0901676, "i": 7.14406, "node": 103.7023}
    vesta |= {"peri": 151.53715, "M": 26.80967, "epoch": 2461000.5}
    fixed = {"initial_mass": 2500, "max_c3": 10}
    for work, study in {
        "Mars, with a vehicle": _map(60, "2030-08-20", 750),
        "Mars, with a given mass": _map(60, "2030-08-20", 750, **fixed),
        "Mars in 120 to 250 days": _map(
            60, "2030-08-20", time_of_flight=span(120, 250, 5), **fixed
        ),
        "Venus": _map(60, "2030-02-05", 750, target="venus"),
        "Vesta": _map(60, "2029-11-17", target=vesta, time_of_flight=span(800, 2000, 50)),
    }.items():
        factor = ts.run(study).thrust_factor
        count = int(factor.isnull().sum())
        share = 100.0 * count / factor.size
        report(
            f"not_converged: {work}",
            f"{count} of {factor.size:,} cells",
            f"{share:.2f}%",
            "< 0.1%",
            share < 0.1,
        )


def _pykep_seconds_a_success(segments, starts=10):
    """SLSQP on pykep's Sims-Flanagan leg, with its gradients, from small random throttles."""
    import pygmo
    import pykep

    states = (1e3 * np.reshape(state, (2, 3)) for state in (_START, _FINISH))
    problem = pygmo.problem(
        pykep.trajopt.sf_point2point(
            *(state.tolist() for state in states), ms=1000.0, max_thrust=0.5,
            veff=2000.0 * pykep.G0,
            tof_bounds=[_DAYS, _DAYS], mf_bounds=[200.0, 1000.0], nseg=segments,
        )
    )  # fmt: skip
    problem.c_tol = 1e-6
    slsqp, random, successes = pygmo.nlopt("slsqp"), np.random.default_rng(1), 0
    slsqp.maxeval, slsqp.xtol_rel, slsqp.ftol_rel = 2000, 0.0, 1e-7
    began = time.process_time()
    for _ in range(starts):
        population = pygmo.population(problem)
        population.push_back([700.0, *random.uniform(-0.3, 0.3, 3 * segments), _DAYS])
        x = pygmo.algorithm(slsqp).evolve(population).champion_x
        successes += problem.feasibility_x(x) and abs(x[0] / _PUBLISHED_KG - 1.0) < 1e-3
    return (time.process_time() - began) / successes if successes else np.inf, successes, starts


def against_pykep(folder):
    """The peer takes the number of segments at which a success costs it least."""
    ends = {
        role: {"name": role, "r": state[:3], "v": state[3:], "epoch": epoch, "frame": "ecliptic"}
        for role, state, epoch in (
            ("origin", _START, "2030-01-01"),
            ("target", _FINISH, "2030-12-15T19:04:48"),
        )
    }
    inputs = ends | {"departure": "2030-01-01", "time_of_flight": _DAYS, "max_c3": 0}
    study = {"model": "porkchop", "engine": {"thrust": 0.5, "specific_impulse": 2000}}
    # Each mass differs slightly, so that no cell is served from another's.
    masses = 1000.0 + 1e-6 * np.arange(200)
    found = ts.run(many := study | {"inputs": inputs | {"initial_mass": masses}})
    assert np.allclose(found.delivered_mass, _PUBLISHED_KG, rtol=1e-3)
    cell, fresh = cpu_time(lambda: ts.run(many)) / len(masses), iter(masses)
    alone = cpu_time(lambda: ts.run(study | {"inputs": inputs | {"initial_mass": next(fresh)}}))
    (seconds, successes, starts), segments = min(
        (_pykep_seconds_a_success(n), n) for n in (10, 15, 20, 30)
    )
    peer = (
        f"pykep {seconds:.2f} CPU-s a success, with {segments} segments and {successes} in {starts}"
    )
    for work, ours in (("as a cell of a map", cell), ("as a whole study", alone)):
        detail, ratio = f"{1e3 * ours:.2g} CPU-ms; {peer}", seconds / ours
        report(
            f"the low-thrust Mars benchmark, {work}",
            detail,
            f"{ratio:.0f}×",
            "≥ 100×",
            ratio >= 100,
        )
