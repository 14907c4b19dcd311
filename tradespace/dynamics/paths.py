"""A leg that has been solved, and its states at any date."""

from typing import NamedTuple

import numpy as np

from tradespace.bodies.epochs import to_seconds
from tradespace.dynamics.gravity import MOON, Gravity

_SECOND = np.timedelta64(1, "s")
# How far, in km, a solution may miss its target when it is propagated from its first state.
LUNAR_MISS, PLANETARY_MISS = 0.05, 10.0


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

    def arrival_miss(self, gravity: Gravity) -> float:
        """Propagate the first state through the burn, and return its distance from the last, km."""
        start, end = self.start, self.end
        epoch = to_seconds(start.date)
        meet, last = ((date - start.date) / _SECOND for date in (self.meet, end.date))
        state = gravity.fly(epoch, 0.0, meet, start.body, end.body, start.state)
        state[3:] += self.burn
        state = gravity.fly(epoch, meet, last, end.body, end.body, state)
        return float(np.linalg.norm(state[:3] - end.state[:3]))

    def arrives(self, gravity: Gravity) -> bool:
        lunar = MOON in (self.start.body, self.end.body)
        return self.arrival_miss(gravity) <= (LUNAR_MISS if lunar else PLANETARY_MISS)
