"""SQP on sums of norms whose minimum is known in closed form."""

import numpy as np
import pytest

from tradespace.native.tracing.recorder import trace_with
from tradespace.numerics.sqp import Sqp, Term


def solved(terms, given):
    graph, listed = trace_with(lambda values: ({}, terms(**values)), given)
    sqp = Sqp(graph, listed, {"x": 1.0, "y": 1.0})
    searches = sqp.start(given, len(given["x"]), (0.1, 1e-8))
    sqp.advance(given, searches, 200)
    return sqp.points(searches), sqp.costs(searches)


def test_the_fermat_point_is_inside_a_triangle_or_at_a_vertex_of_over_120_degrees():
    def distances(x, y, height):
        return [Term.norm(x - 1.0, y), Term.norm(x + 1.0, y), Term.norm(x, y - height)]

    height = np.array([3.0, 1.0, 0.3])
    points, costs = solved(
        distances, {"x": np.full(3, 4.0), "y": np.full(3, -2.0), "height": height}
    )
    level = np.minimum(height, 3**-0.5)
    assert points["y"] == pytest.approx(level, abs=1e-4)
    assert costs == pytest.approx(2 * np.hypot(1, level) + height - level, abs=1e-6)


def test_a_curved_constraint_is_met_from_inside_and_a_nan_start_costs_infinity():
    def linear_cost_in_a_circle(x, y):
        return [Term.smooth(x + y), Term.excess(10.0 * (x * x + y * y - 2.0))]

    starts = {"x": np.array([1.0, 5.0, np.nan]), "y": np.array([0.5, -3.0, 0.0])}
    points, costs = solved(linear_cost_in_a_circle, starts)
    assert costs == pytest.approx([-2, -2, np.inf], abs=1e-5)
    assert np.all(points["x"][:2] ** 2 + points["y"][:2] ** 2 <= 2)
