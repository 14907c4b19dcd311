"""A body that follows a table of its states."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tradespace import kernels
from tradespace.bodies.constants import BODIES
from tradespace.bodies.epochs import SECONDS_PER_DAY, epoch_text
from tradespace.bodies.needs import Needed, Span
from tradespace.bodies.series import bracketing
from tradespace.errors import note

_ON_A_ROW = 1e-3  # seconds: Horizons prints its dates to a tenth of this
_NOTED_ERROR = 1e-3  # km/s


@dataclass(frozen=True)
class Track:
    """ICRF `rows` at rising `epochs`, about a centre whose GM is `mu`.

    Two tracks with one `digest` are the same. Each of
    the `breaks` is a row that starts a segment, and no state is drawn from two segments.

    Between two rows, the body is on the conic of each plus the cubic that takes it to the other
    (Encke's idea), and the two are averaged. A cubic alone would need steps ten times shorter.
    """

    digest: str
    epochs: np.ndarray = field(compare=False)
    rows: np.ndarray = field(compare=False)
    breaks: tuple[int, ...] = ()
    mu: float = BODIES["sun"].mu

    def states(self, epochs: np.ndarray) -> np.ndarray:
        firsts, lasts = self._segments
        starts, stops = self.epochs[firsts] - _ON_A_ROW, self.epochs[lasts] + _ON_A_ROW
        segment = np.searchsorted(np.maximum(starts[1:], self.epochs[lasts[:-1]]), epochs, "right")
        before = np.searchsorted(self.epochs, epochs, "right") - 1
        before = np.clip(before, firsts[segment], lasts[segment] - 1)
        states = 0.5 * (
            self._from_row(before, before + 1, epochs) + self._from_row(before + 1, before, epochs)
        )
        for row in (before, before + 1):
            exact = epochs == self.epochs[row]
            states[exact] = self.rows[row[exact]]
        states[(epochs < starts[segment]) | (epochs > stops[segment])] = np.nan
        return states

    def knots(self, first: float, last: float) -> np.ndarray:
        starts, stops = (self.epochs[rows] for rows in self._segments)
        gaps = np.append(starts[1:] > stops[:-1], True)
        edges = starts[np.roll(gaps, 1)] - _ON_A_ROW, stops[gaps] + _ON_A_ROW, (-1e15, 1e15)
        return bracketing(np.unique(np.concatenate([self.epochs, *edges])), first, last)

    def nearest_epochs(self, epochs: np.ndarray) -> np.ndarray:
        middles = 0.5 * (self.epochs[1:] + self.epochs[:-1])
        return self.epochs[np.unique(np.searchsorted(middles, epochs))]

    @cached_property
    def _segments(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and last row of each."""
        return np.array([0, *self.breaks]), np.array([*self.breaks, len(self.epochs)]) - 1

    def check(self, name: str, needed: Needed) -> None:
        spans: list[Span] = []
        for start, stop in zip(*(self.epochs[rows] for rows in self._segments), strict=True):
            joined = spans and start - _ON_A_ROW <= spans[-1][1]
            spans.append((spans.pop()[0] if joined else start - _ON_A_ROW, stop + _ON_A_ROW))
        needed.require(spans, name, "its table", "fetch a longer table")
        doubtful = np.flatnonzero(self._errors > _NOTED_ERROR)
        for row in doubtful[np.argsort(-self._errors[doubtful])][:1000]:
            start, stop = self.epochs[row : row + 2]
            if needed.any_between(start + _ON_A_ROW, stop - _ON_A_ROW):
                note(
                    f"The rows of {name}'s table are {(stop - start) / SECONDS_PER_DAY:g} days "
                    f"apart, so after {epoch_text(start)} its interpolated velocity may be off by "
                    f"{1000 * self._errors[row]:.0f} m/s or more. Fetch it with a shorter step."
                )
                return

    @cached_property
    def _errors(self) -> np.ndarray:
        """For each step, the change of velocity that a steady pull does not explain."""
        rows = np.setdiff1d(np.arange(len(self.epochs)), self._segments[1])
        step, miss = self._miss(rows, rows + 1)
        errors = np.zeros(len(self.epochs))
        errors[rows] = np.linalg.norm(miss[:, 3:] - 2.0 * miss[:, :3] / step, axis=1)
        return np.nan_to_num(errors, nan=1e3)

    def _coast(self, rows: np.ndarray, epochs: np.ndarray) -> np.ndarray:
        r, v, elapsed = self.rows[rows, :3], self.rows[rows, 3:], epochs - self.epochs[rows]
        return np.hstack(kernels.propagate(self.mu, r, v, elapsed))

    def _miss(self, rows: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        step = self.epochs[others] - self.epochs[rows]
        return step[:, None], self.rows[others] - self._coast(rows, self.epochs[others])

    def _from_row(self, rows: np.ndarray, others: np.ndarray, epochs: np.ndarray) -> np.ndarray:
        step, miss = self._miss(rows, others)
        s, dr, dv = (epochs - self.epochs[rows])[:, None] / step, miss[:, :3], miss[:, 3:]
        offset = s * s * ((3.0 - 2.0 * s) * dr + (s - 1.0) * step * dv)
        drift = s * (6.0 * (1.0 - s) * dr / step + (3.0 * s - 2.0) * dv)
        return self._coast(rows, epochs) + np.hstack([offset, drift])
