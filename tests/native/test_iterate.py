"""Tests of `iterate`, against the same loops in plain Python."""

import numpy as np
import pytest

from tradespace.kernels.ufunc import Ufunc
from tradespace.native.equations import equation
from tradespace.native.tracing.recorder import iterate, trace, unless, with_numpy
from tradespace.numerics.choice import is_equal, is_less


@equation("next")
def collatz(n: float) -> float:
    return 0.5 * n if n % 2.0 == 0.0 else 3.0 * n + 1.0


def steps_to_one(n, most):
    def step(state):
        following = collatz(state[0])
        return (following, state[1] + 1.0), is_equal(following, 1.0)

    (_, count), converged = iterate(step, (n, 0.0), most, done=is_equal(n, 1.0))
    return count, converged


def steps_in_python(n):
    return 0 if n == 1 else 1 + steps_in_python(collatz(n))


@Ufunc
def limited(n: float) -> tuple[float, float]:
    return steps_to_one(n, 50)


@Ufunc
def summed(n: float, skip: float) -> float:
    def step(state):
        return (state[0] - 1.0, state[1] + steps_to_one(state[0], 999)[0]), is_less(state[0], 2.0)

    return unless(skip, lambda: iterate(step, (n, 0.0), 99)[0][1], -1.0)


@Ufunc
def fibonacci(n: float) -> float:
    def step(state):
        a, b, left = state
        return (b, a + b, left - 1.0), is_equal(left, 1.0)

    return iterate(step, (0.0, 1.0, n), 99)[0][0]


@pytest.mark.parametrize("count", [1, 7, 16, 17, 256, 1000])
def test_each_cell_stops_independently_and_reports_convergence(count):
    starts = np.random.default_rng(count).permutation(count) + 1.0
    expected = np.array([steps_in_python(n) for n in starts])
    steps, converged = limited(starts)
    assert np.array_equal(steps, expected.clip(max=50)) and np.array_equal(
        converged, expected <= 50
    )


def test_iterations_nest_and_skip():
    n, skip = np.arange(1.0, 41.0), np.arange(40) % 7 < 5
    expected = np.cumsum([steps_in_python(k) for k in n])
    assert np.array_equal(summed(n, skip), np.where(skip, -1, expected))


def test_a_state_variable_can_take_the_value_of_another():
    assert fibonacci(np.arange(1.0, 9.0)).tolist() == [1, 1, 2, 3, 5, 8, 13, 21]


def test_a_repeated_iteration_is_recorded_once_and_prints():
    graph = trace(lambda v: {name: steps_to_one(v["n"], 9)[0] for name in "ab"}, ["n"])
    assert graph.sources["a"] == graph.sources["b"] and "at most 9 times:\n    next" in str(graph)


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda x: ((x, x), 1.0), "a state like"),
        (lambda x: (with_numpy(np.sin, x, gives=["y"])[0], 1.0), "stage of Python"),
    ],
)
def test_a_step_that_cannot_be_compiled_is_refused(step, words):
    with pytest.raises(TypeError, match=words):
        trace(lambda v: {"y": iterate(step, v["x"], 3)[0]}, ["x"])
