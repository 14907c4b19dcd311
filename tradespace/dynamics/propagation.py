"""Propagate states, from Python on arrays or as a differentiable stage of a traced function."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tradespace.dynamics import collocation, layout, variational
from tradespace.dynamics.events import Event, locate
from tradespace.dynamics.forces import Force, add_forces, inertial_thrust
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

_BATCH_SIZE = 1 << 14  # arcs in one call to the integrator, which bounds its memory


class Oblate(NamedTuple):
    """A body whose J2 is modelled: its index, J2·R² in km², and its unit pole."""

    body: float = 0.0
    oblateness: float = 0.0
    pole: Vector = (0.0, 0.0, 1.0)


class Arc(NamedTuple):
    """An initial value problem. Each number may be an array, and all broadcast together.

    The state r, v is given at `start` seconds after `epoch`, relative to the body `start_centre`.
    The result is at `end` seconds, relative to the body `end_centre`. Bodies are indices into
    `gravity.NAMES`. Units are km, s and kg, in ICRF, and the epoch is TDB seconds from J2000.
    """

    epoch: Any
    start: Any
    end: Any
    start_centre: Any
    end_centre: Any
    r: Any
    v: Any
    mass: Any = 1.0
    oblate: tuple[Oblate, Oblate] = (Oblate(), Oblate())

    def columns(self) -> list[Any]:
        """The arc's numbers as a flat list, in the order of an arc in `layout`."""
        first, second = ((body, oblateness, *pole) for body, oblateness, pole in self.oblate)
        return [*self[:5], *self.r, *self.v, self.mass, *first, *second]


class Propagated(NamedTuple):
    """The result of `propagate`, for arcs of any shape (...).

    `state` is r and v, of shape (..., 6), and is NaN where the integration failed. `stm` is the
    state transition matrix ∂state/∂(initial state), of shape (..., 6, 6). `event` is the index of
    the event that ended the arc at `time`, or −1. `clearance` is the least distance from any body
    at the collocation nodes, in that body's radii.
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
        fields = [0, count, *(array.ctypes.data for array in arrays), address(add_forces, forces)]
        fields += [address(variational.advance, stm), address(locate, events)]
        self.parameters: list[np.ndarray] = []  # Each force's and event's, which may be changed.
        lists: tuple[Sequence[Force | Event], ...] = forces, events
        for parts in lists:
            parameters = [np.array(part.parameters, float) for part in parts]
            pairs = zip(parts, parameters, strict=True)
            table = np.array([(address(p.procedure), v.ctypes.data) for p, v in pairs], np.int64)
            arrays.append(table)
            self.parameters += parameters
            fields += [table.ctypes.data, len(parts)]
        context = np.array(fields, np.int64)
        context[layout.SELF] = self.address = context.ctypes.data
        self._kept_alive = [*arrays, context]

    def integrate_in_place(self, arcs: np.ndarray) -> None:
        self._integrate(self.address, arcs.ctypes.data, len(arcs), 0)

    def integrate_arcs(self, columns: Sequence[Any]) -> np.ndarray:
        """Integrate the arcs with these `Arc.columns`, and return their records on a new last axis.

        A record is an arc as `layout` describes it. Without the STM, it ends before the matrix.
        """
        width = layout.ARC_SIZE if self._stm else layout.STM
        records = np.empty((*np.broadcast(*columns).shape, width))
        for k, column in enumerate((*columns, self._stm)):
            records[..., k] = column
        records[..., layout.CLEARANCE :] = np.nan
        flat = records.reshape(-1, width)
        for first in range(0, len(flat), _BATCH_SIZE):
            rows = flat[first : first + _BATCH_SIZE]
            arcs = rows if self._stm else np.pad(rows, ((0, 0), (0, layout.ARC_SIZE - width)))
            self.integrate_in_place(arcs)
            rows[...] = arcs[:, :width]
        return records


def propagate(
    gravity: Gravity,
    arc: Arc,
    forces: Sequence[Force] = (),
    events: Sequence[Event] = (),
    stm: bool = False,
) -> Propagated:
    """Integrate each arc to its end time, or to the first of the `events` that occurs."""
    records = Context(gravity, forces, events, stm).integrate_arcs(arc.columns())
    matrix = records[..., layout.STM : layout.START_ACCELERATION]
    return Propagated(
        state=records[..., layout.R : layout.MASS],
        mass=records[..., layout.MASS],
        time=records[..., layout.END_TIME],
        event=records[..., layout.EVENT].astype(int) - 1,
        clearance=records[..., layout.CLEARANCE],
        stm=matrix.reshape(*records.shape[:-1], 6, 6).swapaxes(-1, -2) if stm else None,
    )


def fly_held_thrusts(
    mu: float,
    state: np.ndarray,
    mass: float,
    seconds: np.ndarray,
    thrusts: np.ndarray,
    flows: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The states and masses at these times, about one point mass.

    Each thrust, in kN, and each flow, in kg/s, is held from one of the times to the next.
    """
    context = Context(Gravity.of_one_body(mu), [inertial_thrust((0.0, 0.0, 0.0), 0.0)])
    rows = np.empty((len(seconds), 7))
    rows[0], arc = (*state, mass), np.zeros(layout.ARC_SIZE)
    for k, parameters in enumerate(np.column_stack([flows, thrusts])):
        context.parameters[0][:] = parameters
        arc[layout.START_TIME], arc[layout.END_TIME] = seconds[k : k + 2]
        arc[layout.R : layout.MASS + 1] = rows[k]
        context.integrate_in_place(arc[None])
        rows[k + 1] = arc[layout.R : layout.MASS + 1]
    return rows[:, :6], rows[:, 6]


