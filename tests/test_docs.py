"""The docs' `sh` and `python` blocks run, in order, and print what their `text` blocks say."""

import ast
import os
import re
import runpy
import subprocess
import sys
import types
import typing
from pathlib import Path

import pytest
from support import ROOT, write

import tradespace as ts
from tradespace.models import MODELS

DOCS = ROOT / "docs"


def blocks(page):
    return re.findall(
        r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize(
    "page",
    [
        "tutorial.md",
        "studies.md",
        "python.md",
        "results.md",
        "plots.md",
        "large-studies.md",
        "open-studies.md",
        "tours.md",
    ],
)
def test_a_page_runs(page, capsys):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    names, printed = {}, None
    for language, code in blocks(page):
        if language == "sh":
            reply = subprocess.run(
                ["sh", "-e", "-c", code], env=env, capture_output=True, text=True
            )
            assert reply.returncode == 0, reply.stderr
            printed = reply.stdout
        elif language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        elif language == "text":
            assert code in printed
    assert printed is not None


def test_the_study_pages_files_are_read_as_it_says():
    (_, study), (_, table) = (
        next(b for b in blocks("studies.md") if b[0] == kind) for kind in ("yaml", "csv")
    )
    assert dict(ts.run(write(study)).sizes) == {"c3": 56, "dla": 81}
    cases = {
        "model": "injection",
        "cases": write(table, "cases.csv"),
        "inputs": {"altitude": 185, "inclination": 28.5},
    }
    assert ts.run(cases).c3.item() == 9.47


def test_the_architecture_guides_model_works(monkeypatch):
    module = types.ModuleType("hohmann")
    monkeypatch.setitem(sys.modules, "hohmann", module)
    exec(blocks("architecture.md")[-1][1], vars(module))
    monkeypatch.setitem(MODELS, "hohmann", module.MODEL)
    inputs = {"radius": 7000, "final_radius": [42000, 6000]}
    speeds = [(398600.4355 * (2 / r - 1 / a)) ** 0.5 for r in (7000, 42000) for a in (r, 24500)]
    ds = ts.run({"model": "hohmann", "inputs": inputs})
    assert ds.dv[0] == pytest.approx(
        speeds[1] - speeds[0] + speeds[2] - speeds[3]
    ) and ds.feasible.values.tolist() == [True, False]


def test_the_reference_is_current():
    assert (DOCS / "reference.md").read_text("utf-8") == runpy.run_path(DOCS / "build.py")[
        "reference"
    ]()


def test_the_stubs_are_current_and_annotations_resolve():
    def meaning(text):
        return re.sub(r"(\\n|\s)+", "", ast.dump(ast.parse(text)))

    for path, make in runpy.run_path(DOCS / "stubs.py")["STUBS"].items():
        assert meaning(path.read_text("utf-8")) == meaning(make()), "run docs/stubs.py"
    for module in (ts, ts.plots, ts.kernels):
        for function in filter(callable, (getattr(module, name) for name in dir(module))):
            if not isinstance(function, type) and "tradespace" in function.__module__:
                assert typing.get_type_hints(function)
    assert typing.get_type_hints(ts.load)["return"].__name__ == "Dataset"


def test_every_link_leads_somewhere():
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        for link in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / link).exists(), (page.name, link)
