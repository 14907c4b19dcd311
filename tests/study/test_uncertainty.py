"""Dispersions, correlations, sampling methods, Sobol indices and reductions of statistics."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import PAPER, cli, mars, status_of, write

import tradespace as ts
from tradespace.analysis.cell import Cell
from tradespace.numerics.sequences import MAX_DIMENSIONS, direction_numbers

METHODS = ["random", "sobol", "latin_hypercube"]
BASE = {"model": "injection", "inputs": PAPER, "samples": 4096}


@pytest.mark.parametrize("method", METHODS)
def test_an_error_is_added_to_a_fixed_value_an_axis_and_a_column_of_cases(method):
    study = BASE | {"sampling": method, "cases": {"c3": [9, 12, 15], "rla": [0, 5, 10]}}
    study["inputs"] = {"dla": [0, 10], "altitude": 185, "inclination": 28.5}
    errors = {"c3": {"normal": 0.05}, "dla": {"uniform": 2}, "altitude": {"triangular": "900 m"}}
    result = ts.run(study := study | {"dispersions": errors})
    for error, law in (
        (result.c3_drawn - result.c3, stats.norm(0, 0.05)),
        (result.dla_drawn - result.dla, stats.uniform(-2, 4)),
        (result.altitude - 185, stats.triang(0.5, -0.9, 1.8)),
    ):
        distance = stats.kstest(error.isel(case=-1, dla=-1), law.cdf).statistic
        assert distance < (0.025 if method == "random" else 1.001 / 4096)
    drawn = {"c3": result.c3_drawn, "dla": result.dla_drawn, "altitude": result.altitude}
    again = ts.injection(**{n: a.values for n, a in drawn.items()}, rla=0, inclination=28.5)
    np.testing.assert_allclose(result.dv, again.dv, rtol=1e-14)
    assert result.identical(ts.run(study, threads=1, chunk_cells=701))
    assert not result.dv.equals(ts.run(study | {"seed": 1}).dv)
    cell = Cell(result.isel(case=1, dla=1, sample=7))
    assert cell.values["dv"] == pytest.approx(cell.held["dv"], rel=1e-14)


def test_a_date_is_dispersed_in_days_and_one_sample_prints_as_its_own_study():
    study = mars(departure=["2026-11-01", "2026-11-10"], arrival="2027-09-01")
    ts.run(study | {"samples": 64, "dispersions": {"departure": {"uniform": "12 h"}}}, "out")
    result = ts.load("out")
    days = (result.departure_drawn - result.departure) / np.timedelta64(1, "D")
    assert 0.45 < abs(days).max() <= 0.5
    assert ts.run(write(cli("study", "out").out)).equals(result)
    best = ts.run(write(cli("study", "out", "--best").out))
    assert best.total_dv.item() == pytest.approx(result.total_dv.min().item(), rel=1e-10)


def test_a_dispersed_value_out_of_range_has_a_status():
    study = BASE | {"inputs": PAPER | {"altitude": [1, 500]}}
    result = ts.run(study | {"dispersions": {"altitude": {"normal": 5}}})
    outside = status_of(result) == "altitude_out_of_range"
    assert outside[0].any() and np.array_equal(outside, result.altitude_drawn < 0)


@pytest.mark.parametrize("method", METHODS)
def test_correlations_are_pearsons_whatever_the_distributions(method):
    study = BASE | {"samples": 65536, "sampling": method}
    study["inputs"] = PAPER | {"altitude": {"triangular": [170, 172, 230]}}
    study["dispersions"] = {"c3": {"normal": 0.05}, "dla": {"uniform": 1}, "rla": {"normal": 1}}
    pairs = [["c3", "dla", -0.4], ["altitude", "dla", 0.7], ["rla", "c3", 0.3]]
    result = ts.run(study | {"correlations": pairs})
    for first, second, wanted in (*pairs, ("c3", "altitude", 0.0)):
        found = np.corrcoef(result[first], result[second])[0, 1]
        assert found == pytest.approx(wanted, abs=5e-4 if method == "sobol" else 0.012)
    assert stats.kstest(result.dla, stats.uniform(1.27, 2).cdf).statistic < 0.007


def test_the_sobol_points_are_as_even_as_scipys():
    names = "c3", "rla", "dla", "altitude", "inclination"
    errors = {name: {"uniform": 0.5} for name in names}
    result = ts.run(BASE | {"samples": 1024, "sampling": "sobol", "dispersions": errors})
    points = np.stack([result[name] - PAPER[name] + 0.5 for name in names], -1)
    peer = stats.qmc.discrepancy(stats.qmc.Sobol(5, seed=0).random(1024))
    assert stats.qmc.discrepancy(points) < 1.5 * peer
    assert all(len(direction_numbers(k)) == 32 for k in range(MAX_DIMENSIONS))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"correlations": [["c3", "dla", 0.9], ["dla", "rla", 0.9]]}, "not positive definite"),
        ({"correlations": [["c3", "dla", 1]]}, "not positive definite"),
        ({"correlations": [["c3", "altitude", 0.1]]}, "unknown drawn input"),
        ({"correlations": [["c3", "dla", 0.1], ["dla", "c3", 0.1]]}, "twice"),
        ({"correlations": ["c3", "dla", 0.1]}, "two inputs and a number"),
        ({"samples": None}, "needs `samples`"),
        ({"sampling": "halton"}, "sobol"),
        ({"dispersions": {"raan": {"normal": 1}}}, "has no value"),
        ({"dispersions": {"opportunity": {"normal": 1}}}, "not continuous"),
        ({"dispersions": {"c3": {"normal": [9, 1]}}}, "centred on 0"),
        ({"dispersions": {"c3": {"normal": -1}}}, "negative"),
        ({"summarize": {}, "reduce": {"minimize": "dv"}}, "takes a statistic"),
        ({"summarize": {"statistics": "mean"}, "constraints": {"dv_p99": {"max": 4}}}, "not among"),
        (
            {"summarize": {"statistics": "sensitivity"}, "correlations": [["c3", "dla", 0.1]]},
            "corr",
        ),
    ],
)
def test_what_cannot_be_honoured_is_refused(more, words):
    errors = {name: {"normal": 0.1} for name in ("c3", "dla", "rla")}
    with pytest.raises(ts.StudyError, match=words):
        ts.run(BASE | {"dispersions": errors} | more)


@pytest.mark.parametrize(
    ("method", "error"), [("sobol", 1e-3), ("random", 0.015), ("latin_hypercube", 0.015)]
)
def test_total_sobol_indices_match_the_ishigami_functions(method, error):
    @ts.model
    def ishigami(x1, x2, x3, b=0.1):
        return {"y": np.sin(x1) * (1 + b * x3**4) + 7 * np.sin(x2) ** 2}

    inputs = {name: {"uniform": [-np.pi, np.pi]} for name in ("x1", "x2", "x3")}
    study = {"model": "ishigami", "inputs": inputs | {"b": [0.05, 0.1]}, "samples": 65536}
    study |= {"sampling": method, "summarize": {"statistics": ["sensitivity"]}}
    result = ts.run(study)
    # These are the partial variances of Ishigami and Homma (1990).
    b, pi = result.b.values, np.pi
    first, second, joint = 0.5 * (1 + b * pi**4 / 5) ** 2, 49 / 8, 8 * b**2 * pi**8 / 225
    for name, variance in (("x1", first + joint), ("x2", second), ("x3", joint)):
        expected = variance / (first + second + joint)
        np.testing.assert_allclose(result[f"y_sensitivity_{name}"], expected, atol=error)
    assert result.identical(ts.run(study, threads=1, chunk_cells=5000))
    ax = ts.plots.sensitivity(result, at={"b": 0.1})
    assert [label.get_text() for label in ax.get_yticklabels()] == ["x3", "x2", "x1"]
    widths = [path.get_extents().width for path in ax.collections[0].get_paths()]
    np.testing.assert_allclose(widths, [0.2437, 0.4424, 0.5576], atol=error)
    panels = ts.plots.sensitivity(result, facet="b").figure.axes
    names = [f"y_sensitivity_{label.get_text()}" for label in panels[0].get_yticklabels()]
    for k, panel in enumerate(panels):
        widths = [path.get_extents().width for path in panel.collections[0].get_paths()]
        np.testing.assert_allclose(widths, [result[name][k] for name in names])
    with pytest.raises(ts.StudyError, match="no value is chosen for b"):
        ts.plots.sensitivity(result)


SUMMARY = BASE | {
    "inputs": PAPER
    | {"dla": [25, 30, 60], "inclination": {"start": 26, "stop": 36, "step": 0.5}}
    | {"altitude": [180, 200, 260]},
    "samples": 512,
    "dispersions": {"dla": {"normal": 1}, "inclination": {"normal": 0.3}},
    "derived": {"cost": "dv + 0.002 * inclination + 0.0005 * altitude"},
    "outputs": ["cost", "dv"],
    "summarize": {"statistics": ["mean", "std", "p99"]},
}


def test_the_best_statistic_is_the_best_of_the_whole_summary_in_any_division():
    summary = ts.run(SUMMARY)
    limited = SUMMARY | {"constraints": {"dv_p99": {"max": 3.64}}}
    allowed = summary.dv_p99 <= 3.64
    np.testing.assert_array_equal(status_of(ts.run(limited)) == "violates_dv_p99", ~allowed)
    study = limited | {"reduce": {"minimize": "cost_p99", "over": ["inclination", "altitude"]}}
    best = ts.run(study)
    assert status_of(best).tolist() == ["ok", "ok", "none_feasible"]
    costs = summary.cost_p99.where(allowed)[:2]
    at = summary.isel(dla=[0, 1]).isel(costs.argmin(["inclination", "altitude"]))
    for name in ("cost_p99", "dv_mean", "dv_std", "inclination", "altitude"):
        np.testing.assert_array_equal(best[name][:2], at[name])
    assert not ts.run(study, "out", shard=(1, 3), chunk_cells=2000).complete
    assert ts.run(study, "out").computed < summary.status.size * 512
    assert ts.load("out").identical(best)
    assert ts.run(write(cli("study", "out").out)).equals(best)
    assert cli("plot", "out").code == cli("report", "out").code == 0
    assert "The statistics are over sample" in Path("review.html").read_text("utf-8")


def test_a_front_of_statistics_is_the_summarys_own():
    study = SUMMARY | {"inputs": SUMMARY["inputs"] | {"dla": 30}}
    summary = ts.run(study)
    points = np.stack([summary[name].values.ravel() for name in ("cost_mean", "dv_std")], -1)
    beaten = [((points <= p).all(1) & (points < p).any(1)).any() for p in points]
    study |= {"pareto": {"minimize": ["cost_mean", "dv_std"]}}
    for k in range(2):
        ts.run(study, "out", shard=(k, 2), chunk_cells=2000)
    front = ts.load("out")
    assert front.sizes["design"] > 2 and front.identical(ts.run(study))
    np.testing.assert_array_equal(front.cost_mean, np.sort(points[~np.array(beaten), 0]))
    assert cli("report", "out").code == cli("plot", "out").code == 0
