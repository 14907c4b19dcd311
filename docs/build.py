"""Makes docs/reference.md from the models' declarations, and the gallery from configs/."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tradespace.models import MODELS
from tradespace.reports.catalogue import limits, meaning
from tradespace.reports.text import unit_text

DOCS = Path(__file__).resolve().parent
STUDY_PLOTS = {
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
    "mars_2028_mass": [],
    "jupiter_veega": ["best"],
    "mars_round_trip": ["map"],
    "venus_multirev": ["c3"],
}
COMMANDS = {
    "period": "period results/mars_2028_mass --days 21 --maximize delivered_mass",
    "case": "case injection c3=9.28 rla=352.59 dla=2.27 altitude=185.32 inclination=28.5",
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
            mark = "**" * (q.name in model.default_outputs)
            lines.append(f"| {mark}`{q.name}`{mark} | {unit_text(q.unit)} | {meaning(q)} |")
    return "\n".join(lines) + "\n"


def gallery(scratch):
    def tradespace(*arguments):
        command = [sys.executable, "-m", "tradespace", *arguments]
        subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.DEVNULL)

    (folder := DOCS / "gallery").mkdir(exist_ok=True)
    for study, plots in STUDY_PLOTS.items():
        tradespace("run", DOCS.parent / "configs" / f"{study}.yaml")
        for plot in plots:
            shutil.copy(
                scratch / "results" / study / "_plots" / f"{plot}.png",
                folder / f"{study}-{plot}.png",
            )
    for name, command in COMMANDS.items():
        tradespace(*command.split(), "--plot", folder / f"{name}.png")


if __name__ == "__main__":
    (DOCS / "reference.md").write_text(reference(), encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        gallery(Path(scratch))
