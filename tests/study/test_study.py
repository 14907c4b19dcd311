"""Study files as people write them, and their mistakes."""

import json
import re
from contextlib import suppress
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CONFIGS, cli, mars, write

import tradespace as ts
from tradespace.models import MODELS
from tradespace.reading.values.dates import parse_date
from tradespace.search.plans import plan_for
from tradespace.study.resolve import resolve
from tradespace.study.syntax import document

STUDY = """\
model: injection
inputs:
  c3: 9.28
  rla: 10
  dla: 5
  inclination: 28.5
  altitude: 185
"""


def read(text):
    return resolve(document.parse(text, "study.yaml"))


def with_input(name, value):
    return re.sub(rf"  {name}: .*\n", "", STUDY) + f"  {name}: {value}\n"


def values_of(name, value):
    study = read(with_input(name, value))
    return study.inputs[name].values.ravel().tolist()


@pytest.mark.parametrize(
    ("name", "written", "value"),
    [
        ("altitude", "100 nmi", 185.2),
        ("altitude", "185000m", 185),
        ("altitude", "185 KM", 185),
        ("altitude", "1e3", 1000),
        ("rla", "045", 45),
        ("rla", "0.5 rad", 28.6478897565412),
        ("rla", "30°", 30),
        ("dla", "−5", -5),
        ("dla", "'5'", 5),
        ("c3", "9.28 km²/s²", 9.28),
        ("c3", "9.28e6 m2/s2", 9.28),
        ("c3", "9 (km/s)^2", 9),
        ("ignition_delay", "2 min", 120),
    ],
)
def test_values_as_people_type_them(name, written, value):
    assert values_of(name, written) == [value]


def test_a_speed_in_metres_per_second_converts_without_rounding_error():
    assert read(STUDY.replace("c3: 9.28", "V_inf: 3046 m/s")).inputs["v_inf"].values == 3.046


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("{start: -0.2, stop: 0.7, step: 0.1}", [-0.2, -0.1, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        ("{start: 0, stop: 0.6, num: 7}", [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]),
        ("{start: 3, stop: 0, step: -2}", [3, 1]),
        ("{start: 0.001, stop: 10, num: 5, log: true}", [0.001, 0.01, 0.1, 1, 10]),
        ("{start: 4, stop: 4, step: 1}", [4]),
        ("[1,2,3]", [1, 2, 3]),
    ],
)
def test_ranges_have_the_labels_that_would_be_typed(written, values):
    assert values_of("dla", written) == values


def test_sel_finds_a_label_and_a_range_in_radians_includes_its_end():
    assert ts.run(write(with_input("dla", "{start: 0, stop: 1, step: 0.1}"))).sel(dla=0.3).feasible
    assert len(values_of("dla", "{start: 0, stop: 0.7 rad, step: 0.1 rad}")) == 8


@pytest.mark.parametrize(
    "written",
    [
        "2026-10-31",
        "2026-Oct-31",
        "2026/10/31",
        "31 October 2026",
        "Oct 31, 2026",
        "31/10/2026",
        "10/31/2026",
        "31.10.2026",
        2461344.5,
        "JD 2461344.5",
        "MJD 61344",
        "2026-10-31T00:00:00",
        "A.D. 2026-Oct-31 00:00:00.0000 TDB",
        "2026-10-31 12:00 AM",
    ],
)
def test_dates_as_people_type_them(written):
    assert parse_date(written) == np.datetime64("2026-10-31")


@pytest.mark.parametrize(
    ("written", "tdb"),
    [
        ("2026-10-31T00:00:00Z", "2026-10-31T00:01:09.184"),
        ("2026-10-31 UTC", "2026-10-31T00:01:09.184"),
        ("2026-10-31T02:00+02:00", "2026-10-31T00:01:09.184"),
        ("2013-11-18T20:26:24.315 UTC", "2013-11-18T20:27:31.499"),
        ("2016-12-31T23:59:60Z", "2017-01-01T00:01:08.184"),
    ],
)
def test_utc_becomes_tdb(written, tdb):
    """The expected dates are TT, from the leap-second table. TDB is within 1.7 ms of TT."""
    assert abs(parse_date(written) - np.datetime64(tdb)) < np.timedelta64(1700, "us")


@pytest.mark.parametrize(
    "written",
    ["03/04/2028", "2026-02-30", "26-10-31", 20261031, "soon", "2026-10-31T00:00:60Z", True],
)
def test_an_ambiguous_or_impossible_date_is_refused(written):
    with pytest.raises(ts.StudyError):
        parse_date(written)


