"""Exact summation of rows of floats, by error-free transformations.

A sum is held as an expansion: a short row of floats whose exact total is the sum. It is not rounded
until the end, so it does not depend on the order of the terms.
"""

import math

import numpy as np

LARGEST = 1e140  # Terms up to this size keep a sum of squares finite.


def exact(terms: np.ndarray) -> np.ndarray:
    """The exact sum of each row of `terms`, as an expansion shaped (rows, components).

    Each pass extracts as many leading bits of every term as can be added without rounding.
    """
    rest, parts = np.array(terms), [np.zeros(len(terms))]
    headroom, leading = 2.0 ** (rest.shape[1].bit_length() + 1), np.empty_like(rest)
    while (largest := np.maximum(rest.max(axis=1), -rest.min(axis=1))).any():
        grid = np.ldexp(headroom, np.frexp(largest)[1])[:, None]
        np.subtract(np.add(rest, grid, out=leading), grid, out=leading)
        rest -= leading
        parts.append(leading.sum(axis=1))
    return np.column_stack(parts[1:] or parts)


def joined(*sums: np.ndarray) -> np.ndarray:
    """The exact sum of several expansions, as one expansion."""
    return exact(np.hstack(sums))


def product(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The product a·b as its rounded value and the exact rounding error, by Dekker's method."""
    (a_high, a_low), rounded = _split(a), a * b
    b_high, b_low = (a_high, a_low) if b is a else _split(b)
    return rounded, ((a_high * b_high - rounded) + a_high * b_low + a_low * b_high) + a_low * b_low


def _split(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split floats into high and low halves whose products are exact (Veltkamp's splitting)."""
    scaled = values * (2.0**27 + 1.0)
    high = scaled - (scaled - values)
    return high, values - high


def rounded(*sums: np.ndarray) -> np.ndarray:
    """The total of several expansions, rounded to one float per row and shaped (rows, 1)."""
    return np.array([[math.fsum(row)] for row in np.hstack(sums).tolist()])


def mean_and_deviation(
    count: np.ndarray, total: np.ndarray, squares: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's mean and population standard deviation, from the expansions of Σx and Σx².

    Rounding is left to the end, so there is no cancellation error. The deviation is 0 if `squares`
    is None.
    """
    n = np.maximum(count, 1).astype(float)[:, None]
    mean = rounded(total) / n
    mean += rounded(total, *product(-n, mean)) / n
    if squares is None:
        return mean[:, 0], np.zeros(len(n))
    # Σ(x − m)² = Σx² − m·Σx − m·Σ(x − m), and the true mean is Σ(x − m)/n beyond m.
    residual = joined(total, *product(-n, mean))
    centred_squares = rounded(squares, *product(-mean, total), *product(-mean, residual))
    return mean[:, 0], np.sqrt(np.maximum(centred_squares - rounded(residual) ** 2 / n, 0.0) / n)[
        :, 0
    ]
