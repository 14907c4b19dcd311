"""Evaluates one part of a chain, a stage or a joint: its contribution to a sum, and its checks."""

from collections.abc import Iterable, Sequence

import numpy as np

from tradespace.native.runtime.schedule import Arrays
from tradespace.search.costs.chain import Check, Joint, Part, Sum

ROUNDING = (
    1e-9  # A search lets a sum pass its cap by this much, and the study's graph then decides.
)


def contribution(total: Sum, part: Part, values: Arrays, size: int | Sequence[int]) -> np.ndarray:
    """The amount that a stage or a joint adds to a sum. A missing value counts as 1e90."""
    amount = np.zeros(size)
    for term in (term for term in total.terms if term in part.terms):
        amount += total.terms[term] * values[term]
    return np.fmin(amount, 1e90)


def passes(checks: Iterable[Check], values: Arrays, size: int | Sequence[int]) -> np.ndarray:
    """Mask of the cells whose values are within the bounds of every check."""
    allowed = np.ones(size, bool)
    for source, low, high in checks:
        value = values[source]
        allowed &= value == low if low == high else (low <= value) & (value <= high)
    return allowed


class JointEvaluator:
    """Evaluates a joint for pairs of arcs, from the values of the arcs before it and after it."""

    def __init__(self, joint: Joint, before: Arrays, after: Arrays) -> None:
        self._joint = joint
        self._sides = [
            {name: _shrink_if_uniform(values[name]) for name in names}
            for names, values in ((joint.before, before), (joint.after, after))
        ]

    def evaluate(self, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, Arrays]:
        """Return a mask of the pairs that pass the joint's checks, and the joint's values."""
        given = {
            name: values.take(arcs, mode="clip") if values.size > 1 else values
            for side, arcs in zip(self._sides, (before, after), strict=True)
            for name, values in side.items()
        }
        values = self._joint.schedule.evaluate(given, before.shape, 1)
        return passes(self._joint.part.checks, values, before.size), values


def _shrink_if_uniform(values: np.ndarray) -> np.ndarray:
    """Shrink a value that every arc shares, such as a body's μ, so that it is never gathered."""
    uniform = values.size and values[0] == values[-1] and (values == values[0]).all()
    return values[:1] if uniform else values
