"""Colours keep their meaning, and text is neither covered, clipped nor drawn as boxes."""

import warnings
from itertools import combinations

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.colors import to_rgb
from support import JUNO, LUNAR, five_axes, mars

import tradespace as ts
from tradespace.plots.backends.matplotlib import fonts
from tradespace.plots.output import picture_of
from tradespace.plots.request.resolve import resolve_view
from tradespace.plots.request.view import SizeLimits
from tradespace.study.syntax.spec import PlotSpec


def scale_of(result, **request):
    return picture_of(resolve_view(result, PlotSpec(**request)), SizeLimits()).scale


def test_a_low_penalty_is_pale_in_every_slice_and_a_shared_scale_is_one_scale():
    result, shared = ts.run(five_axes()), set()
    for inclination in (28.5, 90, 140):
        request = {
            "x": "dla",
            "y": "periapsis_declination",
            "at": {"c3": 5, "inclination": inclination},
        }
        for more in ({}, {"range": (1, 2)}, {"constraints": {"dv_penalty": {"min": 1}}}):
            colors = scale_of(result, **request, **more).colors
            assert sum(to_rgb(colors[0])) > sum(to_rgb(colors[-1]))
        scale = scale_of(result, **request, shared_scale=True)
        shared.add((*scale.levels, *scale.colors))
    assert len(shared) == 1
    with pytest.raises(ts.StudyError, match="no colour scale"):
        ts.plots.plot(result, kind="histogram", shared_scale=True)


def test_a_lunar_transfer_has_no_type():
    labels = [text.get_text() for text in ts.plots.porkchop(ts.run(LUNAR)).get_legend().texts]
    assert labels[-1].startswith("best: ") and not any("type" in label for label in labels)


def test_a_trajectorys_labels_stay_in_the_frame_and_apart_on_a_small_figure():
    from matplotlib import pyplot

    ax = ts.plots.trajectory(ts.run(JUNO), ax=pyplot.figure(figsize=(3, 3)).add_subplot())
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text()[0].isdigit()]
    assert len(boxes) >= 2 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max) for box in boxes)


def curves_of(names):
    cases = {"name": names, "altitude": [200 + k for k in range(len(names))]}
    result = ts.run(mars(departure="2026-11-01", arrival="2027-09-01") | {"cases": cases})
    return ts.plots.plot(result, "name", ["c3", "total_dv"])


@pytest.mark.parametrize("count", [8, 30])
def test_a_legend_is_below_long_labels(count):
    ax = curves_of([f"{k}: callisto-ganymede-ganymede-ganymede-europa" for k in range(count)])
    ax.figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().y1 <= ax.xaxis.get_tightbbox().y0 + 1
    assert ax.get_legend().get_window_extent().y0 > 0 and ax.bbox.height / ax.figure.dpi > 3


def font_with(characters, path):
    """Write a font that draws each of these characters as a triangle."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0)), pen.lineTo((400, 700)), pen.lineTo((800, 0)), pen.closePath()
    builder.setupGlyphOrder([".notdef", "triangle"])
    builder.setupCharacterMap(dict.fromkeys(map(ord, characters), "triangle"))
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "triangle": pen.glyph()})
    builder.setupHorizontalMetrics(dict.fromkeys((".notdef", "triangle"), (900, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    builder.setupOS2(), builder.setupPost(), builder.save(path)
    return str(path)


def test_chinese_names_use_an_installed_font_or_else_code_points(monkeypatch, tmp_path, caplog):
    installed = [font_with("长征", tmp_path / "triangles.ttf")]
    monkeypatch.setattr(fonts.font_manager, "findSystemFonts", lambda: installed)
    monkeypatch.setattr(fonts, "_fallbacks", fonts._fallbacks.__wrapped__)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        (ax := curves_of(["长征", "火"])).figure.savefig("names.png")
    assert [text.get_text() for text in ax.get_xticklabels()] == ["长征", "<U+706B>"]
    assert "No installed font has 火" in caplog.text