def propagate_traced(system: SolarSystem, arc: Arc) -> tuple[Vector, Vector, float]:
    """Record a propagation in a traced graph. Returns the final r and v, and the clearance."""
    results = _recorded(system, arc)
    return results[:3], results[3:6], results[6]


def transition_matrix(system: SolarSystem, arc: Arc) -> list[tuple[Vector, Vector]]:
    """Record a propagation, and return its STM's six columns, each as a position and a velocity."""
    entries = _recorded(system, arc)[7:]
    return [(entries[k : k + 3], entries[k + 3 : k + 6]) for k in range(0, 36, 6)]


def _recorded(system: SolarSystem, arc: Arc) -> Any:
    names = (f"arc{k}" for k in _RESULTS)
    return with_numpy(_PropagationStage(system), *arc.columns(), gives=names)


_RESULTS = (*range(layout.R, layout.MASS), layout.CLEARANCE, *range(layout.STM, layout.ARC_SIZE))


def _state_tangent(
    inputs: list[Any], input_tangents: list[Any], outputs: list[Any]
) -> Iterator[Any]:
    """The tangent of the final state: δx = Φ·(δx₀ − ẋ₀·δt₀) + ẋ·δt, where Φ is the STM.

    `stm_columns` has the position half and then the velocity half of each of Φ's six columns.
    """
    d_epoch, d_start, d_end, *d_state = input_tangents
    vectors: list[Any] = [tuple(outputs[k : k + 3]) for k in range(7, len(outputs), 3)]
    *stm_columns, start_acceleration, end_acceleration = vectors
    start_rates: Any = tuple(inputs[layout.V : layout.MASS]), start_acceleration
    dr, dv = (
        combine(1.0, tuple(d_state[3 * k :][:3]), -(d_epoch + d_start), start_rates[k])
        for k in (0, 1)
    )
    end_rates: Any = tuple(outputs[3:6]), end_acceleration
    for k, rate in enumerate(end_rates):
        total = _add_product(
            _add_product((0.0, 0.0, 0.0), dr, *stm_columns[k:6:2]), dv, *stm_columns[6 + k :: 2]
        )
        yield from leaves(combine(1.0, total, d_epoch + d_end, rate))


@equation("total")
def _add_product(total: Vector, weights: Vector, a: Vector, b: Vector, c: Vector) -> Vector:
    """Add the product of the matrix with columns a, b, c and the vector `weights` to `total`."""
    return combine(
        1.0, combine(1.0, total, weights[0], a), 1.0, combine(weights[1], b, weights[2], c)
    )


@dataclass(frozen=True)
class _PropagationStage:
    """The integrator as a graph stage, differentiable by its times and its initial state."""

    system: SolarSystem
    __name__ = "propagate"
    rule = Rule((*range(layout.START_CENTRE), *range(layout.R, layout.MASS)), _state_tangent)

    @cached_property
    def _threads(self) -> threading.local:
        return threading.local()

    def __call__(self, *columns: np.ndarray) -> np.ndarray:
        if not hasattr(thread := self._threads, "context"):
            thread.context = Context(self.system.gravity, stm=True)
        return np.moveaxis(thread.context.integrate_arcs(columns), -1, 0).take(_RESULTS, axis=0)
