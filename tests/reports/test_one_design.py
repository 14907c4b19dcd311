"""The review page describes one design, sizes it for the worst day, and uses only true labels."""

import html
import re

import numpy as np
import pytest
from support import CAPTURE, CONFIGS, LUNAR, OPEN_STUDIES, cli, mars, write
from test_review import number, rows, sections

import tradespace as ts


def captions(section):
    return [
        html.unescape(text).replace("\u00a0", " ") for text in re.findall('alt="(.*?)"', section)
    ]


def review(study, *options):
    assert cli("run", write(study) if isinstance(study, dict) else study, "-o", "out").code == 0
    reply = cli("report", "out", *options)
    assert reply.code == 0, reply.err
    return ts.load("out"), sections()


def test_a_lunar_page_draws_its_own_design_and_has_no_false_label():
    plots = [{"kind": "trajectory", "best": "c3", "title": "The least C3"}]
    result, found = review(LUNAR | {"plots": plots})
    best, other = (result.isel(result[name].argmin(...)) for name in ("total_dv", "c3"))
    assert best.departure != other.departure
    (caption,) = (text for text in captions(found["Plots"]) if "trajectory" in text)
    assert f"departure {str(best.departure.values)[:10]}" in caption and "least" not in caption
    page = found["The best design"] + found["Assumptions"]
    assert not re.search("J2|transfer_type|revolutions|branch|of the asymptote", page)
    ts.report(ts.run(LUNAR | {"inputs": LUNAR["inputs"] | {"oblateness": True}}))
    assert "J2" in sections()["Assumptions"]


def test_at_chooses_the_design_of_every_picture_and_note():
    inputs = {"origin": "earth", "target": "saturn", "departure": "2030-06-01"}
    inputs |= {"time_of_flight": [1500, 2200], "arrival_apoapsis_altitude": 9e6}
    study = {"model": "porkchop", "inputs": inputs | {"arrival_altitude": [2e4, 3e5]}}
    _, found = review(study | {"plots": [{"kind": "tisserand"}]})
    assert "ring plane" in found["Notes"]
    assert cli("report", "out", "--at", "arrival_altitude=3e5").code == 0
    assert "ring plane" not in sections()["Notes"]
    pictures = captions(sections()["Plots"])
    assert len(pictures) == 2 and all("arrival_altitude 300000 km" in text for text in pictures)


def test_the_period_holds_the_design_and_the_budget_has_its_worst_day(caplog):
    result, found = review(CONFIGS / "venus_orbiter.yaml", "--days", 14)
    masses = result.final_mass.where(result.feasible)
    days = np.array([row[:2] for row in rows(found["Launch period"])[:14]], "M8[us]")
    cells = [result.sel(departure=day, arrival=arrival) for day, arrival in days]
    assert masses.max("arrival").idxmax().values in days[:, 0]
    best_worst = masses.max("arrival").rolling(departure=14).min().max()
    assert min(cell.final_mass for cell in cells) == best_worst
    worst = {row[0]: number(row[3]) for row in rows(found["Budget"]) if len(row) == 6}
    for label, name, factor in (
        ("all propellant", "propellant_mass", 1),
        ("capture: propellant", "capture_propellant", 1),
        ("capture: Δv", "arrival_dv", 1050),
    ):
        assert worst[label] == pytest.approx(factor * max(c[name].item() for c in cells), abs=0.051)
    jump = next(k for k, cell in enumerate(cells) if cell.transfer_type != cells[0].transfer_type)
    assert f"On {str(days[jump, 0])[:10]} the period jumps" in found["Launch period"]
    ts.period(result, days=14)
    assert "jumps to another family" in caplog.text


def test_a_period_that_leaves_out_the_design_says_so_unless_its_day_was_chosen():
    days = {"start": "2026-10-01", "stop": "2026-10-20", "step": 1}
    result = ts.run(mars(departure=days, arrival="2027-08-01"))
    costs = np.array([9, 1, 9, *[3] * 16, 9.0])
    result = result.assign(total_dv=result.total_dv.copy(data=costs))
    ts.report(result, days=3)
    assert "2026-10-04 to 2026-10-06" in (text := sections()["Launch period"])
    assert "does not hold the design, which leaves on 2026-10-02" in text
    ts.report(result, days=3, at={"departure": "2026-10-20"})
    assert rows(sections()["Launch period"])[2][0] == "2026-10-20"


def test_a_coarse_step_is_named_as_the_reason_for_no_period():
    _, found = review(mars(departure={"start": "2026-10-01", "stop": "2026-12-10", "step": 10}))
    assert "10 days apart" in found["Launch period"] and "21" not in found["Launch period"]


