"""Interpolate a body's motion from a table of states."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tradespace import kernels
from tradespace.bodies.constants import BODIES
from tradespace.bodies.epochs import SECONDS_PER_DAY, epoch_text
from tradespace.bodies.needs import NeededEpochs, Span
from tradespace.bodies.series import bracketing
from tradespace.errors import note

_EPOCH_TOLERANCE = 1e-3  # seconds. Horizons prints its dates to a tenth of this.
_NOTED_ERROR = 1e-3  # km/s


@dataclass(frozen=True)
class Track:
    """A table of states about a central body whose GM is `mu`.

    `epochs` has shape (n,), in ascending TDB seconds from J2000. `rows` has shape (n, 6), in ICRF,
    km and km/s. Tracks are compared by `digest` in place of these arrays. `breaks` lists the rows
    that start a new segment, and interpolation never spans two segments.

    Between two rows, each row's conic is propagated and corrected by the cubic Hermite polynomial
    that takes it to the other row, in the manner of Encke's method. The two results are averaged. A
    cubic alone would need steps ten times shorter.
    """

    digest: str
    epochs: np.ndarray = field(compare=False)
    rows: np.ndarray = field(compare=False)
    breaks: tuple[int, ...] = ()
    mu: float = BODIES["sun"].mu

    def states(self, epochs: np.ndarray) -> np.ndarray:
        """The interpolated states, of shape (n, 6), with NaN outside the table's segments."""
        firsts, lasts = self._segments
        starts, stops = (
            self.epochs[firsts] - _EPOCH_TOLERANCE,
            self.epochs[lasts] + _EPOCH_TOLERANCE,
        )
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
        """The epochs between which the motion is smooth, from before `first` to after `last`."""
        starts, stops = (self.epochs[rows] for rows in self._segments)
        gaps = np.append(starts[1:] > stops[:-1], True)
        edges = (
            starts[np.roll(gaps, 1)] - _EPOCH_TOLERANCE,
            stops[gaps] + _EPOCH_TOLERANCE,
            (-1e15, 1e15),
        )
        return bracketing(np.unique(np.concatenate([self.epochs, *edges])), first, last)

    def nearest_epochs(self, epochs: np.ndarray) -> np.ndarray:
        """The distinct epochs of the rows that are nearest to these epochs."""
        middles = 0.5 * (self.epochs[1:] + self.epochs[:-1])
        return self.epochs[np.unique(np.searchsorted(middles, epochs))]

    @cached_property
    def _segments(self) -> tuple[np.ndarray, np.ndarray]:
        """The indices of the first and last rows of each segment."""
        return np.array([0, *self.breaks]), np.array([*self.breaks, len(self.epochs)]) - 1

    def check(self, name: str, needed: NeededEpochs) -> None:
        """Refuse dates outside the table, and note a step that is too long to interpolate well."""
        spans: list[Span] = []
        for start, stop in zip(*(self.epochs[rows] for rows in self._segments), strict=True):
            joined = spans and start - _EPOCH_TOLERANCE <= spans[-1][1]
            spans.append(
                (spans.pop()[0] if joined else start - _EPOCH_TOLERANCE, stop + _EPOCH_TOLERANCE)
            )
        needed.require(spans, name, "its table", "fetch a longer table")
        inaccurate = np.flatnonzero(self._errors > _NOTED_ERROR)
        for row in inaccurate[np.argsort(-self._errors[inaccurate])][:1000]:
            start, stop = self.epochs[row : row + 2]
            if needed.any_between(start + _EPOCH_TOLERANCE, stop - _EPOCH_TOLERANCE):
                note(
                    f"The rows of {name}'s table are {(stop - start) / SECONDS_PER_DAY:g} days "
                    f"apart, so after {epoch_text(start)} its interpolated velocity may be off by "
                    f"{1000 * self._errors[row]:.0f} m/s or more. Fetch it with a shorter step."
                )
                return

    @cached_property
    def _errors(self) -> np.ndarray:
        """An estimate of the velocity error, in km/s, in the step that follows each row.

        This is the part of the velocity residual that a constant perturbing acceleration does not
        explain.
        """
        rows = np.setdiff1d(np.arange(len(self.epochs)), self._segments[1])
        step, residual = self._residual(rows, rows + 1)
        errors = np.zeros(len(self.epochs))
        errors[rows] = np.linalg.norm(residual[:, 3:] - 2.0 * residual[:, :3] / step, axis=1)
        return np.nan_to_num(errors, nan=1e3)

    def _propagate(self, rows: np.ndarray, epochs: np.ndarray) -> np.ndarray:
        r, v, elapsed = self.rows[rows, :3], self.rows[rows, 3:], epochs - self.epochs[rows]
        return np.hstack(kernels.propagate(self.mu, r, v, elapsed))

    def _residual(self, rows: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The time from `rows` to `others`, and the states there minus two-body predictions."""
        step = self.epochs[others] - self.epochs[rows]
        return step[:, None], self.rows[others] - self._propagate(rows, self.epochs[others])

    def _from_row(self, rows: np.ndarray, others: np.ndarray, epochs: np.ndarray) -> np.ndarray:
        """Propagate from `rows`, and add the cubic correction that meets the states at `others`."""
        step, residual = self._residual(rows, others)
        s, dr, dv = (epochs - self.epochs[rows])[:, None] / step, residual[:, :3], residual[:, 3:]
        position_correction = s * s * ((3.0 - 2.0 * s) * dr + (s - 1.0) * step * dv)
        velocity_correction = s * (6.0 * (1.0 - s) * dr / step + (3.0 * s - 2.0) * dv)
        return self._propagate(rows, epochs) + np.hstack([position_correction, velocity_correction])
