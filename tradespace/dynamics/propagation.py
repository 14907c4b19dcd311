"""Propagates states: from Python on arrays, or as a differentiable stage of a traced function."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tradespace.dynamics import collocation, layout, variational
from tradespace.dynamics.events import Event, locate
from tradespace.dynamics.forces import Force, add_forces
from tradespace.dynamics.gravity import Gravity, SolarSystem
from tradespace.dynamics.integrator import integrate
from tradespace.native.codegen.cache import address_of
from tradespace.native.codegen.loops import procedure
from tradespace.native.equations import Function, Vector, equation
from tradespace.native.lanes import WIDTH, aligned
from tradespace.native.runtime.program import compiled
from tradespace.native.tracing.derivatives import Rule
from tradespace.native.tracing.recorder import leaves, with_numpy
from tradespace.numerics.vectors import combine

_AT_ONCE = 1 << 14  # arcs, which bounds the memory


class Oblate(NamedTuple):
    """A body whose J2 acts: its index, J2 times a radius squared in km², and its pole."""

    body: float = 0.0
    oblateness: float = 0.0
    pole: Vector = (0.0, 0.0, 1.0)


class Arc(NamedTuple):
    """An initial value problem. Each number may be an array, and all broadcast together.

    The state r, v is at `first` seconds after the `epoch`, relative to the body `about`. It is
    wanted at `last` seconds, relative to the body `wanted`. Units are km, s and kg, in ICRF.
    """

    epoch: Any
    first: Any
    last: Any
    about: Any
    wanted: Any
    r: Any
    v: Any
    mass: Any = 1.0
    oblate: tuple[Oblate, Oblate] = (Oblate(), Oblate())

    def columns(self) -> list[Any]:
        """Its numbers, in the order that `layout` gives them."""
        first, second = ((body, size, *pole) for body, size, pole in self.oblate)
        return [*self[:5], *self.r, *self.v, self.mass, *first, *second]


class Propagated(NamedTuple):
    """`state` has r and v on its last axis, and `stm` is ∂state/∂(first state) on its last two.

    `event` is the index of the event that ended the arc at `time`, or −1. `clearance` is the
    arc's least distance from any body, in that body's radii.
    """

    state: np.ndarray
    mass: np.ndarray
    time: np.ndarray
    event: np.ndarray
    clearance: np.ndarray
    stm: np.ndarray | None


class Context:
    """The integrator's memory, for one thread. Only the procedures that it needs are compiled."""

    def __init__(
        self,
        gravity: Gravity,
        forces: Sequence[Force] = (),
        events: Sequence[Event] = (),
        stm: bool = False,
    ) -> None:
        def address(function: Function, needed: object = True) -> int:
            return address_of(procedure(function)) if needed else 0

        count, self._stm, self._integrate = len(gravity.rows), stm, compiled(integrate)
        arrays = [gravity.table, gravity.rows.copy(), collocation.weights()]
        arrays += [aligned(3 * count, WIDTH), aligned(layout.STEP_ROWS, WIDTH)]
        fields = [0, count, *(each.ctypes.data for each in arrays), address(add_forces, forces)]
        fields += [address(variational.advance, stm), address(locate, events)]
        lists: tuple[Sequence[Force | Event], ...] = forces, events
        for parts in lists:
            parameters = [np.array(part.parameters, float) for part in parts]
            pairs = zip(parts, parameters, strict=True)
            table = np.array([(address(p.procedure), v.ctypes.data) for p, v in pairs], np.int64)
            arrays += [*parameters, table]
            fields += [table.ctypes.data, len(parts)]
        context = np.array(fields, np.int64)
        context[layout.SELF] = self.address = context.ctypes.data
        self._kept_alive = [*arrays, context]

    def integrated(self, columns: Sequence[Any]) -> np.ndarray:
        """Each arc's record, on a new last axis. Without the STM, it stops short of that."""
        kept = layout.ARC if self._stm else layout.STM
        found = np.empty((*np.broadcast(*columns).shape, kept))
        for k, column in enumerate((*columns, self._stm)):
            found[..., k] = column
        found[..., layout.CLEARANCE :] = np.nan
        flat = found.reshape(-1, kept)
        for first in range(0, len(flat), _AT_ONCE):
            rows = flat[first : first + _AT_ONCE]
            arcs = rows if self._stm else np.pad(rows, ((0, 0), (0, layout.ARC - kept)))
            self._integrate(self.address, arcs.ctypes.data, len(arcs), 0)
            rows[...] = arcs[:, :kept]
        return found


