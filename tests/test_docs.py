"""The docs' `sh` and `python` blocks run, in order, and print what their `text` blocks say.

Those that install are run by `.ci/run`, and those that need a scheduler by `jobs/test_clusters.py`.
Those that need a bucket are run by `store/test_minio.py`.
"""

import ast
import os
import re
import runpy
import shlex
import subprocess
import sys
import types
import typing
from pathlib import Path

import pytest
import typer
from support import CONFIGS, ROOT, blocks, cli, write

import tradespace as ts
from tradespace.cli import app
from tradespace.models import MODELS

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
RUN_ELSEWHERE = {"architecture.md": ["py"], "large-studies.md": ["bash", "bash", "py"]}
RUN_ELSEWHERE["object-storage.md"] = ["bash", "py"]


def commands(code):
    """A block's output. Its plain calls of tradespace run in this process, which saves a second
    of importing for each."""
    if re.search(r"^(for|cd|export) |&$", code, re.MULTILINE):
        return shell(code)
    printed = ""
    for command in re.findall(r"(?s)[^\n]*<<'END'\n.*?\nEND\n|[^\n]+", code.replace("\\\n", "")):
        words = (
            [] if re.search(r"[|&;$*<]|^tradespace view", command) else shlex.split(command, True)
        )
        if words[:1] != ["tradespace"]:
            printed += shell(command)
            continue
        target = words[-1] if words[-2] == ">" else None
        reply = cli(*words[1 : -2 if target else None])
        assert reply.code == 0, reply.err
        if target:
            write(reply.out, target)
        printed += "" if target else reply.out
    return printed


def shell(code):
    visitor = shlex.join([sys.executable, str(ROOT / "tests/visitor.py"), "%s"])
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "BROWSER": visitor}
    reply = subprocess.run(
        ["sh", "-ec", code], env=env, capture_output=True, text=True, timeout=300
    )
    assert reply.returncode == 0, reply.stderr
    assert "tradespace view" not in code or Path("visited").exists()
    return reply.stdout


@pytest.mark.parametrize(
    "page", [page.name for page in PAGES[1:] if {"sh", "python"} & dict(blocks(page)).keys()]
)
def test_a_page_runs(page, capsys):
    Path("benchmarks").symlink_to(ROOT / "benchmarks")
    names, printed = {}, None
    for language, code in blocks(page):
        if language == "sh":
            printed = commands(code)
        elif language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        elif language == "text":
            assert code in printed
    assert printed is not None


def test_no_block_of_commands_goes_unrun():
    for page in PAGES:
        known = ("sh", "python", "text", "yaml", "csv", "json", "toml")
        others = [language for language, _ in blocks(page) if language not in known]
        assert others == RUN_ELSEWHERE.get(page.name, []), page.name
    install, test = (code for language, code in blocks(PAGES[0]) if language == "sh")
    for script, code in (("installs", install), ("run", test)):
        pattern = re.search("grep -m1 '(.*?)' README", (ROOT / ".ci" / script).read_text())[1]
        assert re.match(pattern, code) and code.count("\n") == 1


def test_a_command_or_flag_named_in_a_sentence_exists():
    known_commands = typer.main.get_command(app).commands
    flags = {
        name: {flag for p in each.params for flag in p.opts}
        for name, each in known_commands.items()
    }
    for page in PAGES:
        prose = re.sub("^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)
        for words in filter(None, map(str.split, re.findall("`(.*?)`", prose, re.DOTALL))):
            if words[0] == "tradespace" and words[1:]:
                words = words[1:]
                assert words[0] in known_commands, (page.name, words)
            if words[0] in known_commands or words[0].startswith("--"):
                known = flags.get(words[0]) or set().union(*flags.values())
                assert {w for w in words if re.match("--?[a-z]", w)} <= known, (page.name, words)
            if words[0] == "example" and words[1:2] not in ([], ["NAME"]):
                assert cli(*words).code == 0


def test_the_studies_and_the_table_in_the_docs_are_read_as_they_say():
    assert cli("run", write(dict(blocks(PAGES[0]))["yaml"])).code == 0
    study = write(dict(blocks("studies.md"))["yaml"])
    assert dict(ts.run(study).sizes) == {"c3": 56, "dla": 81}
    cases = {
        "model": "injection",
        "cases": write(dict(blocks("tables.md"))["csv"], "cases.csv"),
        "inputs": {"altitude": 185, "inclination": 28.5},
    }
    assert ts.run(cases).c3.item() == 9.47


def test_the_tutorial_writes_the_studies_that_made_its_pictures():
    tutorial = (DOCS / "tutorial.md").read_text("utf-8")
    for name in ("target_injection", "target_penalty"):
        _comment, study = (CONFIGS / f"{name}.yaml").read_text("utf-8").split("\n", 1)
        assert f"<<'END'\n{study}END\n" in tutorial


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


def test_every_link_leads_somewhere_and_every_page_and_picture_is_linked():
    linked = set()
    for page in PAGES:
        text = page.read_text("utf-8")
        for link, anchor in re.findall(r'(?:\]\(|src=")([^)"#]*)#?([^)"]*)', text):
            linked.add(target := (page.parent / link).resolve() if link else page)
            assert target.exists(), (page.name, link)
            if anchor:
                headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [h.lower().replace(" ", "-") for h in headings], (
                    page.name,
                    anchor,
                )
    assert {*PAGES[1:], *DOCS.glob("gallery/*")} <= linked


def test_the_gallery_is_what_its_script_makes():
    build = runpy.run_path(DOCS / "build.py")
    made = {"viewer", "review", *build["COMMANDS"]}
    for study, plots in build["STUDY_PLOTS"].items():
        made |= {f"{study}-{plot}" for plot in plots}
        assert all(f"{p}.png" in (CONFIGS / f"{study}.yaml").read_text("utf-8") for p in plots)
    assert {path.stem for path in DOCS.glob("gallery/*")} == made
