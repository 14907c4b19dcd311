"""The viewer says only what is true, and its numbers fit on a laptop's screen."""

import base64
import io

import numpy as np
import pytest
from matplotlib.image import imread
from support import CONFIGS, OPEN_STUDIES, SEQUENCES, cli, mars, write
from users import DRAWN, served

import tradespace as ts

CASE = "#case[data-state=drawn] #key td"
# The text of each cell of the side panel's tables that is cut off, or that runs into another.
CUT_OFF = """() => [...document.querySelectorAll("#side :is(td, th)")].filter((cell) => {
  const range = document.createRange(), box = cell.getBoundingClientRect();
  range.selectNodeContents(cell);
  const text = range.getBoundingClientRect();
  const spills = text.left < box.left - 4 || text.right > Math.min(box.right + 1, innerWidth);
  return cell.checkVisibility() && cell.textContent && spills;
}).map((cell) => cell.textContent)"""
LABELS = """() => [...document.querySelectorAll("#picture .annotation-text")].map(
  (label) => label.getBoundingClientRect().toJSON())"""
COLOUR_BAR = "() => JSON.stringify(figure.content.data.at(-1).marker)"


@pytest.fixture(params=[(1280, 720), (1440, 900)], ids=str)
def user(user, request):
    user.resize(*request.param)
    return user


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A function that gives the folder of a study's result, which it runs only once."""
    root = tmp_path_factory.mktemp("results")

    def folder(name, study):
        if not (root / name).exists():
            assert cli("run", study, "-o", root / name, "--set", "plots=null").code == 0
        return root / name

    return lambda name, study=None: folder(
        name, write(study) if study else CONFIGS / f"{name}.yaml"
    )


def limit(user, label, text):
    user.fill(label, text)
    user.keys("Enter")


def test_a_limit_on_a_search_is_called_a_filter_and_its_study_searches_again(user, results):
    with served(folder := results("sequences", SEQUENCES)) as address:
        user.open(address)
        user.sees("#ranked", "are feasible")
        limit(user, "total_dv max", "8.9")  # A cap on the objective hides no better solution.
        user.sees("#yaml", "total_dv")
        assert not user.js("() => byId('filtered').checkVisibility()")
        limit(user, "time_of_flight max", "1826")
        user.sees("#filtered", "stored optima, filtered")
        user.sees("#ranked", "have a stored optimum")
        assert "feasible" not in user.text("#figure, #count, #ranked")
        user.click("#search-again")
        user.sees("#search-again", "Copied")
        assert cli("run", write(user.clipboard()), "-o", "again").code == 0
        limit(user, "time_of_flight max", "1")
        user.click("#best")
        user.sees("#error", "other solutions may")
    stored, again = ts.load(folder), ts.load("again")
    passing = stored.feasible & (stored.time_of_flight <= 1826) & (stored.total_dv <= 8.9)
    assert again.time_of_flight.where(again.feasible).max() <= 1826
    assert again.feasible.sum() > passing.sum()


def test_an_unfinished_run_has_only_a_best_so_far(user):
    cli("run", write(mars()), "-o", "out", "--shard", "0/3", "--chunk-cells", 470)
    with served("out") as address:
        user.open(address)
        user.sees(".legendtext", "best type II so far")
        user.sees("#best", "the best so far")
        user.click("#best")
        user.sees("#chosen", "The best so far")
        user.choose("#add", "c3")
        limit(user, "c3 max", "0")
        user.sees("#status", "violates_c3")
        assert not user.text("#chosen")
        user.click("#close")
        user.click("#best")
        user.sees("#error", "the run is unfinished")
        assert "Loosen" not in user.text("#error")


def test_a_slider_keeps_the_colours_and_takes_the_open_case_with_it(user, results):
    with served(results("departure_maps")) as address:
        user.open(address)
        user.sees(DRAWN)
        user.choose("[name=x]", "dla")
        user.focus("[aria-label=inclination]")
        user.keys("Home")
        user.sees(".cut output", "28.5")
        bar = user.js(COLOUR_BAR)
        user.move(*user.pixel(0, 10))
        user.press_button()
        user.sees(CASE, "28.5")
        assert user.text("#status") == "ok"
        user.focus("[aria-label=inclination]")
        user.keys("ArrowRight", "ArrowRight")
        user.sees(".cut output", "90")
        user.sees("#status", "violates_dv_penalty")
        user.sees("#key tr", "inclination90deg")
        assert user.js(COLOUR_BAR) == bar
        user.click("[name=fit]")
        user.until(f"(bar) => ({COLOUR_BAR})() !== bar", bar)


