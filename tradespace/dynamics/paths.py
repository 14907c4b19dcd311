"""A leg that has been solved, and its states at any date."""

from typing import NamedTuple

import numpy as np

from tradespace.bodies.epochs import to_seconds
from tradespace.dynamics.gravity import Gravity

_SECOND = np.timedelta64(1, "s")


class Point(NamedTuple):
    """A position and velocity about a body, which is given by its place among the forces."""

    body: int
    date: np.datetime64
    state: np.ndarray


class FlownLeg(NamedTuple):
    """It is flown from each end to where they `meet`, and may `burn` there."""

    start: Point
    end: Point
    meet: np.datetime64
    burn: np.ndarray

    def states(
        self, gravity: Gravity, dates: np.ndarray, centre: int, burnt: bool = False
    ) -> np.ndarray:
        """At the date where the halves meet, it has `burnt` or is about to."""
        late = dates >= self.meet if burnt else dates > self.meet
        first = np.where(late, (self.end.date - self.start.date) / _SECOND, 0.0)
        about = np.where(late, self.end.body, self.start.body)
        states = np.where(late[..., None], self.end.state, self.start.state)
        offsets = (dates - self.start.date) / _SECOND
        return gravity.fly(to_seconds(self.start.date), first, offsets, about, centre, states)
