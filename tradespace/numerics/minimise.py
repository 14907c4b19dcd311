"""Minimisation over one angle, by sampling and Brent's method, for equations that are scalar."""

from collections.abc import Callable
from typing import Any

from tradespace.native.equations import inline
from tradespace.native.primitives import copysign
from tradespace.numerics.elementary import INF

Cost = Callable[[float, Any], float]
_TOLERANCE = 1e-5  # degrees
_GOLDEN = 0.3819660112501051


@inline
def minimise_angle(
    cost: Cost,
    problem: Any,
    start: float,
    stop: float,
    step: float,
    extra_samples: tuple[float, ...],
) -> tuple[float, float]:
    """Minimise `cost(angle, problem)` from `start` to `stop` degrees; return the angle and cost.

    The cost is sampled every `step`, and at each of `extra_samples` and ±360° from it; a NaN there
    is ignored. Brent's method refines every sample that is below its neighbours. The first and last
    samples are not refined.
    """
    best, best_cost = start, INF
    before, here, cost_before, cost_here = start, start, -INF, -INF
    after, grid_angle = start, start
    while after <= stop:
        cost_after = cost(after, problem)
        if cost_here < cost_before and cost_here <= cost_after:
            ends = before, cost_before, after, cost_after
            angle, value = _brent(cost, problem, here, cost_here, ends)
            best, best_cost = (angle, value) if value < best_cost else (best, best_cost)
        best, best_cost = (after, cost_after) if cost_after < best_cost else (best, best_cost)
        before, cost_before, here, cost_here = here, cost_here, after, cost_after
        grid_angle += step if grid_angle <= here + _TOLERANCE else 0.0
        after = grid_angle
        for extra in extra_samples:
            for shifted in (extra - 360.0, extra, extra + 360.0):
                after = shifted if here + _TOLERANCE < shifted < after else after
    return best, best_cost


@inline
def _brent(
    cost: Cost, problem: Any, x: float, fx: float, ends: tuple[float, float, float, float]
) -> tuple[float, float]:
    """Refine a bracketed minimum by Brent's (1973) parabolic interpolation and golden section.

    `ends` is (low, f(low), high, f(high)). As in Brent's notation, x, w and v are the best three
    points, in order.
    """
    low, high = ends[0], ends[2]
    w, fw, v, fv = ends if ends[1] < ends[3] else (ends[2], ends[3], ends[0], ends[1])
    last_step = earlier_step = high - low
    for _ in range(100):
        if x - low <= 2.0 * _TOLERANCE and high - x <= 2.0 * _TOLERANCE:
            break
        larger_side = low - x if x - low > high - x else high - x
        r, q = (x - w) * (fx - fv), (x - v) * (fx - fw)
        step = 0.5 * ((x - v) * q - (x - w) * r) / (r - q)
        if abs(step) < 0.5 * abs(earlier_step) and low < x + step < high:
            earlier_step = last_step
        else:
            earlier_step, step = larger_side, _GOLDEN * larger_side
        near_bound = x + step - low < _TOLERANCE or high - x - step < _TOLERANCE
        last_step = (
            copysign(_TOLERANCE, larger_side) if near_bound or abs(step) < _TOLERANCE else step
        )
        u = x + last_step
        fu = cost(u, problem)
        if fu < fx:
            low, high = (low, x) if u < x else (x, high)
            v, fv, w, fw, x, fx = w, fw, x, fx, u, fu
        else:
            low, high = (u, high) if u < x else (low, u)
            if fu <= fw:
                v, fv, w, fw = w, fw, u, fu
            elif fu <= fv:
                v, fv = u, fu
    return x, fx