def propagate(
    gravity: Gravity,
    arc: Arc,
    forces: Sequence[Force] = (),
    events: Sequence[Event] = (),
    stm: bool = False,
) -> Propagated:
    """Integrate to the arc's last time, or to the first of the `events`."""
    found = Context(gravity, forces, events, stm).integrated(arc.columns())
    matrix = found[..., layout.STM : layout.FIRST_ACCELERATION]
    return Propagated(
        state=found[..., layout.R : layout.MASS],
        mass=found[..., layout.MASS],
        time=found[..., layout.LAST],
        event=found[..., layout.EVENT].astype(int) - 1,
        clearance=found[..., layout.CLEARANCE],
        stm=matrix.reshape(*found.shape[:-1], 6, 6).swapaxes(-1, -2) if stm else None,
    )


def traced(system: SolarSystem, arc: Arc) -> tuple[Vector, Vector, float]:
    """While tracing: an arc's last position and velocity, and its clearance."""
    found = with_numpy(_Stage(system), *arc.columns(), gives=(f"arc{k}" for k in _RESULTS))
    return found[:3], found[3:6], found[6]


_RESULTS = (*range(layout.R, layout.MASS), layout.CLEARANCE, *range(layout.STM, layout.ARC))


def _state_tangent(inputs: list[Any], changes: list[Any], outputs: list[Any]) -> Iterator[Any]:
    """δx = Φ·(δx₀ − ẋ₀·δt₀) + ẋ·δt."""
    epoch, first, last, *state = changes
    vectors: list[Any] = [tuple(outputs[k : k + 3]) for k in range(7, len(outputs), 3)]
    *columns, first_acceleration, last_acceleration = vectors
    start_rates: Any = tuple(inputs[layout.V : layout.MASS]), first_acceleration
    r, v = (
        combine(1.0, tuple(state[3 * k :][:3]), -(epoch + first), start_rates[k]) for k in (0, 1)
    )
    end_rates: Any = tuple(outputs[3:6]), last_acceleration
    for k, rate in enumerate(end_rates):
        total = _added(_added((0.0, 0.0, 0.0), r, *columns[k:6:2]), v, *columns[6 + k :: 2])
        yield from leaves(combine(1.0, total, epoch + last, rate))


@equation("total")
def _added(total: Vector, weights: Vector, a: Vector, b: Vector, c: Vector) -> Vector:
    """The total, plus a matrix of three columns times a vector."""
    return combine(
        1.0, combine(1.0, total, weights[0], a), 1.0, combine(weights[1], b, weights[2], c)
    )


@dataclass(frozen=True)
class _Stage:
    """The integrator as a stage. Its last state has derivatives by the first, and by the times."""

    system: SolarSystem
    __name__ = "propagate"
    rule = Rule((*range(layout.ABOUT), *range(layout.R, layout.MASS)), _state_tangent)

    @cached_property
    def _threads(self) -> threading.local:
        return threading.local()

    def __call__(self, *columns: np.ndarray) -> np.ndarray:
        if not hasattr(own := self._threads, "context"):
            own.context = Context(self.system.gravity, stm=True)
        return np.moveaxis(own.context.integrated(columns), -1, 0).take(_RESULTS, axis=0)
