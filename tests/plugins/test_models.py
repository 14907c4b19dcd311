"""A user's own model, through every command, and how its code is loaded and identified."""

import json
import logging
import os
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from distributed import Client, LocalCluster
from ruamel.yaml import YAML
from scipy.optimize import brentq
from support import CONFIGS, TRADESPACE, cli, status_of, write

import tradespace as ts
from tradespace.models import MODELS
from tradespace.plugins import registry
from tradespace.plugins.own_model import RESERVED
from tradespace.study.syntax.spec import StudySpec
from tradespace.viewer.cases import case_of
from tradespace.viewer.session import Session

SOURCE = """
from pathlib import Path
import numpy as np
import tradespace as ts
from engines import exhaust

MARGIN = float((Path(__file__).parent / "margin.txt").read_text())

@ts.model(units={"dv": "km/s", "payload": "kg", "propellant": "kg"}, minimize="propellant")
def stage(dv, payload=1000.0):
    "A stage."
    propellant = MARGIN * payload * np.expm1(dv / exhaust())
    return {"propellant": np.where(dv < 5, propellant, np.nan), "ratio": payload / propellant}
"""
STUDY = {"model": "stage", "inputs": {"dv": ["500 m/s", 1, 2, 3, 6], "payload": [800, "1.2 t"]}}
PROPELLANT = np.outer(np.expm1(np.array([0.5, 1, 2, 3, np.nan]) / 3.1), [800, 1200])


@pytest.fixture
def plugin():
    Path("code").mkdir()
    write("def exhaust():\n    return 3.1\n", "code/engines.py")
    write("1.0", "code/margin.txt")
    return write(SOURCE, "code/stages.py")


def run_apart(*arguments, **options):
    return subprocess.run([*TRADESPACE, *arguments], capture_output=True, text=True, **options)


def test_a_model_gets_sweeps_units_statuses_and_every_reduction(plugin):
    result = ts.run(STUDY, plugins=[plugin])
    np.testing.assert_allclose(result.propellant, PROPELLANT, rtol=1e-15)
    assert result.propellant.units == "kg"
    assert status_of(result)[:, 0].tolist() == ["ok"] * 4 + ["propellant_undefined"]
    limited = STUDY | {"constraints": {"propellant": {"max": "1 t"}}}
    assert ts.run(limited | {"reduce": {"maximize": "dv", "over": "dv"}}).dv.values.tolist() == [
        2,
        1,
    ]
    front = ts.run(STUDY | {"pareto": {"minimize": "propellant", "maximize": "dv"}})
    np.testing.assert_allclose(np.sort(front.propellant), PROPELLANT[:4, 0])
    drawn = {"inputs": {"dv": {"uniform": [1, 3]}}, "samples": 4096, "sampling": "sobol"}
    mean = ts.run(STUDY | drawn | {"summarize": {}}).propellant_mean.item()
    assert mean == pytest.approx(1000 * (1.55 * (np.exp(3 / 3.1) - np.exp(1 / 3.1)) - 1), rel=1e-5)


def test_case_models_and_the_schema_know_a_loaded_model(plugin):
    reply = cli("case", "stage", "dv=2", "payload=0.8t", "--json", "--plugin", plugin)
    assert json.loads(reply.out)[0]["propellant"] == pytest.approx(PROPELLANT[2, 0])
    assert "A stage." in cli("models").out and "ratio*" in cli("models", "stage").out
    assert "no picture" in cli("case", "stage", "dv=2", "--plot", "p.png").err
    jsonschema.validate(STUDY | {"outputs": ["ratio"]}, schema := json.loads(cli("schema").out))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(STUDY | {"inputs": {"c3": 1}}, schema)


def test_a_result_opens_without_its_plugin_and_never_imports_it(plugin):
    ts.run(STUDY, "out", plugins=plugin)
    registry.LOADED.clear()
    write("raise SystemExit('imported')", "stages.py")
    for command in ("show", "status", "plot", "report", "study"):
        assert (reply := cli(command, "out")).code == 0, reply.err
        assert "earth" not in reply.out.lower()
    assert "earth" not in Path("review.html").read_text("utf-8").lower().split("base64")[0]
    assert "from stages" in Path("review.html").read_text("utf-8")
    assert cli("export", "out", "all.csv").code == 0
    assert "no trajectory" in cli("trajectory", "out", "t.oem").err
    assert "propellant" in case_of(Session(Path("out")).cell({}, 3))["report"]
    again = write(cli("study", "out").out)
    assert (reply := cli("run", again)).code == 2 and "--plugin" in reply.err
    assert ts.run(again, plugins=plugin).identical(ts.load("out"))


