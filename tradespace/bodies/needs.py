"""The epochs at which a study needs a body's state, and the check that a source covers them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tradespace.bodies.epochs import epoch_text
from tradespace.errors import StudyError, some

Span = tuple[float, float]


@dataclass(frozen=True)
class NeededEpochs:
    """The set of all sums of one of `epochs` and one of `delays`, which may be too many to list.

    Epochs are TDB seconds from J2000, and delays are seconds.
    """

    epochs: np.ndarray
    delays: np.ndarray = field(default_factory=lambda: np.zeros(1))

    @cached_property
    def first(self) -> float:
        return float(self.epochs.min() + self.delays.min())

    @cached_property
    def last(self) -> float:
        return float(self.epochs.max() + self.delays.max())

    def any_between(self, low: float, high: float) -> bool:
        """Whether any needed epoch lies strictly between `low` and `high`."""
        if high <= self.first or self.last <= low:
            return False
        few, many = sorted((self.epochs.ravel(), self.delays.ravel()), key=len)
        many = np.sort(many)
        inside = np.searchsorted(many, high - few, "left") - np.searchsorted(
            many, low - few, "right"
        )
        return bool(np.any(inside > 0))

    def require(self, spans: Sequence[Span], name: str, source: str, fix: str) -> None:
        """Refuse any needed epoch outside these ascending spans.

        The epochs may lie on both sides of a gap between spans, provided that none is inside it.
        """
        edges = [-np.inf, *(end for span in spans for end in span), np.inf]
        if any(map(self.any_between, edges[::2], edges[1::2])):
            asked = " to ".join(dict.fromkeys(map(epoch_text, (self.first, self.last))))
            covered = some([f"{epoch_text(start)} to {epoch_text(stop)}" for start, stop in spans])
            gaps = ", with gaps between" if len(spans) > 1 else ""
            raise StudyError(
                f"{name} is needed for {asked}, but {source} covers only {covered}{gaps}. "
                f"Change the dates, or {fix}."
            )
