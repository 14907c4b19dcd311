"""Makes docs/reference.md from the models' declarations, and the gallery from configs/.

`python docs/build.py STUDY...` redraws only the pictures of the studies that it names.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tradespace.formatting import unit_text
from tradespace.models import MODELS
from tradespace.reports.catalogue import limits, meaning

DOCS = Path(__file__).resolve().parent
STUDY_PLOTS = {
    "target_injection": ["lpip"],
    "target_penalty": ["penalty", "feasibility"],
    "departure_penalty": ["penalty"],
    "departure_maps": ["panels", "feasibility", "curves"],
    "earth_injection": ["lpip"],
    "gto_rideshare": ["dv"],
    "mars_capture": ["dv"],
    "three_burns": ["burns"],
    "mars_front": ["front"],
    "mars_lander": ["feasibility"],
    "mars_entry": ["speed"],
    "ignition_offset": ["penalty"],
    "mars_2026": ["c3"],
    "mars_2028": ["dla_penalty"],
    "mars_2028_mass": ["by_day"],
    "mars_2028_liftoff": ["windows"],
    "capture_dispersion": ["dv"],
    "injection_sensitivity": ["indices"],
    "mars_navigation": ["dv99", "b_plane"],
    "mars_electric": ["mass", "trajectory", "thrust"],
    "array_size": ["net_mass"],
    "jupiter_veega": ["best", "trajectory"],
    "mars_round_trip": ["map", "trajectory"],
    "mars_ridge": ["total_dv"],
    "juno": ["by_day", "trajectory"],
    "jupiter_sequences": ["best"],
    "uranus_orbiter": ["front", "tisserand"],
    "venus_multirev": ["c3"],
    "lunar_orbiter": ["delivered_mass", "trajectory"],
    "south_pole": ["feasibility"],
    "free_return": ["trajectory"],
    "l2_observatory": ["windows", "trajectory"],
    "nrho": ["trajectory"],
    "lunar_return": ["map"],
    "galilean_tour": ["trajectory"],
    "venus_orbiter": ["final_mass"],
}
COMMANDS = {
    "period": "period results/mars --days 21",
    "case": "case injection c3=9.28 rla=352.59 dla=2.27 altitude=185.32 inclination=28.5",
    "burns": "case orbit_burn c3=15 rla=40 dla=20 altitude=250 apoapsis_altitude=35786 "
    "inclination=5 burns=3 transfer_apoapsis_altitude=50000",
}


def reference():
    lines = [
        "# Inputs and outputs",
        "",
        "`python docs/build.py` makes this page from the models' declarations.",
        "`tradespace models NAME` prints the same. Outputs in bold are the defaults.",
    ]
    for model in MODELS.values():
        lines += ["", f"## {model.name}", "", model.summary, ""]
        lines += ["| input | unit | meaning | range |", "| --- | --- | --- | --- |"]
        lines += [
            f"| `{q.name}` | {unit_text(q.unit)} | {q.description} | {limits(q)} |"
            for q in model.inputs
        ]
        lines += [
            "",
            *(
                f"- {'At most one of' if rule.optional else 'Required'}: {rule}."
                for rule in model.rules
            ),
        ]
        lines += [
            f"- Statuses, in order of precedence: {', '.join(f'`{s}`' for s in model.statuses)}."
        ]
        lines += ["", "| output | unit | meaning |", "| --- | --- | --- |"]
        for q in model.output_by_name.values():
            mark = "**" * (q.name in (*model.default_outputs, *model.integrated_defaults))
            lines.append(f"| {mark}`{q.name}`{mark} | {unit_text(q.unit)} | {meaning(q)} |")
    return "\n".join(lines) + "\n"


def gallery(scratch, only=()):
    def tradespace(*arguments):
        command = [sys.executable, "-m", "tradespace", *arguments]
        subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.DEVNULL)

    (folder := DOCS / "gallery").mkdir(exist_ok=True)
    for study in only or STUDY_PLOTS:
        tradespace("run", DOCS.parent / "configs" / f"{study}.yaml")
        for plot in STUDY_PLOTS[study]:
            shutil.copy(
                scratch / "results" / study / "_plots" / f"{plot}.png",
                folder / f"{study}-{plot}.png",
            )
    if only:
        return
    tutorial = (DOCS / "mission-tutorial.md").read_text("utf-8")
    budget = re.search("(?s)budget:\n.*?(?=END)", tutorial)[0]
    study = (DOCS.parent / "configs" / "mars_2028_mass.yaml").read_text("utf-8")
    (scratch / "mars.yaml").write_text(study + budget, encoding="utf-8")
    tradespace("run", "mars.yaml")
    tradespace("report", "results/mars")
    for name, command in COMMANDS.items():
        tradespace(*command.split(), "--plot", folder / f"{name}.png")
    screenshots(scratch, folder)


def screenshots(scratch, folder):
    sys.path.insert(0, str(DOCS.parent / "tests"))
    from browser import point_at, tab, viewing

    with tab(scratch.as_uri()) as page:
        page.set_viewport_size({"width": 1000, "height": 1380})
        page.goto((scratch / "review.html").as_uri())
        page.screenshot(path=folder / "review.png")
    with viewing(scratch / "results" / "mars") as address, tab(address) as page:
        page.goto(address)
        page.select_option("#add", "c3")
        page.get_by_label("c3 max", exact=True).fill("20")
        page.keyboard.press("Enter")
        page.wait_for_selector("#yaml:has-text('max: 20')")
        point_at(page, "2028-11-09", "2029-09-12")
        page.mouse.down()
        page.mouse.up()
        page.wait_for_selector("#picture .main-svg")
        page.mouse.move(0, 0)
        page.wait_for_selector("#case[data-state=drawn]")
        page.screenshot(path=folder / "viewer.png")


if __name__ == "__main__":
    (DOCS / "reference.md").write_text(reference(), encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        gallery(Path(scratch), sys.argv[1:])
