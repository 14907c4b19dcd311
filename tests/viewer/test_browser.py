"""Use `tradespace view` as a mission designer would, in real browsers."""

import json
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from ruamel.yaml import YAML
from support import CONFIGS, OPEN_STUDIES, SEQUENCES, cli, mars, write
from users import DRAWN, served

import tradespace as ts

NAMES = ["<img src=x onerror=document.title='ran'>", "<b>low</b>"]


def test_the_url_restores_a_view_and_exports_match_the_screen(user):
    study = mars() | {"cases": {"altitude": [900, 200], "name": NAMES}}
    ts.run(study | {"constraints": {"c3": {"max": 40}}}, out="<i>out")
    result = ts.load("<i>out").isel(case=1)
    with served("<i>out", token="secret") as address:
        user.open(address)
        user.sees(".cut output", NAMES[0])
        user.focus("[aria-label=case]")
        user.keys("ArrowRight")
        user.sees(".cut output", f"{NAMES[1]} (no. 1)")
        user.choose("[name=color]", "departure_dv")
        user.sees("#yaml", "departure_dv")

        before, place = user.box("#figure .plot"), user.pixel("2026-10-09", "2027-08-09")
        rows, cell = user.readout(*place), result.sel(departure="2026-10-09", arrival="2027-08-09")
        assert float(rows["departure_dv"].split()[0]) == pytest.approx(
            cell.departure_dv.item(), rel=6e-6
        )
        assert rows["name"] == NAMES[1] and 12 < cell.c3 < 40
        user.press_button()
        user.sees("#keys", "Mars arrival 2027-08-09")
        ring = user.box("#figure .ring")
        assert user.box("#figure .plot") == before and user.text("#status") == "ok"
        assert [ring["x"] + 10, ring["y"] + 10] == pytest.approx(place, abs=1.5)

        user.fill("c3 max", "12")  # Enter is deliberately not pressed.
        user.click("#copy")
        user.sees("#copy", "Copied")
        copied = YAML(typ="safe").load(text := user.clipboard())
        assert copied["constraints"] == {"c3": {"max": 12}} and copied["plots"][0]["at"] == {
            "case": 1
        }
        assert cli("run", write(text), "-o", "again").code == 0
        user.sees("#count", f"{ts.load('again').feasible[1].sum().item():,} of the 3,337")
        user.sees("#status", "violates_c3")
        user.fill("c3 max", "far")
        user.click("#copy-plot")
        user.sees("#kept", "Not copied")
        assert user.clipboard() == text
        user.fill("c3 max", "50")
        user.keys("Enter")
        user.sees("#looser", "the study's own 40")
        user.fill("c3 max", "15e6 m^2/s^2")
        user.keys("Enter")
        share = 100 * (result.c3 <= 15).sum() / (result.c3 <= 40).sum()
        user.sees("#count", f"{(result.c3 <= 15).sum().item():,} of")
        assert int(user.value("[aria-label='c3 max slider']")) == pytest.approx(
            share.item(), abs=1.5
        )

        user.fill("range", "3 3.5 4")
        user.keys("Enter")
        user.sees("#error", "A range is two values")
        user.fill("range", "3.5 3.9")
        user.keys("Enter")
        user.sees("#yaml", "range: [3.5, 3.9]")
        user.move(*place)
        user.wheel(-300)
        zoom = user.until("() => state.zoom.xaxis && state.zoom")
        user.click("#png")
        user.sees("#png", "Saved")
        asked = user.until(
            "() => performance.getEntries().findLast((e) => e.name.includes('.png'))?.name"
        )
        assert json.loads(parse_qs(urlsplit(asked).query)["zoom"][0]) == zoom

        user.open(user.js("() => location.href"))  # A shared link must restore the view.
        user.sees("#report", "2026-10-09")
        user.sees("#yaml", "range: [3.5, 3.9]")
        assert user.value("[aria-label='c3 max']") == "15e6 m^2/s^2"
        assert user.js("() => figure.ranges()") == zoom
        user.move(*user.pixel("2026-10-09", "2027-08-09"))
        user.double_click()
        user.until("() => !state.zoom.xaxis && figure.ranges().xaxis[0].startsWith('2026-09-30')")
        user.choose("[name=kind]", "histogram")
        user.sees("#figure", "p99")
        user.js("() => history.back()")
        user.sees("#yaml", "color: departure_dv")
        assert user.text("#name") == "<i>out"
        assert not user.js("() => document.querySelector('img, b, i')")