def test_a_click_beside_the_best_marker_opens_the_cell_that_was_clicked(user, results):
    result = ts.load(folder := results("mars", mars()))
    first = result.total_dv.where(result.feasible & (result.transfer_type == 1))
    best = result.isel(first.argmin(...))
    day = best.departure.values + np.timedelta64(1, "D")
    with served(folder) as address:
        user.open(address)
        user.sees(DRAWN)
        user.readout(*user.pixel(str(day)[:10], str(best.arrival.values)[:10]))
        user.press_button()
        user.sees("#key tr", f"departure{str(day)[:10]}")


def test_rankings_cases_and_comparisons_fit_with_their_key_figures_first(user, results):
    with served(results("front", OPEN_STUDIES["front of sequences"])) as address:
        user.open(address)
        user.sees("#ranking td")
        assert user.text("#ranking th").split()[:2] == ["total_dvkm/s", "time_of_flightd"]
        assert not user.js(CUT_OFF)
        user.click("#best")
        user.sees(CASE)
        assert user.text("#key td").split()[0] == "total_dv" and not user.js(CUT_OFF)
        assert user.box("#key")["bottom"] < 360 and "km/s" in user.text("#report td")

        frame, labels = user.box("#picture .nsewdrag"), user.js(LABELS)
        assert len(labels) >= 3
        for k, box in enumerate(labels):
            assert frame["left"] <= box["left"] and box["right"] <= frame["right"]
            assert frame["top"] <= box["top"] and box["bottom"] <= frame["bottom"]
            for other in labels[:k]:
                apart = (
                    box[a] >= other[b] or other[a] >= box[b]
                    for a, b in (("left", "right"), ("top", "bottom"))
                )
                assert any(apart)
        dashes = "[...document.querySelectorAll('#keys line')].slice(0, 2)"
        assert (
            len(set(user.js(f"() => {dashes}.map((l) => l.getAttribute('stroke-dasharray'))"))) == 2
        )

        for row in range(3, 7):
            user.click("#pin")
            user.click("#close")
            user.click(f"#ranking tr:nth-child({row}) button")
            user.until("(n) => byId('compared').rows[0]?.cells.length === n", row)
        user.sees("#compared tr", "total_dv (km/s)")
        assert not user.js(CUT_OFF)


def test_a_windows_ends_are_on_screen(user, results):
    result = ts.load(folder := results("mars_2028_liftoff"))
    cells = result.isel(case=2).sel(opportunity=2)
    times = cells.liftoff_utc.values[cells.feasible.values]
    closes = str(times.max())[11:19]
    with served(folder) as address:
        user.open(address)
        user.sees("#windows tr", "2028-11-11, opportunity 2")
        assert closes in user.text("#windows tr:nth-child(7)") and not user.js(CUT_OFF)
        user.move(*user.pixel("2028-11-11", "1970-01-01 18:00"))
        user.press_button()
        user.sees("#key tr", f"window closes{closes}")


def test_hints_and_warnings_go_when_they_no_longer_apply(user, results):
    with served(results("limited", mars() | {"constraints": {"c3": {"max": 40}}})) as address:
        user.open(address)
        user.sees("#hint", "Click a cell")
        for text in ("far", ""):
            limit(user, "c3 max", "50")
            user.sees("#looser", "the study's own 40")
            limit(user, "c3 max", text)
            user.sees("body[data-state=failed]" if text else DRAWN)
            assert not user.text("#looser")
        user.choose("[name=kind]", "histogram")
        user.sees(DRAWN, "p99")
        assert not user.text("#hint")


def test_the_camera_saves_the_title_and_the_caption(user, results):
    with served(results("mars", mars())) as address:
        user.open(address)
        user.sees(DRAWN)
        user.js(
            """() => {
              const fill = CanvasRenderingContext2D.prototype.fillText;
              window.written = [];
              CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
                written.push(text);
                fill.call(this, text, ...place);
              };
              download = (blob) => {
                const reader = new FileReader();
                reader.onload = () => (window.saved = reader.result);
                reader.readAsDataURL(blob);
              };
              document.querySelector("#figure [data-title='Save as PNG']").click();
            }"""
        )
        data = base64.b64decode(user.until("() => window.saved").partition(",")[2])
        assert user.js("() => written.join(' ')") == user.text("#figure h1, #figure figcaption")
    pixels = imread(io.BytesIO(data))[..., :3]
    assert pixels[:70].min() < 0.5 and pixels[-64:].min() < 0.5  # Both margins hold text.
