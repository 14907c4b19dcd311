"""`tradespace view` as a designer uses it, in a real browser."""

import pytest
from browser import needs_browser, point_at, tab, viewing
from ruamel.yaml import YAML
from support import mars

import tradespace as ts


@needs_browser
def test_a_designer_slides_tightens_clicks_and_copies():
    from playwright.sync_api import expect

    expect.set_options(timeout=90_000)
    names = ["<img src=x onerror=document.title='ran'>", "<b>low</b>"]
    ts.run(mars() | {"cases": {"altitude": [900, 200], "name": names}}, out="<i>out")
    result = ts.load("<i>out")
    clipboard = ["clipboard-read", "clipboard-write"]
    with viewing("<i>out") as address, tab(address, permissions=clipboard) as page:
        page.goto(address)
        count, yaml = page.locator("#count"), page.locator("#yaml")
        expect(count).to_contain_text("3,337 of the 3,337")

        page.get_by_label("case", exact=True).fill("1")
        page.select_option("[name=color]", "departure_dv")
        page.select_option("#add", "c3")
        page.get_by_label("c3 max slider").fill("50")
        expect(count).to_contain_text("1,66")  # half
        page.get_by_label("c3 max", exact=True).fill("12")
        page.keyboard.press("Enter")
        expect(count).to_contain_text(f"{(result.c3[1] <= 12).sum().item():,} of")

        page.click("#copy")
        expect(page.locator("#copy")).to_have_text("Copied")
        (plot,) = YAML(typ="safe").load(page.evaluate("navigator.clipboard.readText()"))["plots"]
        assert (plot["color"], plot["at"]) == ("departure_dv", {"case": 1})
        assert plot["constraints"] == {"c3": {"max": 12}}

        assert point_at(page, "2026-10-03", "2027-08-09")["status"] == "violates_c3"
        rows = point_at(page, "2026-11-01", "2027-08-09")
        dv = result.departure_dv[1].sel(departure="2026-11-01", arrival="2027-08-09").item()
        assert float(rows["departure_dv"].split()[0]) == pytest.approx(dv, rel=6e-6)
        assert rows["name"] == names[1]
        page.mouse.down()
        page.mouse.up()
        expect(page.locator("#report")).to_contain_text("2026-11-01")
        expect(page.locator("#picture")).to_contain_text("Mars arrival 2027-08-09")

        page.select_option("[name=kind]", "histogram")
        expect(yaml).to_contain_text("kind: histogram")
        expect(page.locator("#figure")).to_contain_text("p99")
        assert page.inner_text("#name") == "<i>out" and not page.query_selector("img, b, i")
