"""Derived outputs, against the same expressions in NumPy."""

import json

import numpy as np
import pytest
from support import EARTH, MU, PAPER, RADIUS, cli, mars, status_of, write

import tradespace as ts

X = np.array([-720.5, -90, -3, -1, -0.5, 0, 1e-310, 0.25, 1, 2, 2.5, 45, 1e5])
D = np.radians


def derive(**derived):
    inputs = PAPER | {"ignition_delay": X}
    return ts.injection(**inputs, body=EARTH, derived={"x": "ignition_delay", **derived})


EXPECTED = {
    "-x ** 2 + 3 * (x - 1) / 4": lambda x: -(x**2) + 3 * (x - 1) / 4,
    "x ** 3 + 2 ** -x ** 2": lambda x: x**3 + 2.0 ** -(x**2),
    "x ** 1.5": lambda x: x**1.5,
    "sqrt(x) + log(x)": lambda x: np.sqrt(x) + np.log(x),
    "exp(x / 9)": lambda x: np.exp(x / 9),
    "1 / x": lambda x: 1 / x,
    "floor(x) + abs(x)": lambda x: np.floor(x) + abs(x),
    "min(x, 1, 2) * max(sqrt(x), 1)": lambda x: np.minimum(x, 1) * np.maximum(np.sqrt(x), 1),
    "sin(x) + cos(x) + tan(x / 4)": lambda x: np.sin(D(x)) + np.cos(D(x)) + np.tan(D(x / 4)),
    "asin(x) - 2 * acos(x)": lambda x: np.degrees(np.arcsin(x) - 2 * np.arccos(x)),
    "atan(x) + atan2(1, x)": lambda x: np.degrees(np.arctan(x) + np.arctan2(1, x)),
    "(-1 <= x < 2 or x == 45) and not x > 50": lambda x: (x >= -1) & (x < 2) | (x == 45),
    "(x != 1) + (x >= 2)": lambda x: 1.0 * (x != 1) + (x >= 2),
    "where(x > 0, log(x), 7)": lambda x: np.where(x > 0, np.log(x), 7),
    "x < 0 or sqrt(x) > 1": lambda x: (x < 0) | (x > 1),
    "sqrt(x) > 1": lambda x: np.where(x < 0, np.nan, x > 1),
    "mu / body_radius + pi * g0 + 10**3": lambda x: MU / RADIUS + np.pi * 9.80665e-3 + 1000 + 0 * x,
}


def test_every_expression_form_matches_numpy_and_undefined_values_get_a_status():
    ds = derive(**{f"y{k}": text for k, text in enumerate(EXPECTED)})
    first_undefined = np.full(X.size, "", object)
    for k, (text, function) in reversed(list(enumerate(EXPECTED.items()))):
        with np.errstate(all="ignore"):
            expected = function(X).astype(float)
        np.testing.assert_allclose(ds[f"y{k}"], expected, rtol=1e-13, atol=1e-13, err_msg=text)
        first_undefined[~np.isfinite(expected)] = f"y{k}_undefined"
    no_impact = status_of(ds) != "impact"
    assert list(status_of(ds)[no_impact]) == [name or "ok" for name in first_undefined[no_impact]]


def test_dates_differ_by_days_and_sums_keep_their_unit():
    derived = {
        "days": "arrival - departure",
        "home": "max(arrival + 500, '2029-01-01')",
        "late": "departure > '2026-11-01'",
        "cost": "total_dv + 0.002 * days",
        "score": {"expression": "1000 * cost", "units": "m/s"},
    }
    study = mars() | {"derived": derived, "constraints": {"score": {"max": "7 km/s"}}}
    ds = ts.run(study)
    np.testing.assert_array_equal(ds.days, ds.time_of_flight)
    home = np.maximum(ds.arrival + np.timedelta64(500, "D"), np.datetime64("2029-01-01"))
    assert (ds.home == home).all() and (
        ds.late == (ds.departure > np.datetime64("2026-11-01"))
    ).all()
    assert [ds[name].units for name in ("days", "cost", "score")] == ["d", "km/s", "m/s"]
    assert np.array_equal(ds.feasible, ds.cost <= 7) and 0 < ds.feasible.mean() < 1
    best = ts.run(study | {"reduce": {"minimize": "score"}})
    assert best.score == ds.score.min()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("dv + dv_penalti", "character 6: unknown name 'dv_penalti'. Did you mean 'dv_penalty'"),
        ("2 * sqr(dv)", "character 5: unknown function 'sqr'. Did you mean 'sqrt'"),
        ("dv ^ 2", r"Write a power with \*\*"),
        ("(dv + 1", "character 1"),
        ("dv + 2 km", "no unit"),
        ("dv # + 1", "character 4"),
        ("0,5 * dv", "decimals with a point"),
        ("1e999", "not allowed"),
        ("min(dv)", "2 or more"),
        ("where(dv, 1)", "3 arguments"),
        ("later + 1", "not defined yet"),
        ("y + 1", "not defined yet"),
        ("gravity_loss", "needs thrust_to_weight"),
        ("__import__('os').system('touch x')", "not allowed"),
        ("dv.real", "not allowed"),
        ("[dv for dv in (1,)]", "not allowed"),
        ("2 * '2026-01-01'", "a date is not a number"),
        ("-" * 900 + "dv", "operations deep|character"),
        ("dv" + " + 1" * 300, "1,000 characters"),
        ({"expression": "dv", "units": "m/s"}, "multiply it by 1000"),
        (None, "not an expression"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_mistake_is_refused_with_its_place(text, words):
    study = {"model": "injection", "inputs": PAPER, "derived": {"y": text, "later": "1"}}
    with pytest.raises(ts.StudyError, match=f"derived.y.*({words})"):
        ts.run(study)


@pytest.mark.parametrize("name", ["dv", "rla", "status", "pi", "sin", "sample", "2x", "a.b", "or"])
def test_a_reserved_or_malformed_name_is_refused(name):
    with pytest.raises(ts.StudyError, match="Choose another"):
        ts.injection(**PAPER, derived={name: "1"})


def test_the_command_line_shows_derived_outputs_and_a_changed_one_is_another_study():
    found = cli("case", "flyby", "v_inf=3", "altitude=300", "derived.half=turn_angle/2", "--json")
    case = json.loads(found.out)[0]
    assert case["half"] == case["turn_angle"] / 2
    study = write({"model": "injection", "inputs": PAPER, "derived": {"cost": "2 * dv"}})
    assert "cost = 2 * dv" in cli("check", study).out and cli("run", study).code == 0
    assert "different study" in cli("run", study, "--set", "derived.cost=3*dv").err
