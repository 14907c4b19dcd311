"""Evaluate SPK segments of types 1, 2, 3, 9, 13 and 21, as in NAIF's "SPK Required Reading".

SPICE is not used, because it is unsafe under threads and on a damaged file. An SPK has no checksum,
so each type checks that its records are continuous. Corrupt data raises ValueError. Epochs are TDB
seconds from J2000, and states are in km and km/s.
"""

from functools import cached_property
from typing import Any

import numpy as np

from tradespace.bodies.epochs import J2000_JULIAN_DATE, SECONDS_PER_DAY

_LARGEST_JUMP = 100.0  # km between records; in DE440 they meet to under a metre
_WIDEST_WINDOW = 32
_EPOCHS_PER_DIRECTORY_ENTRY = 100


class Segment:
    """A target's states about its centre from `start` to `stop`, in the segment's own frame."""

    def __init__(self, summary: Any) -> None:
        self.target, self.centre = int(summary.target), int(summary.center)
        self.frame, self.kind = int(summary.frame), int(summary.data_type)
        self.start, self.stop = float(summary.start_second), float(summary.end_second)
        self._summary = summary
        inside = 1 <= summary.start_i <= summary.end_i < summary.daf.free
        if not (inside and abs(self.start) < 1e15 and abs(self.stop) < 1e15):
            raise ValueError(f"its directory entry for NAIF {self.target} is corrupt")

    @cached_property
    def _words(self) -> np.ndarray:
        return self._summary.daf.map_array(self._summary.start_i, self._summary.end_i)

    def _count(self, back: int, most: float = 1e9) -> int:
        """Read and range-check the integer that is `back` words from the end of the segment."""
        value = self._words[-back] if self._words.size >= back else np.nan
        if not (0 <= value <= most and value == int(value)):
            raise ValueError(f"its records for NAIF {self.target} are corrupt")
        return int(value)

    def is_sound(self, first: float, last: float) -> bool:
        """Whether the records from `first` to `last` are well formed and continuous."""
        raise NotImplementedError

    def states(self, epochs: np.ndarray) -> np.ndarray:
        """The states at these epochs, of shape (n, 6)."""
        raise NotImplementedError

    def knots(self, first: float, last: float) -> np.ndarray:
        """The epochs at which one polynomial ends and the next begins, from `first` to `last`.

        Knots outside that interval may be included.
        """
        raise NotImplementedError


