"""Tests of tracing a function into a graph."""

import numpy as np
import pytest

from tradespace.native.equations import Table, equation
from tradespace.native.runtime.schedule import Schedule
from tradespace.native.tracing.recorder import trace, with_numpy
from tradespace.numerics.vectors import norm


def test_a_graph_holds_each_needed_call_once_and_prints():
    def function(given):
        vector = given["x"], 0.0, 2.0
        _ = given["x"] * 7.0
        return {"y": norm(vector) / norm(vector=vector), "absent": None}

    assert str(trace(function, ["x"])).splitlines() == [
        "length.1 = norm(x, 0.0, 2.0)",
        "quotient.2 = divide(length.1, length.1)",
        "y = quotient.2",
    ]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda x: 1.0 if x > 0 else 2.0, "x differs from cell to cell.*inside an @equation"),
        (lambda x: norm(x), "norm takes a vector as vector"),
        (lambda x: norm(vectr=(x, x, x)), "norm takes each of these once: vector"),
        (lambda x: x + None, "not None"),
    ],
)
def test_a_mistake_in_a_traced_function_gets_a_clear_error(mistake, message):
    with pytest.raises(TypeError, match=message):
        trace(lambda given: {"y": mistake(given["x"])}, ["x"])


@equation("found")
def nth(table: Table, index: float) -> float:
    return table[int(index)]


@pytest.mark.parametrize("count", [1, 7, 17, 1000])
def test_an_equation_can_index_a_table(count):
    def function(given):
        (table,) = with_numpy(
            lambda size: (np.arange(size) ** 2,), given["size"], gives=["squares"]
        )
        return {"y": nth(table, given["index"])}

    index = np.arange(count, dtype=float)[::-1]
    schedule = Schedule(
        trace(function, ["size", "index"]), {"index": frozenset([0])}, {"y": np.float64}
    )
    assert (
        schedule.evaluate({"size": np.array(1e3), "index": index}, [count], 1)["y"] == index**2
    ).all()
