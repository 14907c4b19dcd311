"""Finds the exact Pareto front of n points, in O(n log n) time, or O(n log² n) for four scores.

A point is a column of scores, and lower is better. Equal points do not dominate each other.
"""

import numpy as np

from tradespace.native.equations import inline
from tradespace.native.primitives import integers_at
from tradespace.native.runtime.program import compiled

_INFINITE_RANK = 1 << 62


def front_among(scores: np.ndarray) -> np.ndarray:
    """The ascending indices of the non-dominated columns of `scores`, shaped (objectives, points).

    With three or four scores, the distinct points are sorted lexicographically, so that only an
    earlier point can dominate a later one.
    """
    if not scores.size:
        return np.zeros(0, np.int64)
    if len(scores) <= 2:
        return np.flatnonzero(_on_staircase(scores[0], scores[-1]))
    ranks = [_dense_ranks(row) for row in scores]
    lexical_rank, count = ranks[0], scores.shape[1]
    for rank in ranks[1:]:
        lexical_rank = (
            lexical_rank
            if lexical_rank.max() == count - 1
            else _dense_ranks(lexical_rank * count + rank)
        )
    distinct = np.empty(lexical_rank.max() + 1, np.int64)
    distinct[lexical_rank] = np.arange(count)
    rest = [rank[distinct] for rank in ranks[1:]]
    dominated = _dominated_in_3d(*rest) if rest[2:] else _dominated_in_2d(rest[0], rest[1], rest[1])
    return np.flatnonzero(~dominated[lexical_rank])


def _on_staircase(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Mask of the non-dominated points for two scores, from a sort and a running minimum."""
    order = np.argsort(first)
    first, second = first[order], second[order]
    rises = np.concatenate([[True], first[1:] != first[:-1]])
    least, group = np.minimum.accumulate(second), np.cumsum(rises) - 1
    # This is the running minimum at the end of each group of equal first scores.
    through = least[np.append(rises[1:], True)]
    allowed = np.where(through < np.concatenate([[np.inf], through[:-1]]), through, np.nan)
    kept = np.empty(order.size, bool)
    kept[order] = second == allowed[group]
    return kept


def _dense_ranks(values: np.ndarray) -> np.ndarray:
    """The rank of each value: consecutive integers from 0, with equal values sharing a rank."""
    order, ranks = np.argsort(values), np.empty(values.size, np.int64)
    ranks[order] = np.concatenate([[0], np.cumsum(np.diff(values[order]) != 0)])
    return ranks


def _dominated_in_3d(first: np.ndarray, second: np.ndarray, third: np.ndarray) -> np.ndarray:
    """Mask of the points for which an earlier point is no higher in all three ranks.

    This is the divide and conquer of Kung, Luccio and Preparata, done bottom-up. In blocks of
    doubling length, the later half is tested against the earlier half, in order of the first rank.
    """
    count = first.size
    alive = np.arange(count)
    for level in range((count - 1).bit_length()):
        block, later = alive >> (level + 1), alive >> level & 1
        order = np.argsort((block * (first.max() + 1) + first[alive]) * 2 + later)
        alive, later = alive[order], later[order] == 1
        # Each block is offset below the previous one, so no point in an earlier block can dominate
        # it and one sweep serves all the blocks.
        height = third[alive] - block[order] * (third.max() + 1)
        inserted, queried = (
            np.where(later, _INFINITE_RANK, height),
            np.where(later, height, -_INFINITE_RANK),
        )
        alive = alive[~_dominated_in_2d(second[alive], inserted, queried)]
    dominated = np.ones(count, bool)
    dominated[alive] = False
    return dominated


def _dominated_in_2d(ranks: np.ndarray, inserted: np.ndarray, queried: np.ndarray) -> np.ndarray:
    """Mask of each j with an i < j where ranks[i] ≤ ranks[j] and inserted[i] ≤ queried[j]."""
    tree, dominated = np.full(ranks.max() + 2, _INFINITE_RANK), np.empty(ranks.size, np.int64)
    arrays = (ranks, inserted, queried, tree, dominated)
    compiled(sweep_ranks)(*(array.ctypes.data for array in arrays), ranks.size, tree.size)
    return dominated != 0


@inline
def sweep_ranks(
    ranks: int, inserted: int, queried: int, tree: int, dominated: int, count: int, size: int
) -> None:
    """The compiled sweep of `_dominated_in_2d`. All arguments but the last two are addresses.

    `tree` is a Fenwick tree of the minimum value inserted at or below each rank.
    """
    least = integers_at(tree)
    for k in range(count):
        node, threshold, value = (
            integers_at(ranks)[k] + 1,
            integers_at(queried)[k],
            integers_at(inserted)[k],
        )
        below = node if threshold > -_INFINITE_RANK else 0
        while below and least[below] > threshold:
            below &= below - 1
        integers_at(dominated)[k] = below
        while not below and node < size and least[node] > value:
            least[node] = value
            node += node & -node