class Chebyshev(Segment):
    """SPK types 2 and 3: Chebyshev polynomials over intervals of equal length.

    An excerpt can claim dates for which it has no records, so the span is clipped to the records.
    """

    def __init__(self, summary: Any) -> None:
        super().__init__(summary)
        if self._words.size >= 4:
            begin, length, _, count = map(float, self._words[-4:])
            if length > 0 and count >= 0 and abs(begin) + length * count < 1e15:
                self.start = max(self.start, begin)
                self.stop = min(self.stop, begin + count * length) if count else -1e15

    def is_sound(self, first: float, last: float) -> bool:
        (begin, length), size, count = self._words[-4:-2], self._count(2), self._count(1)
        low, high = int((first - begin) // length) - 1, int((last - begin) // length) + 2
        used = np.arange(max(0, low), min(count, high))
        records = self._words[:-4].reshape(count, size)[used]
        terms = records[:, 2:].reshape(len(used), 3 if self.kind == 2 else 6, -1)[:, :3]
        starts, ends = terms @ (-1.0) ** np.arange(terms.shape[2]), terms.sum(axis=2)
        timed = np.allclose(records[:, 0], begin + (used + 0.5) * length, rtol=0, atol=1.0)
        covers = begin <= self.start and self.stop <= begin + count * length
        return bool(
            covers
            and timed
            and _are_continuous(ends[:-1], starts[1:])
            and np.isfinite(records).all()
        )

    def states(self, epochs: np.ndarray) -> np.ndarray:
        days, rest = np.divmod(epochs, SECONDS_PER_DAY)
        r, rate = self._summary.compute_and_differentiate(
            J2000_JULIAN_DATE + days, rest / SECONDS_PER_DAY
        )
        return (r if len(r) == 6 else np.concatenate([r, rate / SECONDS_PER_DAY])).T

    def knots(self, first: float, last: float) -> np.ndarray:
        begin, length = self._words[-4:-2]
        low, high = (np.clip((first, last), self.start, self.stop) - begin) // length
        return begin + length * np.arange(low - 1, high + 3)


class Differences(Segment):
    """SPK types 1 and 21: modified difference arrays, one for each step of an integrator.

    A record gives the acceleration as the polynomial Σ dⱼ·φⱼ(δ), where δ is the time from the
    record's epoch, g holds its past step sizes, φ₀ = 1 and φⱼ₊₁ = φⱼ·(δ + gⱼ₋₁)/gⱼ. Gauss-Legendre
    quadrature integrates this exactly, to give velocity and position.
    """

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray, int]:
        """The records, the final epoch of each, and the maximum number of terms in a record."""
        count, terms = self._count(1), 15 if self.kind == 1 else self._count(2, 64)
        size = 4 * terms + 11
        trailer = count // _EPOCHS_PER_DIRECTORY_ENTRY + (1 if self.kind == 1 else 2)
        if not count or not terms or self._words.size != count * (size + 1) + trailer:
            raise ValueError(f"its records for NAIF {self.target} are corrupt")
        ends = self._words[count * size : count * (size + 1)]
        return self._words[: count * size].reshape(count, size), ends, terms

    def is_sound(self, first: float, last: float) -> bool:
        records, ends, terms = self._tables
        low, high = np.searchsorted(ends, (first, last))
        used = np.arange(max(0, low - 1), min(len(ends), high + 2))
        orders = records[used, -3:]
        if not (np.all(np.diff(ends) >= 0) and np.all((orders >= 0) & (orders <= terms))):
            return False
        at_ends = self._evaluate(used, ends[used])
        at_starts = self._evaluate(used[1:], ends[used[:-1]])
        return bool(
            np.isfinite(at_ends).all() and _are_continuous(at_ends[:-1, :3], at_starts[:, :3])
        )

    def states(self, epochs: np.ndarray) -> np.ndarray:
        ends = self._tables[1]
        return self._evaluate(np.minimum(np.searchsorted(ends, epochs), len(ends) - 1), epochs)

    def knots(self, first: float, last: float) -> np.ndarray:
        return np.nextafter(self._tables[1], np.inf)  # A record includes its final epoch.

    def _evaluate(self, indices: np.ndarray, epochs: np.ndarray) -> np.ndarray:
        records, _, max_terms = self._tables
        record = records[indices].astype(float)
        elapsed, steps = epochs[:, None] - record[:, :1], record[:, 1 : max_terms + 1]
        r, v = (
            record[:, max_terms + 1 : max_terms + 7 : 2],
            record[:, max_terms + 2 : max_terms + 7 : 2],
        )
        terms, orders = (
            record[:, max_terms + 7 : 4 * max_terms + 7].reshape(-1, 3, max_terms),
            record[:, -3:],
        )
        nodes, weights = np.polynomial.legendre.leggauss(max_terms // 2 + 1)
        nodes, weights = 0.5 * (nodes + 1.0), 0.5 * weights
        basis = np.ones((len(record), len(nodes)))
        velocity_integral, position_integral = np.zeros_like(r), np.zeros_like(r)
        for j in range(int(orders.max(initial=0))):
            if j:
                step = np.where(j < orders.max(axis=1), steps[:, j - 1], 1.0)[:, None]
                basis *= (elapsed * nodes + (steps[:, j - 2, None] if j > 1 else 0.0)) / step
            used = j < orders
            velocity_integral += np.where(
                used, terms[:, :, j] * (basis * weights).sum(axis=1)[:, None], 0.0
            )
            position_weight = (basis * (weights * (1.0 - nodes))).sum(axis=1)[:, None]
            position_integral += np.where(used, terms[:, :, j] * position_weight, 0.0)
        return np.hstack(
            [r + elapsed * (v + elapsed * position_integral), v + elapsed * velocity_integral]
        )


class Samples(Segment):
    """SPK types 9 and 13: states at unevenly spaced epochs.

    Type 9 uses Lagrange interpolation of each component. Type 13 uses Hermite interpolation of the
    position, whose derivative gives the velocity.
    """

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray, int]:
        """The states, their epochs, and the number of states in an interpolation window."""
        count, window = self._count(1), self._count(2, _WIDEST_WINDOW) + 1
        trailer = (count - 1) // _EPOCHS_PER_DIRECTORY_ENTRY + 2
        if window > count or self._words.size != 7 * count + trailer:
            raise ValueError(f"its records for NAIF {self.target} are corrupt")
        return (
            self._words[: 6 * count].reshape(count, 6),
            self._words[6 * count : 7 * count],
            window,
        )

    def is_sound(self, first: float, last: float) -> bool:
        states, times, window = self._tables
        low, high = np.searchsorted(times, (first, last))
        used = slice(max(0, low - window), high + window)
        steps, r, v = np.diff(times[used])[:, None], states[used, :3], states[used, 3:]
        residual = np.abs(np.diff(r, axis=0) - 0.5 * (v[1:] + v[:-1]) * steps)
        allowed = _LARGEST_JUMP + steps * np.abs(v).max(initial=0.0)
        ordered = np.all(np.diff(times) > 0) and times[0] <= self.start + 1e-3
        return bool(ordered and np.all(residual <= allowed) and np.all(np.abs(v) < 1e4))

    def states(self, epochs: np.ndarray) -> np.ndarray:
        states, times, window = self._tables
        below = np.clip(np.searchsorted(times, epochs) - 1, 0, len(times) - 1)
        above = np.minimum(below + 1, len(times) - 1)
        # An even window straddles the epoch; an odd one is centred on the nearest state.
        nearer_above = (window % 2 == 1) & (times[above] - epochs <= epochs - times[below])
        start = np.clip(below + nearer_above - (window - 1) // 2, 0, len(times) - window)
        rows = start + np.arange(window)[:, None]
        offsets, values = (times[rows] - epochs)[..., None], states[rows].astype(float)
        if self.kind == 9:
            return _neville(offsets, values, None)[0]
        doubled = np.repeat(offsets, 2, axis=0), np.repeat(values[..., :3], 2, axis=0)
        return np.hstack(_neville(*doubled, values[..., 3:]))

    def knots(self, first: float, last: float) -> np.ndarray:
        _, times, window = self._tables
        return 0.5 * (times[1:] + times[:-1]) if window % 2 else times


def _neville(
    offsets: np.ndarray, values: np.ndarray, derivatives: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The value and derivative of the interpolating polynomial at offset 0, by Neville's method.

    The points lie along the first axis. For Hermite interpolation, `derivatives` has one entry for
    each point, and each point appears twice in `offsets` and `values`.
    """
    rates = np.zeros_like(values)
    for span in range(1, len(offsets)):
        low, high = offsets[:-span], offsets[span:]
        with np.errstate(invalid="ignore", divide="ignore"):
            difference = (values[1:] - values[:-1]) / (high - low)
            if span == 1 and derivatives is not None:
                difference[::2] = derivatives
            rate_difference = (rates[1:] - rates[:-1]) / (high - low) if span > 1 else 0.0
        values, rates = (
            values[:-1] - low * difference,
            rates[:-1] + difference - low * rate_difference,
        )
    return values[0], rates[0]


def _are_continuous(ends: np.ndarray, starts: np.ndarray) -> bool:
    return np.allclose(ends, starts, rtol=0, atol=_LARGEST_JUMP)


KINDS: dict[int, type[Segment]] = {
    1: Differences,
    2: Chebyshev,
    3: Chebyshev,
    9: Samples,
    13: Samples,
    21: Differences,
}