def test_a_command_that_needs_a_function_names_it():
    write("import tradespace as ts\n@ts.function\ndef half(x): return x / 2", "halves.py")
    inputs = {"origin": "earth", "target": "mars", "departure": "2026-11-10"}
    inputs |= {"time_of_flight": 276, "initial_mass": 900, "specific_impulse": 320}
    budget = [{"name": "capture", "dv": "half(arrival_dv)"}]
    ts.run({"model": "porkchop", "inputs": inputs, "budget": budget}, "out", plugins="halves")
    registry.LOADED.clear()
    assert "function half of the plug-in halves" in cli("trajectory", "out", "t.oem").err
    assert cli("report", "out").code == 0
    assert cli("trajectory", "out", "t.oem", "--plugin", "halves.py").code == 0


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("stages.py", "< 5", "< 4"), ("engines.py", "3.1", "3.2"), ("margin.txt", "1.0", "1.1")],
)
def test_an_edited_plugin_never_resumes_an_older_run(plugin, file, old, new):
    ts.run(STUDY, "out", plugins=plugin, shard=(0, 2), chunk_cells=2)
    write(Path("code", file).read_text().replace(old, new), f"code/{file}")
    reply = run_apart("run", write(STUDY), "-o", "out", "--plugin", plugin)
    assert reply.returncode == 2 and "the plug-in stages has changed" in reply.stderr


def test_a_notebooks_function_is_identified_by_its_code_and_what_it_reads():
    def define(text):
        exec(f"@ts.model\ndef line(x): return {{'y': {text}}}", scope)

    scope, study = {"ts": ts, "slope": 2.0}, {"model": "line", "inputs": {"x": [1, 2]}}
    define("slope * x")
    ts.run(study, "out")
    define("slope * x")
    assert ts.run(study, "out").computed == 0
    scope["slope"] = 3.0
    with pytest.raises(ts.StudyError, match="different study"):
        ts.run(study, "out")
    assert ts.run(study).y.values.tolist() == [3, 6]
    define("slope + x")
    assert ts.run(study).y.values.tolist() == [4, 5]


def test_a_job_runs_its_frozen_plugin_after_the_original_is_gone(plugin):
    reply = cli(
        "submit", write(STUDY), "-o", "o 'ut", "--shards", 2, "--dry-run", "--plugin", plugin
    )
    assert reply.code == 0, reply.err
    Path("code").rename("moved")
    for shard in "01":
        subprocess.run(["sh", "o 'ut/_job/job.sh", shard], check=True, capture_output=True)
    np.testing.assert_allclose(ts.load("o 'ut").propellant, PROPELLANT, rtol=1e-15)
    ts.run(STUDY, "o 'ut", overwrite=True)
    assert not Path("o 'ut/_job").exists()


def test_dask_workers_need_none_of_the_plugins_files(plugin):
    write(
        "import numba, tradespace as ts\n@ts.function\n@numba.njit\ndef third(x): return x / 3",
        "t.py",
    )
    study = STUDY | {"derived": {"share": "third(propellant)"}}
    expected = ts.run(study, plugins=[plugin, "t.py"])
    Path("code").rename("moved"), Path("t.py").unlink()
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=1, **quiet) as cluster, Client(cluster) as client:
        assert ts.run(study, client=client, chunk_cells=2).identical(expected)


def test_an_installed_package_is_found_by_its_entry_point(plugin):
    (info := Path("code/stages-1.0.dist-info")).mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: stages\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[tradespace.plugins]\na = stages\nb = no_such_module\n")
    path = os.pathsep.join([str(Path("code").absolute()), *sys.path])
    reply = run_apart("run", write(STUDY), "-o", "out", env=os.environ | {"PYTHONPATH": path})
    assert reply.returncode == 0 and "no_such_module" in reply.stderr
    np.testing.assert_allclose(ts.load("out").propellant, PROPELLANT, rtol=1e-15)