@pytest.mark.parametrize(
    ("departure", "count"),
    [
        ({"start": "2026-10-01", "stop": "2026-10-03", "step": "12 h"}, 5),
        ({"start": "2026-04-01Z", "stop": "2026-10-01Z", "step": 1}, 184),
        ({"start": 2461314.5, "stop": "2026-10-03", "num": 5}, 5),
    ],
)
def test_date_ranges_include_their_end(departure, count):
    dates = ts.run(mars(departure=departure)).departure.values
    assert dates.size == count and abs(dates[-1] - parse_date(departure["stop"])) < np.timedelta64(
        4, "ms"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY + "ouputs: [dv]", r":8: ouputs: unknown key.*Did you mean 'outputs'"),
        (STUDY + "outputs:\n - dv\n - dvv", r":10: outputs\[1\]: .*Did you mean 'dv'"),
        (STUDY.replace("injection", "injecton"), r":1: model: .*Did you mean 'injection'"),
        (STUDY.replace("model", "modle"), "Did you mean 'model'"),
        (STUDY.replace("dla", "dal"), r":5: inputs.dal: .*Did you mean 'dla'"),
        (STUDY.replace("  dla: 5\n", ""), r":2: inputs: dla must be given"),
        (STUDY + "  v_inf: 3", r":8: inputs.v_inf: .*conflict"),
        (STUDY + "  raan: 3\n  opportunity: 1", "conflict"),
        (STUDY + "  C3: 10", r":8: 'c3' is repeated from line 3"),
        (STUDY + "  frame: icrf", "top level"),
        (STUDY + "body: marz", r":8: body: .*Did you mean 'mars'"),
        (STUDY + "body: {name: mars, mass: 1}", r"body.mass: unknown key"),
        (STUDY + "body: {pole: [0, 0, 0]}", r"body.pole: the zero vector"),
        (STUDY + "vehicle: {polynomial: [1]}", "no use for this"),
        (STUDY + "keep: some", "'all' or 'feasible'"),
        (STUDY + "constraints: {dv: {maximum: 3}}", "Did you mean 'max'|Choose from: min, max"),
        (STUDY + "constraints: {dv: {min: 4, max: 3}}", "`min` the lower"),
        (STUDY + "reduce: {minimize: dv, over: [c3]}", r"reduce.over\[0\]: unknown axis"),
        (STUDY + "---\nmodel: conic", "second document"),
        (STUDY + "\toutputs: [dv]", r":8: not valid YAML"),
        ("", "nothing is given"),
        (with_input("dla", "-91"), r": inputs.dla: -91 is impossible. Make dla -90 to 90"),
        (
            with_input("inclination", "[10, 200]"),
            r"inclination\[1\]: 200 is impossible. Make inclination 0 to 180",
        ),
        (with_input("opportunity", "1.5"), "whole number"),
        (with_input("c3", ""), "no value is given"),
        (with_input("c3", ".nan"), "not a finite number"),
        (with_input("c3", "1e999"), "not a finite number"),
        (with_input("c3", "true"), "not a finite number"),
        (with_input("c3", "9,28"), "not a finite number"),
        (with_input("rla", "10:50:5"), "not a finite number"),
        (with_input("dla", "[28,5, 51,6]"), "decimal commas"),
        (with_input("dla", "[1, 2, 1]"), "listed twice"),
        (with_input("dla", "[]"), "one or more"),
        (with_input("c3", "3 km/s"), "wrong dimension"),
        (with_input("dla", "5 percent"), "wrong dimension"),
        (with_input("altitude", "100 nm"), "ambiguous. Use nmi"),
        (with_input("altitude", "9 km**9**9**9"), "unknown unit"),
        (with_input("dla", "{start: 0, stop: 5, step: 0}"), r"dla.step: a step of zero"),
        (with_input("dla", "{start: 0, stop: 5, step: -1}"), "Change its sign"),
        (with_input("dla", "{start: 0, stop: 5, step: 1, num: 3}"), "one of `step` and `num`"),
        (with_input("dla", "{start: 0, stop: 5, num: 3, log: true}"), "neither zero"),
        (with_input("c3", "!!python/object/apply:os.getcwd []"), "tag .* is not allowed"),
        (with_input("dla", "{start: 0, stop: 5, step: 1e-12}"), "axis's limit"),
        (
            re.sub(r"(c3|rla|altitude): .*", r"\1: {start: 1, stop: 9, num: 1e7}", STUDY),
            "cells are more than the limit",
        ),
        (with_input("c3", "[" * 5000), "nested deeper"),
        (with_input("c3", "&a [*a]"), "no finished anchor"),
        (
            "a0: &a0 [1, 1]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}1]\n" for n in range(12)),
            "aliases expanded",
        ),
        (with_input("c3", f"[{'1,' * 300_000}1]"), "limit of 200,000 values"),
        (STUDY + "#" * (1 << 20), "larger than the limit"),
        (
            with_input("c3", "[1, 2]") + "plots: [{x: c3, y: dvv}]",
            r":8: plots\[0\].y: .*Did you mean 'dv'",
        ),
        (with_input("c3", "[1, 2]") + "plots: [{file: ../a.png}]", "inside the result's _plots"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_exits_2_before_any_work_and_says_where(text, message):
    reply = cli("run", write(text))
    assert (reply.code, reply.out) == (2, "") and not Path("results").exists()
    assert reply.err.startswith("error: study.yaml") and re.search(message, reply.err), reply.err


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_any_encoding_gives_the_same_study(encoding, ending):
    text = with_input("rla", "10°  # Größe").replace("  dla", "\u00a0\u00a0dla")
    Path("study.yaml").write_bytes(text.replace("\n", ending).encode(encoding))
    assert resolve(document.read(Path("study.yaml"))).fingerprint == read(STUDY).fingerprint


def test_anchors_and_merges():
    text = (
        with_input("c3", "&span {start: 1, stop: 3, step: 1}").replace("  dla: 5\n", "")
        + "  dla: {<<: *span, stop: 2}"
    )
    assert read(text).shape == (3, 2)


def test_set_changes_adds_and_removes_keys():
    changes = ["inputs.c3=null", "inputs.v_inf=[3, 4]", "body.name=Mars"]
    reply = cli("check", write(STUDY), *(f"--set={change}" for change in changes))
    assert "about mars" in reply.out and re.search(r"v_inf +2 +3, 4 km/s", reply.out)
    assert (
        "--set: inputs.dla: -92 is impossible"
        in cli("check", "study.yaml", "--set", "inputs.dla=-92").err
    )


def study_or_study_error(text):
    with suppress(ts.StudyError):
        assert plan_for(read(text)).task_count >= 1


@given(st.text() | st.text(":-[]{},&*!|>'\"#%@?\n\\ uUab01"))
@settings(max_examples=400)
def test_any_text_gives_a_study_or_a_study_error(text):
    study_or_study_error(text)
    study_or_study_error(with_input("c3", text))


WORDS = sorted(
    {
        word
        for path in CONFIGS.glob("*.yaml")
        for word in re.findall(r"[\w.-]+", path.read_text("utf-8"))
    }
)
ODD = [
    "null",
    "[]",
    "{}",
    "[[1]]",
    "{a: 1}",
    "1e308",
    "-1",
    "0",
    "1e-320",
    "true",
    "''",
    "9" * 400,
    "9999-12-31",
    "[1, a]",
]


@pytest.mark.usefixtures("example_plugin")
@given(st.sampled_from(sorted(CONFIGS.glob("*.yaml"))), st.data())
@settings(max_examples=1000)
def test_any_edit_of_an_example_gives_a_study_or_a_study_error(path, data):
    text = re.sub("#.*", "", path.read_text("utf-8"))
    spans = [
        match.span()
        for pattern in (r"[\w.-]+", r"\{[^{}]*\}|\[[^\[\]]*\]")
        for match in re.finditer(pattern, text)
    ]
    start, stop = data.draw(st.sampled_from(spans))
    study_or_study_error(
        text[:start] + data.draw(st.sampled_from(ODD) | st.sampled_from(WORDS)) + text[stop:]
    )


@pytest.mark.usefixtures("example_plugin")
def test_the_schema_accepts_the_examples_and_catches_mistakes():
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").out))
    validator.check_schema(validator.schema)
    for path in CONFIGS.glob("*.yaml"):
        validator.validate(document.read(path).data)
    for text in (
        with_input("c4", 1),
        with_input("inclination", 200),
        STUDY + "outputs: [dvv]",
        STUDY + "ouputs: []",
    ):
        assert not validator.is_valid(document.parse(text, "").data)


def test_a_quantity_has_one_unit_in_every_model():
    units = {}
    for model in MODELS.values():
        for quantity in (*model.inputs, *model.output_by_name.values()):
            assert units.setdefault(quantity.name, quantity.unit) == quantity.unit
