"""Weights of Gauss-Legendre collocation for r″ = a(t, r, r′), with one node in each SIMD lane.

The acceleration over a step is the polynomial through its values at the nodes, so its integrals are
weighted sums of those values. Sixteen nodes give order 32 at the end of a step. The weights are
computed in decimal arithmetic, so they are bit-identical on every machine.
"""

import math
from decimal import Decimal, localcontext
from functools import cache

import numpy as np

from tradespace.native.lanes import WIDTH, aligned

# The layout of `weights()`, for a step of length 1. Row NODES holds the nodes, on [0, 1]. Four
# square matrices follow, in which row k holds the weights of the value at node k. They map the
# values at the nodes to: the double integral up to each node; the integral up to each node; the
# sums listed below; and the coefficients of the Legendre series.
NODES = 0
TO_POSITIONS, TO_VELOCITIES, TO_SUMS, TO_SERIES, _END = range(1, 2 + 4 * WIDTH, WIDTH)
# The columns of TO_SUMS: the integral and the double integral over the whole step, the values at
# its two ends, and the last two Legendre coefficients, which estimate the error.
INTEGRAL, DOUBLE_INTEGRAL, AT_START, AT_END, TAIL = range(5)


def _legendre(x: Decimal) -> list[Decimal]:
    """The Legendre polynomials of degree 0 to WIDTH + 1 at x, by their three-term recurrence."""
    values = [Decimal(1), x]
    for n in range(1, WIDTH + 1):
        values.append(((2 * n + 1) * x * values[n] - n * values[n - 1]) / (n + 1))
    return values


def _node(k: int) -> tuple[Decimal, Decimal]:
    """Gauss-Legendre node k on [−1, 1], by Newton's method, and its weight on [0, 1]."""
    x = Decimal(-math.cos(math.pi * (k + 0.75) / (WIDTH + 0.5)))
    for _ in range(6):
        *_, lower, value, _ = _legendre(x)
        derivative = WIDTH * (x * value - lower) / (x * x - 1)
        x -= value / derivative
    return x, 1 / ((1 - x * x) * derivative * derivative)


def _integrals(x: Decimal) -> tuple[list[Decimal], list[Decimal]]:
    """The integral and the double integral of each Legendre polynomial, from −1 to x.

    They are taken over the fraction of the step, (x + 1)/2.
    """
    p = _legendre(x)
    once = [(x + 1) / 2, *((p[n + 1] - p[n - 1]) / (4 * n + 2) for n in range(1, WIDTH + 1))]
    higher_degrees = ((once[n + 1] - once[n - 1]) / (4 * n + 2) for n in range(1, WIDTH))
    return once, [(x + 1) ** 2 / 8, *higher_degrees]


@cache
def weights() -> np.ndarray:
    """The table of nodes and weights, of shape (1 + 4·WIDTH, WIDTH), laid out as above."""
    table = aligned(_END, WIDTH)
    with localcontext(prec=40):
        nodes = [_node(k) for k in range(WIDTH)]
        once, twice = zip(*(_integrals(x) for x, _ in nodes), strict=True)
        for k, (x, weight) in enumerate(nodes):
            series = [(2 * n + 1) * weight * p for n, p in enumerate(_legendre(x)[:WIDTH])]
            table[NODES, k], table[TO_SERIES + k] = (x + 1) / 2, series
            for first, integrals in ((TO_VELOCITIES, once), (TO_POSITIONS, twice)):
                table[first + k] = [sum(map(Decimal.__mul__, series, each)) for each in integrals]
            ends = sum(series[::2]) - sum(series[1::2]), sum(series)
            table[TO_SUMS + k, :6] = weight, weight * (1 - x) / 2, *ends, *series[-2:]
    return table
