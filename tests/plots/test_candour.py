"""A picture reports what it leaves out, and shows nothing that is not in the result."""

from pathlib import Path

import numpy as np
import pytest
from support import CONFIGS, PAPER, cli, five_axes, mars, write

import tradespace as ts
from tradespace.plots.describe import describe
from tradespace.plots.request.resolve import resolve_view
from tradespace.plots.request.view import SizeLimits
from tradespace.study.syntax.spec import PlotSpec


def picture(result, size_limits=None, **plot):
    return describe(resolve_view(result, PlotSpec(**plot)).load(size_limits or SizeLimits()))


def test_cells_not_computed_are_not_called_infeasible():
    cli("run", write(mars()), "-o", "out", "--shard", "0/3", "--chunk-cells", 470)
    result = ts.load("out", partial=True)
    missing = (~result.feasible).sum().item()
    ax = ts.plots.porkchop(result)
    labels = [text.get_text() for text in ax.get_legend().texts]
    assert "not computed yet" in labels and "infeasible" not in labels
    assert ax.collections[1].get_array().count() == missing
    assert f"{missing:,} of these 3,337 cells are not" in picture(result, kind="histogram").caption


def test_a_constant_or_empty_map_has_no_spurious_colour_range():
    result = ts.run(mars() | {"derived": {"same": "7.25 + 0 * c3"}})
    assert [*picture(result, color="same").scale.ticks.values()] == ["7.25 everywhere"]
    empty = picture(result, constraints={"c3": {"max": 1}})
    assert empty.scale is None and "no cell here has a value" in empty.caption


def test_the_default_plot_shows_an_output_that_varies():
    result = ts.run(CONFIGS / "mars_entry.yaml")
    shown = result[resolve_view(result, PlotSpec()).value].where(result.feasible)
    assert shown.max() - shown.min() > 0.1


def test_the_caption_reports_dropped_axes_and_thinning():
    assert "the same for every rla" in picture(ts.run(five_axes()), kind="histogram").caption
    windows = ts.run(CONFIGS / "mars_2028_liftoff.yaml")
    thinned = picture(windows, SizeLimits(points=5000, interactive=True), kind="launch_window")
    assert "one relative_azimuth in 4 shown" in thinned.caption


def test_the_caption_says_that_a_looser_constraint_changes_nothing():
    result = ts.run(mars() | {"constraints": {"c3": {"max": 20}}})
    caption = picture(result, constraints={"c3": {"min": 10, "max": 30}}).caption.replace(
        "\xa0", " "
    )
    assert "only c3 ≥ 10 km²/s²; c3 ≤ 30 km²/s² changes nothing" in caption


def test_a_long_axis_of_names_is_sorted_and_fully_labelled():
    c3 = np.random.default_rng(0).permutation(40) + 5.0
    cases = {"c3": c3.tolist(), "name": [f"rock {value:g}" for value in c3]}
    inputs = {name: value for name, value in PAPER.items() if name != "c3"}
    result = ts.run({"model": "injection", "cases": cases, "inputs": inputs})
    ax = ts.plots.lines(result, "name", "dv", file=Path("ranked.png"))
    assert [text.get_text() for text in ax.get_xticklabels()] == [f"rock {k}" for k in range(5, 45)]
    assert (np.diff(ax.lines[-1].get_ydata()) > 0).all()


def test_a_time_of_day_works_as_a_constraint_and_as_an_input():
    launch_inputs = {**PAPER, "inclination": None, "site": "kennedy", "day": "2026-11-01"}
    result = ts.launch(
        **launch_inputs,
        liftoff_time=["13:59:30.5", "14:00", "15 h"],
        constraints={"liftoff_time": {"max": "14:00"}},
    )
    assert result.liftoff_time.values.tolist() == [50370.5, 50400, 54000]
    assert result.feasible.values.tolist() == [True, True, False]
    with pytest.raises(ts.StudyError, match="not a time of day"):
        ts.launch(**launch_inputs, liftoff_time="14:60")
