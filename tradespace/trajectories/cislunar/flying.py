"""The integrator and vector algebra, for states whose components are along the first axis."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tradespace.dynamics import layout
from tradespace.dynamics.events import Event
from tradespace.dynamics.gravity import Gravity
from tradespace.dynamics.propagation import Arc, Context


class Flown(NamedTuple):
    """The ends of some arcs. `stm` is (6, 6, arcs), and `event` is −1 if none ended an arc."""

    state: np.ndarray
    time: np.ndarray
    event: np.ndarray
    clearance: np.ndarray
    stm: np.ndarray
    start_acceleration: np.ndarray


class Integrator:
    """Flies arcs under one gravity, up to any of some events."""

    def __init__(self, gravity: Gravity, events: Sequence[Event] = (), stm: bool = False) -> None:
        self._context = Context(gravity, events=events, stm=stm)

    def fly(
        self, epoch: Any, times: tuple[Any, Any], centres: tuple[int, int], state: Any
    ) -> Flown:
        """Fly states between two times after an epoch, and from one centre to another."""
        arc = Arc(epoch, *times, *centres, state[:3], state[3:])
        ended = np.moveaxis(self._context.integrate_arcs(arc.columns()), -1, 0)
        stm = ended[layout.STM : layout.START_ACCELERATION]
        return Flown(
            ended[layout.R : layout.MASS],
            ended[layout.END_TIME],
            ended[layout.EVENT] - 1.0,
            ended[layout.CLEARANCE],
            stm.reshape(6, 6, -1).swapaxes(0, 1) if len(stm) else stm,
            ended[layout.START_ACCELERATION : layout.END_ACCELERATION],
        )

    def state_of(self, body: int, centre: int, epoch: Any, seconds: Any) -> np.ndarray:
        return self.fly(epoch, (seconds, seconds), (body, centre), np.zeros(6)).state


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.array(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )


def length(a: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(a, a))


def unit(a: np.ndarray) -> np.ndarray:
    return a / length(a)


def rotating_axes(state: np.ndarray) -> np.ndarray:
    """The radial, transverse and normal unit vectors of an orbit, as (axis, component, ...)."""
    x, z = unit(state[:3]), unit(cross(state[:3], state[3:]))
    return np.array([x, cross(z, x), z])


def solved(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve (n, n, cells) systems for (n, k, cells) right sides. A singular one gives NaN."""
    a, b = np.moveaxis(matrices, -1, 0), np.moveaxis(right, -1, 0)
    is_sound = np.isfinite(a).all(axis=(1, 2))
    is_sound[is_sound] = np.linalg.det(a[is_sound]) != 0.0
    found = np.full(b.shape, np.nan)
    found[is_sound] = np.linalg.solve(a[is_sound], b[is_sound])
    return np.moveaxis(found, 0, -1)