def test_tours_open_from_the_keyboard_and_the_ranking_and_can_be_compared(user):
    ts.run(SEQUENCES, out="out")
    result = ts.load("out")
    with served("out") as address:
        user.open(address)
        user.sees(DRAWN)
        user.focus("#add")
        user.keys(*"arrival_v", "Enter")
        user.sees(".limit", "arrival_v_inf (km/s)")
        assert user.js("() => [...state.limits.keys()].sort()") == [
            "arrival_v_inf",
            "time_of_flight",
            "total_dv",
        ]
        user.focus("[aria-label='total_dv max slider']")
        user.keys("Home")
        user.sees("#ranked", "1 of")
        user.sees("#count", "1 of")
        user.fill("total_dv max", "")
        user.keys("Enter")

        user.click("#best")
        user.sees("#report", f"{result.total_dv.where(result.feasible).min().item():.9g}"[:-1])
        user.sees("#keys", "1: Venus flyby")
        assert "Encounter 1: venus" in user.text("#report")
        assert user.box("#picture .nsewdrag")["width"] > 240
        user.click("#pin")
        user.click("#enlarge")
        user.until("() => document.querySelector('#case').offsetWidth > 900")
        user.keys("Escape")
        user.click("#ranking tr:nth-child(3) button")
        first, second = (user.text(f"#ranking tr:nth-child({k}) button") for k in (2, 3))
        user.sees("#compared tr", f"sequence{first}{second}")
        user.keys("Escape")
        user.sees("#best")
        opened = user.js("() => figure.marked")
        user.keys("ArrowLeft", "ArrowLeft", "Enter")  # Escape gave the plot the focus.
        user.sees("#case[data-state=drawn] #report", "Inputs")
        assert user.js("() => state.cell") not in (None, opened)


def test_long_names_are_all_shown_and_a_message_covers_no_button(user):
    names = [f"{k}: callisto-ganymede-ganymede-europa" for k in range(12)]
    cases = {"name": names, "altitude": [200 + k for k in range(12)]}
    ts.run(mars(departure="2026-11-01", arrival="2027-09-01") | {"cases": cases}, out="out")
    with served("out") as address:
        user.open(address)
        user.sees(DRAWN)
        user.choose("[name=x]", "name")
        for name in names:
            user.sees(".xtick text", name)
        user.choose("#add", "c3")
        user.fill("c3 max", "0")
        user.click("#best")
        user.sees("#error", "no cell is feasible")
        assert user.box("#error")["right"] <= user.box("#best")["left"]


def test_a_users_model_opens_a_case_and_its_sobol_indices(user, example_plugin):
    study = {"model": "stage", "inputs": {"dv": [2, 3, 4], "payload": 900}, "samples": 64}
    study |= {"dispersions": {"dv": {"normal": 0.1}, "payload": {"normal": 9}}}
    ts.run(study | {"summarize": {"statistics": ["mean", "sensitivity"]}}, "out")
    with served("out") as address:
        user.open(address)
        user.sees(DRAWN)
        user.choose("select[name=kind]", "sensitivity")
        user.sees(DRAWN, "total Sobol index")
        user.click("#best")
        user.sees("#status", "ok")
        user.sees("#report", "wet_mass_sensitivity_payload")


def test_zoomed_launch_windows_respond_across_their_width_and_accept_a_time_limit(user):
    ts.run(
        YAML(typ="safe").load(CONFIGS / "mars_2028_liftoff.yaml")
        | {"cases": str(CONFIGS / "mars_2028_period.csv"), "plots": []},
        out="out",
    )
    result = ts.load("out")
    with served("out") as address:
        user.open(address)
        user.sees(DRAWN)
        user.js(
            "(range) => void Plotly.relayout(figure.plot, { 'xaxis.range': range })",
            ["2028-11-10", "2028-11-12"],
        )
        rows = user.readout(*user.pixel("2028-11-11 08:00", "1970-01-01 18:00"))
        assert rows["day"] == "2028-11-11" and abs(float(rows["liftoff_time"][:-2]) - 64800) < 120
        user.press_button()
        user.sees("#report", "2028-11-11T1")
        user.choose("#add", "liftoff_time")
        user.fill("liftoff_time max", "14:00")
        user.keys("Enter")
        early = result.feasible & (result.liftoff_time <= 50400)
        user.sees("#count", f"{early.sum().item():,} of")
        user.choose("[name=kind]", "lines")
        user.choose("[name=x]", "relative_azimuth")
        user.sees(".cut output", "2028-11-11 (no. 2)")  # The plot keeps to the open case's day.


def test_an_unfinished_run_is_flagged_and_the_page_reloads_after_a_restart(user):
    for name, study in (("map", mars()), ("front", OPEN_STUDIES["pareto"])):
        cli("run", write(study), "-o", name, "--shard", "0/3", "--chunk-cells", 470)
    with served("front") as address:
        user.open(address)
        user.sees("#incomplete", "nothing to show until every shard")
        assert not user.text("#report")
    done = np.count_nonzero(ts.load("map", partial=True).feasible)
    with served("map") as address:
        user.open(address)
        user.sees(
            "#count",
            f"{done:,} of the {done:,} computed cells shown are feasible. {3337 - done:,} more",
        )
        assert "infeasible" not in user.text("#figure") and "not computed yet" in user.text(
            ".legendtext"
        )
    user.choose("[name=color]", "c3")
    user.sees("#error", "The viewer has stopped")
    assert cli("run", write(mars()), "-o", "map").code == 0
    with served("map", urlsplit(address).port):
        user.sees("#count", "3,337 of the 3,337")
        assert user.value("[name=color]") == "c3" and not user.text("#error")