def test_an_integrated_review_agrees_with_the_exported_trajectory_and_an_integrated_study():
    study = OPEN_STUDIES["tour"] | {"budget": [{"name": "flyby", "dv": "powered_dv"}]}
    study["inputs"] = study["inputs"] | {"initial_mass": 2000, "specific_impulse": 320}
    result, found = review(study, "--dynamics", "integrated")
    path = ts.trajectory(result, dynamics="integrated", step=100)
    assert number(rows(found["Events"])[-1][-1]) == pytest.approx(path.attrs["total_dv"], abs=1e-4)
    compared = {row[0]: row[1:3] for row in rows(found["The best design"])}
    conic, integrated = map(float, compared["total_dv"])
    assert conic == pytest.approx(result.total_dv.min().item(), abs=1e-5) and conic != integrated
    flyby = next(event["dv"] for event in path.attrs["events"] if event["event"] == "flyby")
    assert number(rows(found["Budget"])[1][2]) == pytest.approx(1e3 * flyby, abs=0.06)
    assert any("dynamics integrated" in text for text in captions(found["Plots"]))


def test_a_design_that_integration_makes_infeasible_is_called_so():
    cell = mars(departure="2026-11-01", arrival="2027-09-01", **CAPTURE)
    conic, path = (
        ts.run(cell | {"inputs": cell["inputs"] | {"dynamics": d}}).c3.item()
        for d in ("conic", "integrated")
    )
    bound = {"max" if conic < path else "min": 0.5 * (conic + path)}
    ts.report(ts.run(cell | {"constraints": {"c3": bound}}), dynamics="integrated")
    assert "violates_c3" in sections()["The design"]
    with pytest.raises(ts.StudyError, match="Choose from: conic, integrated"):
        ts.report(ts.run(cell), dynamics="n-body")


def test_only_inputs_that_apply_are_listed():
    entry = mars(arrival_mode="entry", entry_altitude=125, departure_mode="launcher")
    ts.report(ts.run(entry))
    assert not re.search("<dt>(arrival_)?altitude|branch", sections()["Assumptions"])
    ts.report(ts.run(mars()))
    assert "<dt>arrival_altitude" in sections()["Assumptions"]
    arguments = (
        "origin=earth target=mars departure=2026-11-01 time_of_flight=300 arrival_mode=flyby"
    )
    assert "arrival_altitude" not in cli("case", "porkchop", *arguments.split()).out


def test_no_position_about_jupiter_is_said_to_be_from_the_sun():
    orbit = "e: 0, i: 0, node: 0, peri: 0, M: 0, epoch: 2030-01-01"
    ends = (
        f"{role}={{name: {name}, a: {a}, {orbit}}}"
        for role, name, a in (("origin", "callisto", 1882700), ("target", "europa", 671100))
    )
    reply = cli(
        "case", "porkchop", "body=jupiter", *ends, "departure=2030-01-02", "time_of_flight=4"
    )
    assert "departure_r_x" in reply.out and not re.search("from the Sun(?! or)", reply.out)


def test_a_launch_page_has_its_site_and_each_days_target():
    result, found = review(CONFIGS / "mars_2028_liftoff.yaml")
    assert "28.583° N (geodetic), 80.583° W" in found["Launch site"]
    listed = np.array(rows(found["Launch site"]))
    assert (listed[:, 0].astype("M8[us]") == result.day.values).all()
    np.testing.assert_allclose(
        listed[:, 1:].astype(float).T, [result.c3, result.rla, result.dla], 1e-6
    )


def test_a_restricted_best_is_qualified_and_the_page_gives_its_own_command():
    study = mars(arrival={"start": "2027-05-01", "stop": "2027-06-02", "step": 4})
    _, found = review(study, "--at", "departure=2026-11-03", "--days", 3)
    design = html.unescape(found["The best design"])
    assert "Of the cells with departure = 2026-11-03" in design
    assert "at an end of the range of <code>arrival</code>," in design
    assert "results/study --at=departure=2026-11-03 --days=3" in found["To reproduce it"]


def test_an_integrated_worst_case_is_of_integrated_paths():
    days = {"start": "2026-11-01", "stop": "2026-11-03", "step": 1}
    study = mars(departure=days, arrival="2027-09-01", initial_mass=2000, specific_impulse=320)
    study |= {"budget": [{"name": "capture", "dv": "arrival_dv"}]}
    _, found = review(study, "--dynamics", "integrated")
    paths = ts.run(study | {"inputs": study["inputs"] | {"dynamics": "integrated"}})
    assert number(rows(found["Budget"])[-1][3]) == pytest.approx(
        paths.propellant_mass.max().item(), abs=0.051
    )
