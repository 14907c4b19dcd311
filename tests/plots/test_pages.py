"""Plots as self-contained HTML pages, checked in a real browser."""

import json
import re
from pathlib import Path

import pytest
from browser import needs_browser, point_at, tab
from support import PAPER, cli, mars, write

import tradespace as ts

MARKUP = "</script><img src=x onerror=document.title='ran'><b>$a^$ &amp;"


def content_of(path):
    text = Path(path).read_text("utf-8")
    return json.loads(re.search('id="content">(.*?)</script>', text)[1])


@needs_browser
def test_a_page_shows_every_output_of_the_cell_under_the_pointer_and_zooms(tmp_path):
    limits, plots = {"c3": {"max": 12}}, [{"color": "c3", "file": "c3.html"}]
    assert (
        cli("run", write(mars() | {"constraints": limits, "plots": plots}), "-o", "out").code == 0
    )
    result = ts.load("out")
    # Dates must not move with the reader's time zone.
    with tab(tmp_path.as_uri(), timezone_id="Pacific/Auckland", offline=True) as page:
        page.goto((tmp_path / "out/_plots/c3.html").as_uri())
        page.wait_for_selector(".plot .main-svg")
        for day, status in (("2026-11-01", "ok"), ("2026-10-03", "violates_c3")):
            rows = point_at(page, day, "2027-08-09")
            cell = result.sel(departure=day, arrival="2027-08-09")
            assert [rows[n] for n in ("departure", "arrival", "status")] == [
                day,
                "2027-08-09",
                status,
            ]
            for name in set(result.data_vars) - {"status", "feasible"}:
                assert float(rows[name].split()[0]) == pytest.approx(cell[name].item(), rel=6e-6)
        before = page.evaluate("document.querySelector('.plot').layout.xaxis.range")
        page.mouse.wheel(0, -300)
        page.wait_for_function(
            "([, end]) => document.querySelector('.plot').layout.xaxis.range[1] < end", arg=before
        )


@needs_browser
def test_markup_in_labels_is_escaped_in_a_page(tmp_path):
    cases = {"c3": [9, 10], "name": [MARKUP, "plain"]}
    inputs = {name: value for name, value in PAPER.items() if name != "c3"} | {"dla": [0, 10, 20]}
    result = ts.run({"model": "injection", "cases": cases, "inputs": inputs})
    ts.plots.lines(result, "dla", "dv", "name", title=MARKUP, file="labels.html")
    with tab(tmp_path.as_uri()) as page:
        page.goto((tmp_path / "labels.html").as_uri())
        page.wait_for_selector(".legendtext")
        assert page.title() == page.inner_text("h1") == MARKUP
        assert MARKUP in page.text_content(".legendtext")
        assert point_at(page, 10, result.dv[0, 1].item())["name"] == MARKUP
        assert not page.query_selector("img, b")


def test_a_period_and_a_case_can_be_plotted_as_html():
    ts.run(mars(), out="out")
    assert cli("period", "out", "--days", 5, "--plot", "period.html").code == 0
    names = [trace.get("name", "") for trace in content_of("period.html")["data"]]
    assert any(name.startswith("launch period: 2026-") for name in names)
    inputs = [f"{name}={value}" for name, value in PAPER.items()]
    assert cli("case", "injection", *inputs, "--plot", "case.html").code == 0
    assert "scatter3d" in {trace["type"] for trace in content_of("case.html")["data"]}
