"""Operations on the rows of arrays that share a key."""

from collections.abc import Sequence

import numpy as np


def distinct(keys: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return one row for each distinct set of keys, sorted, and the index of each row's set."""
    order = np.lexsort(keys[::-1])
    new = starts_of_runs([key[order] for key in keys])
    which = np.empty(order.size, np.int64)
    which[order] = np.cumsum(new) - 1
    return order[new], which


def starts_of_runs(keys: Sequence[np.ndarray]) -> np.ndarray:
    """Mask of the rows at which any of some sorted keys changes, the first row included."""
    new = np.ones(keys[0].size, bool)
    new[1:] = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return new


def minimum_by(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The minimum value in each of `count` groups, or infinity for an empty group."""
    least = np.full(count, np.inf)
    np.minimum.at(least, groups, values)
    return least


def expand_ranges(first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List every integer of some half-open ranges, as the index of its range and its value."""
    counts = last - first
    owners = np.repeat(np.arange(counts.size), counts)
    return owners, np.arange(owners.size) + (last - counts.cumsum())[owners]