@pytest.mark.parametrize(
    ("decorator", "body", "words"),
    [
        ("(minimize='cost')", "{'y': x}", "names cost in its decorator"),
        ("(units={'z': 'kg'})", "{'y': x}", "names z in its decorator"),
        ("", "{'y': x[:1]}", "shape"),
        ("", "x", "Return a dict"),
        ("", "{'x': x}", "is an input too"),
        ("", "{'status': x}", "is taken"),
        ("", "{'y': x.cumsum()}", "depends only on theirs"),
    ],
)
def test_a_wrong_shape_or_a_missing_output_is_named_by_check(decorator, body, words):
    write(f"import tradespace as ts\n@ts.model{decorator}\ndef m(x): return {body}", "bad.py")
    reply = cli("check", write({"model": "m", "inputs": {"x": [1, 2, 3]}}), "--plugin", "bad.py")
    assert reply.code == 2 and words in reply.err


def test_a_plugin_that_cannot_load_is_explained():
    for name, words in (
        ("absent.py", "cannot read"),
        ("absent", "no module or file"),
        (write("x = 1\ny = x / 0", "broken.py"), "line 2"),
        (write("def f(:", "unparsed.py"), "SyntaxError"),
    ):
        assert (reply := cli("models", "--plugin", name)).code == 2 and words in reply.err


@pytest.mark.parametrize("as_outputs", [False, True])
def test_a_built_in_name_has_no_hidden_meaning_in_a_users_model(as_outputs):
    names = {name for model in MODELS.values() for name in model.quantities}
    names = sorted(names - RESERVED - StudySpec.model_fields.keys() - {"x", "w", "y"})
    for group in np.array_split([n for n in names if not n.endswith("_undefined")], 5):
        if as_outputs:
            code = f"def m(x, w): return dict.fromkeys({[*group.tolist(), 'y']}, x - w)"
        else:
            code = f"def m(x, w, {', '.join(f'{n}=-1.0' for n in group)}): return {{'y': x - w}}"
        exec(f"@ts.model(minimize='y')\n{code}", {"ts": ts})
        ts.run({"model": "m", "inputs": {"x": [1, 2], "w": [3, 5]}}, "out", overwrite=True)
        assert ts.load("out").y.values.tolist() == [[-2, -4], [-1, -3]]
        assert ts.load("out").feasible.all() and cli("report", "out").code == 0
        assert case_of(Session(Path("out")).cell({}, 1))["status"] == "ok"


def test_the_example_picks_the_parking_orbit_in_three_shards(example_plugin):
    path = CONFIGS / "upper_stage.yaml"
    for k in range(3):
        assert cli("run", path, "-o", "out", "--shard", f"{k}/3").code == 0
    best, study = ts.load("out"), YAML(typ="safe").load(path)
    study["inputs"] |= {"altitude": [180, 190, 200], "inclination": [33.75, 34, 34.25]}
    study["tables"]["lift"]["file"] = str(CONFIGS / "booster_lift.csv")
    samples = ts.run(
        {
            k: v
            for k, v in study.items()
            if k not in ("summarize", "reduce", "constraints", "outputs")
        }
    )
    p99 = samples.lift_used.quantile(0.99, "sample")
    p99 = p99.where(samples.altitude_drawn.quantile(0.01, "sample") >= 180)
    assert p99.sel(altitude=best.altitude, inclination=best.inclination) == p99.min()
    assert best.lift_used_p99.item() == pytest.approx(p99.min().item(), rel=1e-4)
    dv, stage = (samples[name].values.flat[0] for name in ("dv", "stage"))

    def excess_dv(propellant):
        burnt_out = 3500 + 450 + 0.42 * propellant**0.85
        return 450 * 9.80665e-3 * np.log1p(propellant / burnt_out) - dv

    propellant = brentq(excess_dv, 1, 1e6)
    assert stage == pytest.approx(propellant + 450 + 0.42 * propellant**0.85)


def test_a_models_units_convert_in_their_usual_spellings():
    @ts.model(units={"load": "W", "r": "AU", "cost": "$"})
    def array(load, r):
        return {"cost": load * r**2}

    inputs = {"load": "1.5 kW", "r": "299195741.4 km"}
    assert ts.run({"model": "array", "inputs": inputs}).cost == pytest.approx(6000)
