"""Kepler's equation, Lambert's problem and whole porkchops, against the fastest peers found."""

import os
from functools import partial
from unittest import mock

import mpmath
import numpy as np
import pykep_rust
from adam_core.dynamics.lambert import solve_lambert
from astrora import _core as astrora
from harness import agree, best_times, report, report_speedup

import tradespace as ts
from tradespace.bodies.constants import AU, BODIES
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.epochs import to_seconds
from tradespace.bodies.frames import ECLIPTIC_POLE

DAY, MU_SUN = 86400.0, BODIES["sun"].mu
DEPARTURES = np.datetime64("2026-01-01") + np.arange(1000)
SIX_HOURS = np.timedelta64(6, "h")


def mixed_anomalies(count):
    """Within the range where both peers converge, which is far narrower than ours."""
    random = np.random.default_rng(2)
    mean = random.choice([-1, 1], count) * 10 ** random.uniform(-2, 2, count)
    return mean, 1 + 10 ** random.uniform(-1, 1, count)


def kepler(folder):
    mean, e = mixed_anomalies(1_000_000)
    # pykep-rust's batch takes one eccentricity a call, so every side gets 100 runs of one each.
    e = np.repeat(e[:100], 10_000)
    runs = list(zip(mean.reshape(100, -1), e[::10_000], strict=True))
    sides = {
        "ours": lambda: ts.kernels.hyperbolic_anomaly(mean, e),
        "astrora": lambda: astrora.batch_mean_to_hyperbolic_anomaly(mean, e),
        "pykep-rust": lambda: [pykep_rust.hyperbolic_mean_to_anomaly_batch(*run) for run in runs],
    }
    mpmath.mp.dps, sample = 40, slice(None, None, 499)
    start = sides["ours"]()[sample]
    exact = [
        mpmath.findroot(lambda h, m=m, x=x: x * mpmath.sinh(h) - h - m, guess)
        for m, x, guess in zip(mean[sample], e[sample], start, strict=True)
    ]
    errors = {
        name: float(
            max(
                abs(h / t - 1)
                for h, t in zip(np.ravel(side())[sample].tolist(), exact, strict=True)
            )
        )
        for name, side in sides.items()
    }
    ours, *peers = best_times(*sides.values())
    for name, theirs in zip(list(sides)[1:], peers, strict=True):
        extra = f"; worst errors {errors['ours']:.0e} and {errors[name]:.0e}"
        report_speedup("`hyperbolic_anomaly`, 1e6 pairs", name, ours, theirs, mean.size, 5, extra)


def _mars_dates():
    """A thousand departures by a thousand arrivals, all with an answer."""
    steps = np.arange(1000) * SIX_HOURS
    return np.datetime64("2026-07-01T00") + steps, np.datetime64("2027-05-15T00") + 2 * steps


def earth_mars_problems():
    """Lambert problems in au and days, as the peers expect, and Earth's velocity in km/s."""
    departures, arrivals = map(to_seconds, _mars_dates())
    to_ecliptic = np.array([(1, 0, 0), np.cross(ECLIPTIC_POLE, (1, 0, 0)), ECLIPTIC_POLE]).T
    earth = np.repeat(Ephemeris(399).states(departures), 1000, axis=0)
    mars = np.tile(Ephemeris(499).states(arrivals), (1000, 1))
    tof = (arrivals - departures[:, None]).ravel() / DAY
    problems = (
        earth[:, :3] @ to_ecliptic / AU,
        mars[:, :3] @ to_ecliptic / AU,
        tof,
        MU_SUN * DAY**2 / AU**3,
    )
    return problems, earth[:, 3:6] @ to_ecliptic


def lambert(folder):
    (r1, r2, tof, mu), _ = earth_mars_problems()
    sides = (
        lambda: ts.kernels.lambert(mu, r1, r2, tof),
        lambda: solve_lambert(r1, r2, tof, mu),
        lambda: pykep_rust.lambert_problem_batch(r1, r2, tof, mu, maximum_revolutions=0),
    )
    ours, arcs = np.array(sides[0]()), [problem.solutions[0] for problem in sides[2]()]
    speed = np.linalg.norm(ours, axis=-1, keepdims=True)
    agree(ours / speed, np.array(sides[1]()) / speed, 1e-9)
    ends = [[arc.departure_velocity for arc in arcs], [arc.arrival_velocity for arc in arcs]]
    agree(ours / speed, np.array(ends) / speed, 1e-9)
    del arcs, ends
    mine, adam, pykep = best_times(*sides)
    report_speedup(
        "`kernels.lambert`, 1e6 Earth-Mars problems", "adam-core", mine, adam, tof.size, 12
    )
    report_speedup("the same", "pykep-rust", mine, pykep, tof.size)


def _porkchop(**dates):
    inputs = {"origin": "earth", "target": "mars", **dates}
    return ts.run(
        {"model": "porkchop", "inputs": inputs, "outputs": ["c3", "rla", "dla", "total_dv"]}
    )


def porkchop(folder):
    problems, earth_velocity = earth_mars_problems()
    departure, arrival = _mars_dates()
    sides = (
        lambda: _porkchop(departure=departure, arrival=arrival),
        lambda: solve_lambert(*problems),
    )
    c3 = np.sum((sides[1]()[0] * AU / DAY - earth_velocity) ** 2, axis=1)
    agree(sides[0]().c3.values.ravel() / c3, 1.0, 1e-9)
    work = "1000 × 1000 porkchop: ephemeris, Lambert, C3, RLA, DLA, total Δv"
    report_speedup(work, "adam-core's Lambert alone", *best_times(*sides), c3.size, 3)

    # Whole days on both, with the same departures and the same mean time of flight.
    days = np.arange(1000)
    sides = (
        lambda: _porkchop(departure=DEPARTURES, time_of_flight=600.0 + days),
        lambda: _porkchop(departure=DEPARTURES, arrival=DEPARTURES + 1100),
    )
    agree(sides[0]().c3.values[:, 500], sides[1]().c3.values[days, days], 0)
    by_days, by_arrival = best_times(*sides, repeats=15)
    detail = f"{by_days * 1e3:.1f} ms; on an arrival axis {by_arrival * 1e3:.1f}"
    report(
        "such a map on a time-of-flight axis",
        detail,
        f"{by_days / by_arrival:.2f}×",
        "≤ 1.3×",
        by_days <= 1.3 * by_arrival,
    )


def ufuncs(folder):
    (r1, r2, tof, mu), _ = earth_mars_problems()
    c3, dla = np.random.default_rng(4).uniform((5, -60), (60, 60), (1_000_000, 2)).T.copy()
    calls = {
        "hyperbolic_anomaly": (mixed_anomalies(1_000_000), ()),
        "injection_dv": ((398600.4, 6563.0, c3, dla, 28.5, 0.0), ()),
        "lambert": ((mu, r1, r2, tof, 0, True), (0,)),
    }
    for name, (arguments, more) in calls.items():
        kernel = getattr(ts.kernels, name)
        sides = partial(kernel.ufunc, *arguments, *more), partial(kernel, *arguments)
        with mock.patch.dict(os.environ, NUMBA_NUM_THREADS="1"):
            agree(*(np.array(side()) for side in sides), 0)
            ufunc, plain = best_times(*sides)
        detail = f"{ufunc * 1e3:.1f} ns a cell; the plain call {plain * 1e3:.1f}"
        met = ufunc <= 1.3 * plain
        report(f"`{name}.ufunc`, one thread", detail, f"{ufunc / plain:.2f}×", "≤ 1.3×", met)
