"""The cost of navigation, beside the plain map and beside a Monte Carlo on our own kernels."""

import numpy as np
from harness import best_times, report, report_cost

import tradespace as ts

_ONE = {"injection": {"c3": 0.03, "rla": 0.02, "dla": 0.015}, "corrections": [15]}
_FOUR = _ONE | {
    "corrections": [15, 90, -30, -5],
    "execution": {"fixed_magnitude": "6 mm/s", "proportional_magnitude": "2 %"}
    | {"fixed_pointing": "4 mm/s", "proportional_pointing": 0.5},
    "knowledge": {"position": 5, "velocity": "20 mm/s"},
}
_MU, _DAY = 132712440041.27942, 86400.0


def _map(side, **more):
    inputs = {
        "origin": "earth",
        "target": "mars",
        "departure": {"start": "2026-10-01", "stop": "2026-12-01", "num": side},
        "time_of_flight": {"start": 150, "stop": 360, "num": side},
    }
    return {"model": "porkchop", "inputs": inputs | more.pop("inputs", {}), **more}


def _times(*studies, repeats=5):
    return best_times(*(lambda study=study: ts.run(study) for study in studies), repeats=repeats)


def conic_corrections(folder):
    """Each side has the same 90,000 cells."""
    total = ["total_dv", "tcm_dv99"]
    for work, more, most in (
        ("one correction", {"navigation": _ONE}, 10),
        ("four, with only the sum's Δv99", {"navigation": _FOUR, "outputs": total}, 1000),
        ("four, with each one's Δv99 too", {"navigation": _FOUR}, 1000),
        ("one, and a bias", {"navigation": _ONE | {"max_impact_probability": 1e-4}}, None),
    ):
        ours, plain = _times(_map(300, **more), _map(300), repeats=9 if most == 10 else 2) / 9e4
        detail = f"{1e6 * ours:.3g} µs a cell; the plain map {1e6 * plain:.3g}"
        if most:
            report_cost(f"a conic map with {work}", detail, ours / plain, most)
        else:
            report(f"a conic map with {work}", detail, f"{ours / plain:.0f}×")


def integrated_corrections(folder):
    path = {"dynamics": "integrated", "inclination": 50, "arrival_inclination": 75}
    ours, plain = _times(_map(30, inputs=path, navigation=_FOUR), _map(30, inputs=path), repeats=3)
    detail = f"{ours / 0.9:.2f} ms a cell; its plain solve {plain / 0.9:.2f}"
    report_cost("an integrated cell with four corrections", detail, ours / plain, 2)


def against_monte_carlo(folder):
    study = _map(300, navigation=_ONE, outputs=["tcm_dv99"])
    state = [f"departure_{vector}_{axis}" for vector in "rv" for axis in "xyz"]
    cell = ts.run(study | {"outputs": ["c3", "rla", "dla", "tcm_dv99", *state]})
    cell = cell.isel(departure=150, time_of_flight=280)
    r, v = np.reshape([cell[name] for name in state], (2, 3))
    seconds, targets = cell.time_of_flight.item() * _DAY, np.array([cell.c3, cell.rla, cell.dla])
    end = ts.kernels.propagate(_MU, r, v, seconds)[0]
    errors = np.random.default_rng(0).normal(size=(10_000, 3)) * [*_ONE["injection"].values()]

    def excess(targets):
        c3, rla, dla = targets.T[0], *np.radians(targets.T[1:])
        return (
            c3**0.5 * np.array([np.cos(dla) * np.cos(rla), np.cos(dla) * np.sin(rla), np.sin(dla)])
        ).T

    launched = v + excess(targets + errors) - excess(targets)

    def monte_carlo():
        at, before = ts.kernels.propagate(_MU, r, launched, 15 * _DAY)
        after = ts.kernels.lambert(_MU, at, end, seconds - 15 * _DAY)[0]
        return np.percentile(np.linalg.norm(after - before, axis=1), 99)

    if not abs(monte_carlo() / cell.tcm_dv99.item() - 1) < 0.05:
        raise SystemExit("the Monte Carlo disagrees with the linear result")
    ours, theirs = best_times(lambda: ts.run(study), monte_carlo) / [9e4, 1]
    detail = f"{1e9 * ours:.0f} ns a cell; 10,000 samples {1e6 * theirs:.0f} µs"
    report(
        "one correction, against a Monte Carlo",
        detail,
        f"{theirs / ours:,.0f}×",
        "≥ 500×",
        theirs >= 500 * ours,
    )
