"""Plots of a search over flyby sequences."""

import numpy as np
import pytest
from support import MU_SUN, OPEN_STUDIES, SEQUENCES

import tradespace as ts
from tradespace.plots.request import sequences

AU = 149_597_870.7


def legend_of(axes):
    legend = axes.get_legend() or axes.figure.legends[0]
    return [text.get_text().lower() for text in legend.get_texts()]


def test_curves_show_the_best_few_sequences_in_order(monkeypatch):
    monkeypatch.setattr(sequences.style, "LINE_COLORS", sequences.style.LINE_COLORS[:2])
    result = ts.run(SEQUENCES)
    best = result.total_dv.min("departure").to_series().nsmallest(2)
    axes = ts.plots.plot(result)
    assert legend_of(axes) == list(best.index)
    assert np.nanmin(axes.lines[0].get_ydata()) == best.iloc[0]


def test_a_front_has_a_colour_for_each_sequence():
    front = ts.run(OPEN_STUDIES["front of sequences"])
    axes, counts = ts.plots.plot(front), front.sequence.to_series().value_counts()
    drawn = dict(
        zip(legend_of(axes), (len(c.get_offsets()) for c in axes.collections), strict=True)
    )
    assert drawn == counts.to_dict() and len(drawn) > 1


def test_a_tisserand_graph_has_each_legs_apses_where_two_contours_cross():
    result = ts.run(SEQUENCES)
    at = {"sequence": "earth-venus-earth-jupiter"}
    lines = ts.plots.tisserand(result, at=at).lines
    (legs,) = (line for line in lines if line.get_marker() == "o")
    for (_, rows), point in zip(
        ts.trajectory(result, at=at).groupby("leg"), legs.get_xydata(), strict=True
    ):
        r, v = (rows[[f"{name}_{c}" for c in "xyz"]].to_numpy()[1] for name in "rv")
        a = 1 / (2 / np.linalg.norm(r) - v @ v / MU_SUN)
        e = np.sqrt(1 - np.sum(np.cross(r, v) ** 2) / (MU_SUN * a))
        assert point == pytest.approx([a * (1 + e) / AU, a * (1 - e) / AU], rel=1e-8)
    # Tisserand's relation must hold on the first of Earth's thin contours.
    aphelion, perihelion = lines[0].get_xydata().T
    tisserand = 2 / (aphelion + perihelion) + 2 * np.sqrt(
        2 * aphelion * perihelion / (aphelion + perihelion)
    )
    np.testing.assert_allclose(tisserand, 3 - (2 / 29.7847) ** 2, rtol=1e-5)
