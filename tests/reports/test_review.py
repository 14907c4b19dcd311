"""The review page matches its result, and is self-contained."""

import html
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from browser import needs_browser, tab
from ruamel.yaml import YAML
from support import CAPTURE, CONFIGS, JUNO, OPEN_STUDIES, PAPER, ROOT, cli, mars, write

import tradespace as ts
from tradespace.engine.plan import Plan
from tradespace.native.codegen import progress

MARKUP = "<img src=x onerror=alert(1)></pre><b>&amp;"


def sections(path="review.html"):
    page = Path(path).read_text("utf-8")
    return dict(re.findall(r"(?s)<section[^>]*><h2>(.*?)</h2>(.*?)</section>", page))


def rows(section):
    found = (
        re.findall("<td[^>]*>(.*?)</td>", row) for row in re.findall("<tr>(.*?)</tr>", section)
    )
    return [[html.unescape(cell) for cell in row] for row in found if row]


def number(text):
    return float(text.replace(",", ""))


def review_a_budget():
    items = [{"name": "trim", "dv": 16, "specific_impulse": 9e4}, {"name": "probe", "drop": 300}]
    study = mars(specific_impulse=320, **CAPTURE) | {
        "vehicle": {"name": MARKUP, "table": [[0, 6000], [40, 2000]]},
        "budget": [*items, {"name": "capture", "dv": "arrival_dv", "margin": "5%"}],
        "constraints": {"time_of_flight": {"max": 330}},
        "plots": [{"color": "final_mass", "title": MARKUP}],
    }
    assert cli("run", write(study), "-o", "out").code == 0
    assert cli("report", "out", "-o", "review.html", "--title", MARKUP).out == "review.html\n"
    return ts.load("out")


def test_a_review_has_every_part_and_its_figures_are_the_results():
    result, found = review_a_budget(), sections()
    best = result.isel(result.final_mass.where(result.feasible).argmax(...))
    assert (
        "most <code>final_mass" in found["The question"]
        and "at most 330 d" in found["The question"]
    )
    assert [row[3] for row in rows(found["Events"])[:2]] == [
        str(best[n].values)[:10] for n in ("departure", "arrival")
    ]
    masses = [
        best[f"{name}_mass"].item() for name in ("launch", "trim", "probe", "capture", "final")
    ]
    assert [number(row[-1]) for row in rows(found["Budget"])[:5]] == pytest.approx(
        masses, abs=0.051
    )
    assert number(rows(found["Budget"])[3][4]) == pytest.approx(
        1050 * best.arrival_dv.item(), abs=0.051
    )
    days = ts.period(result, days=21)
    assert [row[0] for row in rows(found["Launch period"])[:21]] == [*days.departure.astype(str)]
    counts = {row[0]: number(row[2]) for row in rows(found["Why cells were infeasible"])}
    assert (
        counts["c3_outside_vehicle"] == (result.c3 > 40).sum()
        and sum(counts.values()) == (~result.feasible).sum()
    )
    assert "For m/s, write 16 m/s" in found["Notes"] and "320 s" in found["Assumptions"]
    assert f"tradespace {ts.__version__}" in found["To reproduce it"]


@needs_browser
def test_a_review_shows_text_as_text_and_its_study_gives_the_result_again(tmp_path):
    result = review_a_budget()
    with tab(tmp_path.as_uri(), offline=True) as page:
        page.goto((tmp_path / "review.html").as_uri())
        assert page.title() == page.inner_text("h1") == MARKUP and MARKUP in page.inner_text(
            "#assumptions"
        )
        widths = page.eval_on_selector_all("img", "(all) => all.map((each) => each.naturalWidth)")
        assert len(widths) == 4 and min(widths) > 900 and not page.query_selector("b, script")
        assert ts.run(YAML(typ="safe").load(page.text_content("#study"))).equals(result)
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 688, "height": 1000})  # A4, less its margins
        assert page.evaluate("document.documentElement.scrollWidth") <= 688


def test_each_window_opens_and_closes_with_its_feasible_lift_offs():
    reply = cli("run", CONFIGS / "mars_2028_liftoff.yaml", "-o", "out", "--set", "plots=null")
    listed, result = cli("report", "out").out, ts.load("out")
    table = rows(sections()["Launch windows"])
    assert len(table) == 42 and sections()["Plots"].count("<img") == 1  # no map of only `ok`
    assert rows(sections()["The question"])[0][0::2] == ["day", "21"]
    for day, opportunity, opens, closes, *_ in table:
        window = result.sel(opportunity=int(opportunity)).isel(
            case=np.flatnonzero(result.day == np.datetime64(day))[0]
        )
        times = window.liftoff_utc.values[window.feasible.values]
        first, last = (np.datetime64(f"{day}T{time}") for time in (opens, closes))
        second = np.timedelta64(1, "s")
        assert first - second < times.min() <= first and last <= times.max() < last + second
        assert all(
            re.search(f"{day} +{opportunity} +{opens} +{closes}", out)
            for out in (reply.out, listed)
        )


