"""Tests of `refine`, against SciPy's SLSQP and against optima known in closed form."""

import functools

import numpy as np
import pytest
from scipy.optimize import minimize
from support import PAPER, cli, mars, write

import tradespace as ts

START = np.datetime64("2026-10-01", "us")
DATES = {
    "departure": {"start": "2026-10-01", "stop": "2026-12-10", "step": 10},
    "arrival": None,
    "time_of_flight": {"start": 150, "stop": 400, "step": 10},
}
OVER = ["departure", "time_of_flight"]


def coarse_and_refined(study, **reduce):
    return (ts.run(study | {"reduce": reduce | {"refine": on}}) for on in (False, True))


@pytest.mark.parametrize("over", [OVER[1:], OVER])
@pytest.mark.parametrize("bounds", [{}, {"c3": 11}, {"dla": 15, "arrival_v_inf": 2.9}])
def test_refinement_matches_slsqp(over, bounds):
    study = mars(**DATES, inclination=[10, 28.5]) | {
        "constraints": {n: {"max": v} for n, v in bounds.items()}
    }
    coarse, fine = (
        ds.to_dataframe().reset_index()
        for ds in coarse_and_refined(study, minimize="total_dv", over=over)
    )
    assert np.array_equal(coarse.feasible, fine.feasible) and fine.feasible.any()
    for k in np.flatnonzero(fine.feasible)[:4]:

        @functools.cache
        def at(*x, k=k):
            date = START + np.timedelta64(round(x[0] * 86400e6), "us")
            fixed = {"origin": "earth", "target": "mars", "inclination": coarse.inclination[k]}
            return ts.porkchop(**fixed, departure=date, time_of_flight=x[1])

        first, ours = (
            [(ds.departure[k] - START) / np.timedelta64(1, "D"), ds.time_of_flight[k]]
            for ds in (coarse, fine)
        )
        theirs = minimize(
            lambda x: float(at(*x).total_dv),
            first,
            method="SLSQP",
            bounds=[(0, 70) if over == OVER else first[:1] * 2, (150, 400)],
            constraints=[
                {"type": "ineq", "fun": lambda x, n=n, v=v: v - float(at(*x)[n])}
                for n, v in bounds.items()
            ],
            options={"ftol": 1e-12, "eps": 1e-5},
        )
        assert fine.total_dv[k] <= coarse.total_dv[k]
        assert fine.total_dv[k] == pytest.approx(theirs.fun, abs=1e-6)
        assert fine.total_dv[k] == pytest.approx(float(at(*ours).total_dv), abs=1e-11)
        assert all(fine[name][k] <= bound for name, bound in bounds.items())


@pytest.mark.parametrize(
    ("objective", "limit", "expected"),
    [
        ("(x - 3.3)**2 + 50 * (y - 0.7 * x - 1)**2 + (z - 5.5)**2", "0", (3.3, 3.31, 5.5)),
        ("abs(x - y - 0.4) * 5 + abs(x - 6.1) + max(z - 2.2, 3 * (2.2 - z))", "0", (6.1, 5.7, 2.2)),
        ("-x - 2 * y - 2 * z", "x**2 + y**2 + z**2 - 56.25", (2.5, 5, 5)),
        ("(x - 1)**2 + (y - 1)**2 + z", "25 - x**2 - y**2", (12.5**0.5, 12.5**0.5, 0)),
        ("-x - y + (z - 4.5)**2", "0 * sqrt(30 - x**2 - 2 * y**2)", (20**0.5, 5**0.5, 4.5)),
        ("-x - y + (z - 4.5)**2", "x**2 + 2 * y**2 > 30", (20**0.5, 5**0.5, 4.5)),
    ],
    ids=["valley", "corners", "convex limit", "concave limit and an end", "a status", "a step"],
)
def test_known_optima_in_three_dimensions(objective, limit, expected):
    axis = {"start": 0, "stop": 10, "step": 1}
    derived = {"x": "c3", "y": "dla", "z": "rla", "cost": objective, "limit": limit}
    study = {"model": "injection", "inputs": PAPER | dict.fromkeys(("c3", "dla", "rla"), axis)}
    study |= {"derived": derived, "constraints": {"limit": {"max": 0}}}
    _, fine = coarse_and_refined(study, minimize="cost")
    least = eval(objective, dict(zip("xyz", expected, strict=True)))
    assert float(fine.cost) == pytest.approx(least, abs=1e-6)
    np.testing.assert_allclose([fine.c3, fine.dla, fine.rla], expected, atol=3e-3)
    assert bool(fine.at_edge) == (0 in expected)


def test_at_edge_marks_the_ends_of_ranges_and_the_summary_counts_them():
    flights = {"start": 295, "stop": 325, "step": 6}
    study = mars(**DATES | {"time_of_flight": flights}, motion=["prograde", "retrograde"])
    over = ["time_of_flight", "motion"]
    for ds in coarse_and_refined(study, minimize="total_dv", over=over):
        assert np.array_equal(ds.at_edge, np.isin(ds.time_of_flight, (295, 325)))
        assert 0 < ds.at_edge.sum() < ds.at_edge.size
    study["reduce"] = {"minimize": "total_dv", "over": over, "refine": True}
    assert f"At edge  {int(ds.at_edge.sum())} of 8" in cli("run", write(study)).out


def test_refining_with_no_continuous_range_gives_a_note(caplog):
    study = {"model": "injection", "inputs": PAPER | {"opportunity": [1, 2]}}
    coarse, fine = coarse_and_refined(study, minimize="raan")
    assert fine.equals(coarse) and not fine.at_edge and "refine changes nothing" in caplog.text
