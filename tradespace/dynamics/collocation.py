"""Gauss-Legendre collocation for r″ = a(t, r), with one node in each lane.

Sixteen nodes give order 32 at the end of a step. The weights are worked in decimal, so they have
the same bits on every machine.
"""

import math
from decimal import Decimal, localcontext
from functools import cache

import numpy as np

from tradespace.native.lanes import WIDTH, aligned

# The rows: the nodes, on [0, 1]; what each node's acceleration adds to every node's position; and
# what it adds to each of the sums below.
NODES, TO_NODES, TO_SUMS = 0, 1, 1 + WIDTH
# The sums: a step's change of velocity and of position, and its last two Legendre coefficients.
VELOCITY, POSITION, TAIL = 0, 1, 2


def _legendre(x: Decimal) -> list[Decimal]:
    """Up to one degree past the number of nodes."""
    values = [Decimal(1), x]
    for n in range(1, WIDTH + 1):
        values.append(((2 * n + 1) * x * values[n] - n * values[n - 1]) / (n + 1))
    return values


def _node(k: int) -> tuple[Decimal, Decimal]:
    """On [−1, 1], with its weight on [0, 1]."""
    x = Decimal(-math.cos(math.pi * (k + 0.75) / (WIDTH + 0.5)))
    for _ in range(6):
        *_, lower, value, _ = _legendre(x)
        slope = WIDTH * (x * value - lower) / (x * x - 1)
        x -= value / slope
    return x, 1 / ((1 - x * x) * slope * slope)


def _twice_integrated(x: Decimal) -> list[Decimal]:
    """Each polynomial of degree below the number of nodes, from the start of the step to x."""
    p = _legendre(x)
    once = [(x + 1) / 2, *((p[n + 1] - p[n - 1]) / (4 * n + 2) for n in range(1, WIDTH + 1))]
    later = ((once[n + 1] - once[n - 1]) / (4 * n + 2) for n in range(1, WIDTH))
    return [(x + 1) ** 2 / 8, *later]


@cache
def weights() -> np.ndarray:
    table = aligned(TO_SUMS + WIDTH, WIDTH)
    with localcontext(prec=40):
        nodes = [_node(k) for k in range(WIDTH)]
        integrals = [_twice_integrated(x) for x, _ in nodes]
        for k, (x, weight) in enumerate(nodes):
            series = [(2 * n + 1) * weight * p for n, p in enumerate(_legendre(x)[:WIDTH])]
            table[NODES, k] = (x + 1) / 2
            table[TO_NODES + k] = [sum(map(Decimal.__mul__, series, each)) for each in integrals]
            table[TO_SUMS + k, :4] = weight, weight * (1 - x) / 2, *series[-2:]
    return table