def test_a_constraint_or_midnight_splits_a_window():
    asked = {**PAPER, "inclination": None, "site": "kennedy", "day": "2026-11-01"}
    hours = {"derived": {"off": "abs(liftoff_time - 7200)"}, "constraints": {"off": {"min": 3600}}}
    ts.report(ts.launch(**asked, liftoff_time=np.arange(0, 5) * 3600.0, **hours))
    assert [row[1:3] for row in rows(sections()["Launch windows"])] == [
        ["00:00:00", "01:00:00"],
        ["03:00:00", "04:00:00"],
    ]
    asked |= {"opportunity": 2, "launch_azimuth": np.arange(50.0, 131.0)}
    middle = ts.launch(**asked).liftoff_time[40].item()
    ts.report(ts.launch(**asked | {"rla": PAPER["rla"] - middle / 240}))  # so that it is at 0 h
    morning, night = rows(sections()["Launch windows"])
    assert morning[1] < "00:20" and morning[2] < night[1] and night[2] > "23:40"


def test_a_tours_events_have_each_flyby_and_burn():
    result = ts.run(JUNO)
    events = rows(sections(ts.report(result, Path("in/juno.html")))["Events"])
    assert [row[0] for row in events][:3] == ["departure", "deep-space burn", "flyby"]
    assert number(events[-1][-1]) == pytest.approx(result.total_dv.item(), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "section"),
    [("front of sequences", "Ranking"), ("summarize", "Assumptions"), ("lunar", "Events")],
)
def test_other_kinds_of_result_have_their_sections(name, section):
    ts.run(OPEN_STUDIES[name], out="out")
    assert cli("report", "out").code == 0 and rows(sections()[section])


def test_a_review_names_each_bodys_source_and_omits_compilation_notes(monkeypatch, caplog):
    run = Plan.__init__
    monkeypatch.setattr(Plan, "__init__", lambda *a: progress.announce.__wrapped__() or run(*a))
    rock = {"name": "rock", "e": 0.2, "a": 1.4, "i": 3, "node": 10, "peri": 5, "tp": 2461300.5}
    study = mars(target=rock, departure="2026-11-01", arrival="2027-09-01")
    assert cli("run", write(study), "-o", "out").code == 0 and "Compiling" in caplog.text
    assert cli("report", "out").code == 0 and "Compiling" not in sections()["Notes"]
    said = re.findall(r"<li>Positions are from (\w+).*?: (\w+)", sections()["Assumptions"])
    assert said == [("DE440", "Earth"), ("elements", "Rock")]


def test_the_best_of_random_draws_is_called_luck():
    ts.report(ts.run(OPEN_STUDIES["samples"] | {"samples": 50, "keep": "all"}))
    assert "luckiest random draw" in sections()["The best design"]


def test_an_older_result_and_one_with_nothing_feasible_can_be_reviewed():
    shutil.copytree(min((ROOT / "tests/results").rglob("_tradespace.json")).parent, "old")
    assert cli("report", "old").code == 0 and "were not kept" in sections()["Notes"]
    ts.report(ts.run(mars(steering="fixed") | {"constraints": {"c3": {"max": 1}}}))
    assert "No cell here is feasible" in sections()["The best design"]
    assert "steering changes nothing" in sections()["Notes"]


def test_what_cannot_be_reported_is_refused_and_writes_nothing():
    ts.run(mars(), out="out")
    cli("run", write(mars()), "-o", "part", "--shard", "0/3", "--chunk-cells", 470)
    for arguments, code, message in (
        (["out", "--days", 99], 2, "The longest is 71 days"),
        (["out", "-o", "review.pdf"], 2, "End it in .html"),
        (["out", "-o", "out/review.html"], 2, "Put it elsewhere"),
        (["out", "--at", "c4=1"], 2, "unknown axis"),
        (["part"], 3, "incomplete"),
    ):
        reply = cli("report", *arguments)
        assert reply.code == code and message in reply.err and not [*Path().rglob("*.html")]
