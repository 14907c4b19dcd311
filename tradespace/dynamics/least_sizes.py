"""The least of a sum of sizes, such as burns, while some gaps stay closed. For one small problem.

Each step lowers the same sum with every value made linear, along the closed gaps, and is then
brought back to them. A step that fails is tried again with the bend that it met, and then shorter.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# From rows of unknowns: rows of gaps, and of each term's three values.
Function = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
_NUDGE, _LONGEST_STEP = 1e-6, 0.3
_SMOOTHINGS = 10.0 ** -np.arange(3, 10)
_MOST_STEPS, _MOST_CLOSINGS, _NEWTON_PASSES = 150, 30, 12


class Weights(NamedTuple):
    """A term costs `linear` times its first value, and `curved` times the length of all three."""

    linear: np.ndarray
    curved: np.ndarray

    def cost(self, values: np.ndarray, smoothing: float = 0.0) -> np.ndarray:
        sizes = np.sqrt((values * values).sum(axis=-1) + smoothing * smoothing)
        return values[..., 0] @ self.linear + sizes @ self.curved


def slopes(function: Function, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the gaps and of the values, on a new last axis."""
    nudges = _NUDGE * np.eye(x.size)
    gaps, values = (
        np.moveaxis(each[: x.size] - each[x.size :], 0, -1) / (2.0 * _NUDGE)
        for each in function(np.concatenate([x + nudges, x - nudges]))
    )
    return gaps, values


def closed(
    function: Function, x: np.ndarray, tolerance: float, inverse: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray] | None:
    """The nearest point with no gaps, and its values. An `inverse` of their slopes is kept to."""
    before = np.inf
    for _ in range(_MOST_CLOSINGS):
        (gaps,), (values,) = function(x[None])
        gap = np.abs(gaps).max()
        if gap < tolerance or 0.5 * before < gap < 30.0 * tolerance:
            return x, values
        if not gap < (np.inf if inverse is None else before):
            break
        own = slopes(function, x)[0] if inverse is None else inverse
        if not np.isfinite(own).all():
            break
        step = (np.linalg.pinv(own, 1e-9) if inverse is None else own) @ gaps
        x, before = x - step * min(1.0, _LONGEST_STEP / np.abs(step).max()), gap
    return None


def _step(weights: Weights, values: np.ndarray, rates: np.ndarray, damping: float) -> np.ndarray:
    """The least of the linear model, by Newton's method as its corners are rounded less."""
    step, lengths = np.zeros(rates.shape[-1]), 0.5 ** np.arange(40.0)
    for smoothing in _SMOOTHINGS:
        for _ in range(_NEWTON_PASSES):
            now = values + rates @ step
            sizes = np.sqrt((now * now).sum(axis=1) + smoothing * smoothing)
            along = np.einsum("tv,tvx->tx", now / sizes[:, None], rates)
            slope = weights.linear @ rates[:, 0] + weights.curved @ along + damping * step
            across = rates - (now / (sizes + smoothing)[:, None])[..., None] * along[:, None]
            rows = (np.sqrt(weights.curved / sizes)[:, None, None] * across).reshape(-1, step.size)
            _, spread, axes = np.linalg.svd(rows, full_matrices=len(rows) < step.size)
            stiffness = np.pad(spread * spread, (0, step.size - spread.size)) + damping
            move = -axes.T @ (axes @ slope / stiffness)
            if -slope @ move < 1e-4 * smoothing:
                break
            trials = step + lengths[:, None] * move
            costs = weights.cost(values + np.einsum("tvx,kx->ktv", rates, trials), smoothing)
            step = trials[np.argmin(costs + 0.5 * damping * (trials * trials).sum(axis=1))]
    return step


def lowered(
    function: Function, weights: Weights, x: np.ndarray, tolerance: float, gain: float
) -> np.ndarray:
    """From a point with no gaps, until a step promises less than this `gain`."""
    values, damping = function(x[None])[1][0], 0.1
    for _ in range(_MOST_STEPS):
        gap_rates, value_rates = slopes(function, x)
        if not np.isfinite(gap_rates).all() or not np.isfinite(value_rates).all():
            break
        free, inverse = np.linalg.svd(gap_rates)[2][len(gap_rates) :].T, np.linalg.pinv(gap_rates)
        rates, cost, model, bent = value_rates @ free, weights.cost(values), values, False
        while damping < 1e6:
            step = _step(weights, model, rates, damping)
            step *= min(1.0, _LONGEST_STEP / (np.abs(step).max() or 1.0))
            promised = cost - weights.cost(model + rates @ step)
            if promised < gain and not bent:
                return x
            found = closed(function, x + free @ step, tolerance, inverse)
            if found and (gained := cost - weights.cost(found[1])) > max(0.1 * promised, 0.0):
                (x, values), damping = found, damping * (0.3 if gained > 0.6 * promised else 1.0)
                break
            if found and not bent:
                model, bent = found[1] - rates @ step, True
            else:
                model, bent, damping = values, False, 5.0 * damping
        else:
            break
    return x
