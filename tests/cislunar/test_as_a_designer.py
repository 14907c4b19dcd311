"""The cislunar models' notes, launch periods and review pages."""

import html
import re
from pathlib import Path

from support import CONFIGS, cli, write

import tradespace as ts

NRHO = {"departure": "2028-06-12", "inclination": 32, "perilune_altitude": 100, "phase": 0.2}
NRHO |= {"time_to_perilune": 4.5, "time_to_insertion": 1}
NRHO |= {"initial_mass": 5000, "specific_impulse": 320}


def test_an_nrho_budget_is_told_of_the_burn_that_it_omits_and_of_no_other(caplog):
    def notes(*burns):
        caplog.clear()
        budget = [{"name": name, "dv": f"{name}_dv"} for name in burns]
        reply = cli("check", write({"model": "nrho", "inputs": NRHO, "budget": budget}))
        assert reply.code == 0 and "about sun" not in reply.out
        return caplog.text

    assert "leaves out" not in notes("flyby", "insertion")
    assert "leaves out flyby_dv" in notes("insertion") and "arrival_dv" not in notes("insertion")


def test_constraints_prompt_a_sweep_of_the_planes_which_a_period_then_searches(caplog):
    inputs = {"departure": {"start": "2028-03-01", "stop": "2028-03-31", "step": 1}}
    inputs |= {"perilune_altitude": 8000, "inclination": 28.5, "return_inclination": 40}
    inputs |= {"entry_flight_path_angle": -6.2}
    study = {"model": "free_return", "constraints": {"entry_latitude": {"min": -25, "max": 25}}}
    cheapest = ts.run(study | {"inputs": inputs})
    assert "`opportunity: [1, 2]` and `return_plane: [1, 2]`" in caplog.text
    caplog.clear()
    swept = ts.run(study | {"inputs": inputs | {"opportunity": [1, 2], "return_plane": [1, 2]}})
    days = int(swept.feasible.any(["opportunity", "return_plane"]).sum())
    assert "cheapest" not in caplog.text and days == 31 > cheapest.feasible.sum()
    assert ts.period(swept, days=31).entry_latitude.abs().max() <= 25


def text_of_review(*arguments):
    assert cli("run", *arguments, "-o", "out", "--set", "plots=null").code == 0
    assert cli("report", "out").code == 0
    return html.unescape(re.sub("<.*?>", " ", Path("review.html").read_text("utf-8")))


def test_a_libration_review_has_its_lift_off_and_its_period_can_be_plotted():
    days = "inputs.day={start: 2027-05-01, stop: 2027-05-04, step: 1}"
    page = text_of_review(CONFIGS / "l2_observatory.yaml", "--set", days)
    assert re.search(r"lift-off +earth +1\d:\d\d:00 UTC", page) and "Kourou is at 5.265° N" in page
    reply = cli("period", "out", "--days", 3, "--plot", "period.png")
    assert reply.code == 0 and "max_sun_earth_angle" in reply.out and Path("period.png").exists()


def test_a_landing_is_among_the_events():
    assert re.search("landing +moon +Sun's elevation", text_of_review(CONFIGS / "south_pole.yaml"))
