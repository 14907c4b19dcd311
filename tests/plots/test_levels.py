"""Contour levels, thinned maps, captions, and options that a plot cannot use."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.contour import ContourSet
from support import cli, mars

import tradespace as ts
from tradespace.plots.captions import caption_of
from tradespace.plots.request import thinning


@pytest.fixture(scope="module")
def dates():
    return ts.run(mars())


def levels(ax):
    """The levels of each contour set: the filled colours, their lines, and then each overlay."""
    return [c.levels.tolist() for c in ax.collections if isinstance(c, ContourSet)]


def caption(ax):
    return ax.texts[-1].get_text().replace("\u00a0", " ").replace("\n", " ")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"levels": ["6000 m/s", 7, 9]}, [6, 7, 9]),
        ({"levels": np.array([6, 7])}, [6, 7]),
        ({"levels": 3, "range": (6, 8)}, [6, 7, 8]),
        ({"levels": 3, "range": (4, 16), "log": True}, [4, 8, 16]),
        ({"range": (1, 1000), "log": True}, [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]),
    ],
)
def test_the_colour_scale_has_the_requested_levels(dates, options, expected):
    np.testing.assert_allclose(levels(ts.plots.plot(dates, **options))[0], expected)


def test_an_overlay_has_its_own_levels_in_python_and_on_the_command_line(dates):
    overlay = {"output": "time_of_flight", "levels": [300]}
    assert levels(ts.plots.porkchop(dates, overlay=overlay, file="own.png"))[-1] == [300]
    ts.save(dates, "dates")
    options = "--levels", "6,7", "--overlay", "{output: dla, levels: 3, range: [0, 20]}"
    assert cli("plot", "dates", *options, "-o", "cli.png").code == 0 and Path("own.png").exists()
    assert "must rise" in cli("plot", "dates", "--range", "7,6").err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": 1}, "2 to 100"),
        ({"levels": 2.5}, "2 to 100"),
        ({"levels": [6, 7], "log": True}, "Give a count"),
        ({"range": (0, 5), "log": True}, "start above 0"),
        ({"color": "status", "levels": 4}, "no colour scale"),
        ({"color": "sun_range"}, "Add it to the study's `outputs`"),
        ({"overlay": "sun_range"}, "Add it to the study's `outputs`"),
    ],
)
def test_bad_levels_and_missing_outputs_raise_clear_errors(dates, options, message):
    with pytest.raises(ts.StudyError, match=message):
        ts.plots.plot(dates, **options)


def test_an_overlay_extends_beyond_a_requested_colour_range(dates):
    overlay = {"output": "time_of_flight", "levels": [290]}
    ax = ts.plots.porkchop(dates, "c3", range=(11, 14), overlay=overlay)
    (path,) = [c for c in ax.collections if isinstance(c, ContourSet)][-1].get_paths()
    days = path.vertices[:, 0]
    assert np.ptp(days) == pytest.approx(70) and np.diff(np.sort(days)).max() <= 1.001


def test_an_overlay_on_curves_gives_a_note(dates, caplog):
    ts.plots.lines(dates, "departure", "c3", best="c3", overlay="dla")
    assert "overlay changes nothing" in caplog.text


def test_a_thinned_map_marks_the_best_points_of_the_full_result(dates, monkeypatch):
    def legend(ax):
        return [t.get_text() for t in ax.get_legend().get_texts() if "best" in t.get_text()]

    whole = legend(ts.plots.porkchop(dates))
    monkeypatch.setattr(thinning, "_MOST_SAMPLES", 5)
    monkeypatch.setattr(thinning.selection, "SLAB_CELLS", 200)
    ts.save(dates, "dates")
    ax = ts.plots.porkchop("dates")
    assert "shown" in caption(ax) and legend(ax) == whole and len(whole) == 2


def test_a_caption_names_the_bodies_omits_defaults_and_defines_north(dates):
    text = caption(ts.plots.plot(dates))
    assert text.startswith("Earth to Mars, altitude 185 km") and "branch" not in text
    venus = ts.run(mars(target="venus"))
    assert "north at Venus is the spin pole" in caption(ts.plots.plot(venus))
    assert "north" not in text


def test_a_caption_omits_the_arrival_altitude_if_there_is_no_capture_orbit(dates):
    rock = {"name": "rock", "a": 1.5, "e": 0.1, "i": 2, "node": 4, "peri": 6, "tp": "2027-01-01"}
    assert "arrival_altitude 300 km" in caption_of(dates).replace("\u00a0", " ")
    for inputs in ({"arrival_mode": "entry"}, {"target": rock}):
        text = caption_of(ts.run(mars(**inputs)))
        assert "185" in text and "arrival_altitude" not in text


def test_a_period_with_one_arrival_date_is_drawn_on_a_curve():
    days = {"start": "2026-10-20", "stop": "2026-11-20", "step": 1}
    ts.run(mars(departure=days, arrival="2027-08-27"), out="days")
    assert cli("period", "days", "--days", 5, "--plot", "period.svg").code == 0
    assert "launch period" in Path("period.svg").read_text()
