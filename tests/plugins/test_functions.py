"""A user's own functions in expressions, on NumPy arrays and compiled by Numba."""

import math

import mpmath
import numba
import numpy as np
import pytest
from support import CAPTURE, PAPER, SEQUENCES, mars, status_of

import tradespace as ts

C3 = np.linspace(1.0, 80.0, 700)


def study(expression, **more):
    inputs = PAPER | {"c3": C3.tolist()}
    return {"model": "injection", "inputs": inputs, "derived": {"own": expression}, **more}


def test_a_numpy_function_gets_arrays_and_its_defaults_and_is_returned_unchanged():
    def wet_mass(dv, dry, exhaust=3.1):
        assert dv.shape == dry.shape and dv.ndim == 1
        dry *= np.exp(dv / exhaust)  # Changing an argument in place is harmless.
        return dry

    assert ts.function(wet_mass) is wet_mass
    result = ts.run(study("wet_mass(dv, 800) + wet_mass(dv, 1, 2) + 0 * dv"))
    np.testing.assert_allclose(result.own, 800 * np.exp(result.dv / 3.1) + np.exp(result.dv / 2))
    np.testing.assert_array_equal(result.dv, ts.run(study("dv")).dv)


def iterated(x):
    total = 0.0
    while x > 1.0:
        total, x = total + 1.0 / x, 0.7 * x
    return total


def branched(x):
    return math.exp(-x / 9) * math.sin(x) if x < 40 else math.log(x) ** 1.5 + math.cos(x)


def special(x):
    return math.erf(x / 50) + math.gamma(x / 20) + np.arange(3).sum()


@pytest.mark.parametrize("function", [iterated, branched, special])
def test_a_numba_function_matches_its_python(function):
    ts.function(numba.njit(function))
    result = ts.run(study(f"{function.__name__}(c3)"))
    np.testing.assert_allclose(result.own, list(map(function, C3)), rtol=1e-14)
    assert result.identical(ts.run(study(f"{function.__name__}(c3)"), threads=1, chunk_cells=37))


@pytest.mark.parametrize("name", ["sin", "cos", "tan", "exp", "log", "expm1", "log1p", "atan"])
def test_the_replaced_library_functions_are_accurate_and_keep_their_edges(name):
    scope = {"math": math}
    exec(f"def own(x): return math.{name}(x)", scope)
    ts.function(numba.njit(scope["own"]))
    x = np.concatenate([np.geomspace(1e-300, 1e22, 900), np.pi * np.arange(1, 60) / 2, [0.0]])
    x = np.concatenate([x, -x])

    @ts.model
    def identity(x):
        return {"y": x}

    got = ts.run({"model": "identity", "cases": {"x": x}, "derived": {"z": "own(y)"}}).z.values
    with mpmath.workdps(60):
        exact = [getattr(mpmath, name)(v) for v in (x.clip(-1e4, 1e4) if "exp" in name else x)]
    expected = np.array([math.nan if isinstance(v, mpmath.mpc) else float(v) for v in exact])
    if name in ("sin", "cos", "tan"):
        expected[abs(x) > 1e14] = np.nan  # The manual gives this limit.
    np.testing.assert_allclose(got, expected, rtol=1e-15, atol=5e-324)


def test_nan_has_a_status_and_a_function_serves_constraints_refinement_and_derivatives():
    @ts.function
    def bowl(c3):
        return np.where(c3 > 70, np.nan, (c3 - 20.123) ** 2)

    result = ts.run(study("bowl(c3)", constraints={"own": {"max": 900}}))
    expected = np.where(C3 > 70, "own_undefined", np.where(C3 > 50.123, "violates_own", "ok"))
    np.testing.assert_array_equal(status_of(result), expected)
    coarse = study("bowl(c3)", reduce={"minimize": "own", "refine": True})
    coarse["inputs"]["c3"] = {"start": 1, "stop": 80, "num": 9}
    assert ts.run(coarse).c3.item() == pytest.approx(20.123, abs=1e-3)
    slope = ts.run(study("derivative(bowl(c3), c3)")).own.values
    np.testing.assert_allclose(slope[C3 < 69], 2 * (C3[C3 < 69] - 20.123), atol=1e-5)


@pytest.mark.parametrize("jit", [False, True])
def test_a_function_serves_a_budget_a_search_and_the_optimiser(jit):
    def doubled(x):
        return 2.0 * x

    ts.function(numba.njit(doubled) if jit else doubled)
    ship = mars(initial_mass=3000, specific_impulse=320, **CAPTURE)
    dates = {"departure": "2026-11-10", "arrival": None, "time_of_flight": 276}
    for make in (
        lambda f: ship | {"budget": [{"name": "capture", "dv": f.format("arrival_dv")}]},
        lambda f: (
            SEQUENCES
            | {
                "derived": {"x": f.format("c3")},
                "constraints": {"x": {"max": 30}, "time_of_flight": {"max": "6 yr"}},
            }
        ),
        lambda f: (
            mars(deep_space_burns=1, **dates, **CAPTURE)
            | {"derived": {"x": f.format("c3")}, "constraints": {"x": {"max": 18}}}
        ),
    ):
        own, inline = ts.run(make("doubled({})")), ts.run(make("2 * {}"))
        assert own.feasible.any()
        np.testing.assert_array_equal(own.status, inline.status)
        for name in own.keys() & {"total_dv", "final_mass"}:
            np.testing.assert_allclose(own[name], inline[name], rtol=1e-6)


@pytest.mark.parametrize("jit", [False, True])
def test_an_exception_shows_the_users_line_and_a_failing_cell_and_keeps_finished_parts(jit):
    def picky(c3):
        if (c3 if jit else np.max(c3)) > 79.95:
            raise ValueError("too energetic")
        return c3

    ts.function(numba.njit(picky) if jit else picky)
    with pytest.raises(ts.RunError) as failure:
        ts.run(study("picky(c3)"), "out", chunk_cells=100, threads=1)
    text = str(failure.value)
    assert "c3=80.0" in text and 'raise ValueError("too energetic")' in text
    assert text.count("File ") == 1 and __file__ in text
    assert (status_of(ts.load("out", partial=True)) == "ok").sum() == 600


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("x[:-1]", "shape"),
        ("np.stack([x, x])", "shape"),
        ("x.mean()", "depends only on theirs"),
        ("x / x.max()", "depends only on theirs"),
        ("None", "real numbers"),
        ("x + 1j", "real numbers"),
    ],
)
def test_a_wrong_result_is_named_before_the_run(body, words, tmp_path):
    exec(f"@ts.function\ndef bad(x): return {body}", {"ts": ts, "np": np})
    with pytest.raises(ts.StudyError, match=words):
        ts.run(study("bad(c3)"), "out")
    assert not (tmp_path / "out").exists()


def test_a_wrong_call_or_definition_is_refused():
    @ts.function
    def two(a, b):
        return a + b

    for source, words in (
        (study("two(c3)"), r"takes \(a, b\)"),
        (study("twoo(c3, c3)"), "Did you mean 'two'"),
        (mars() | {"derived": {"own": "two(departure, 1)"}}, "a date is not one"),
    ):
        with pytest.raises(ts.StudyError, match=words):
            ts.run(source)
    for code, words in (
        ("def sqrt(x): ...", "built-in"),
        ("def f(*x): ...", "plain argument"),
        ("def f(): ...", "no argument"),
        ("def f(x='a'): ...", "not a number"),
    ):
        with pytest.raises(ts.StudyError, match=words):
            exec(f"@ts.function\n{code}", {"ts": ts})
