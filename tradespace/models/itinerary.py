"""The stages that place a transfer's two ends, evaluating each distinct epoch once."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.needs import Needed
from tradespace.bodies.targets import STATE_WIDTH, Targets
from tradespace.errors import at
from tradespace.kernels.elementary import nearest_integer
from tradespace.native.equations import Vector, components, equation
from tradespace.native.primitives import doubles_at
from tradespace.native.stages import Stage, use


@equation("tof")
def flight_seconds(time_of_flight: float) -> float:
    """To the microsecond, as dates are."""
    return nearest_integer(time_of_flight * SECONDS_PER_DAY * 1e6) / 1e6


@equation("arrival")
def arrival_after(departure: float, tof: float) -> float:
    return departure + tof


@equation("tof", "time_of_flight")
def time_between(departure: float, arrival: float) -> tuple[float, float]:
    return arrival - departure, (arrival - departure) / SECONDS_PER_DAY


@equation("found")
def look_up(table: float, first_row: float, more_rows: float, column: float) -> Vector:
    cells = doubles_at(int(table))
    start = int((first_row + more_rows) * STATE_WIDTH + column)
    return cells[start], cells[start + 1], cells[start + 2]


def stages(targets: Targets) -> list[Stage]:
    """`origin_r`, `origin_v`, `origin_pole`, `origin_mu` and `origin_radius`; the same for
    `target`."""

    def placed(end: str, epoch: str) -> Stage:
        vectors = (n for part in ("r", "v", "pole") for n in components(f"{end}_{part}"))
        return Stage(partial(_place, targets), (end, epoch), tuple(vectors))

    return [
        *(
            Stage(partial(_constants, targets), (end,), (f"{end}_mu", f"{end}_radius"))
            for end in ("origin", "target")
        ),
        placed("origin", "departure"),
        placed("target", "arrival"),
        use(flight_seconds),
        Stage(
            partial(_tabulate, targets),
            ("target", "departure", "tof"),
            ("table", "first_row", "more_rows"),
        ),
        *(
            use(look_up, column=3.0 * index, found=f"target_{part}")
            for index, part in enumerate(("r", "v", "pole"))
        ),
        use(arrival_after),
        use(time_between),
    ]


def check_dates(targets: Targets, inputs: Mapping[str, np.ndarray]) -> None:
    departure = inputs["departure"]
    if "arrival" in inputs:
        key, arrivals = "arrival", Needed(inputs["arrival"])
    else:
        key, tof = "time_of_flight", inputs["time_of_flight"] * SECONDS_PER_DAY
        together = any(a > 1 and b > 1 for a, b in zip(departure.shape, tof.shape, strict=True))
        arrivals = Needed(departure + tof) if together else Needed(departure, tof)
    for end, name, needed in (
        ("origin", "departure", Needed(departure)),
        ("target", key, arrivals),
    ):
        with at("inputs", name):
            targets.check(np.unique(inputs[end]).astype(int), needed)


def _constants(targets: Targets, which: np.ndarray) -> tuple[np.ndarray, ...]:
    return targets.mu[which.astype(int)], targets.radius[which.astype(int)]


def _place(targets: Targets, which: np.ndarray, epochs: np.ndarray) -> tuple[np.ndarray, ...]:
    return tuple(np.moveaxis(targets.states(which.astype(int), epochs), -1, 0).copy())


def _tabulate(
    targets: Targets, which: np.ndarray, departure: np.ndarray, tof: np.ndarray
) -> tuple[np.ndarray, ...]:
    """A table of arrival states, and two terms whose sum is each cell's row in it.

    Where departures and flight times share a step, as whole days do, arrivals fall on one lattice,
    and nothing the size of the grid is ever built.
    """
    later, longer = departure - departure.min(), tof - tof.min()
    seconds = np.concatenate([departure.ravel(), tof.ravel()])
    step = np.gcd.reduce(np.concatenate([later.ravel(), longer.ravel()]).astype(np.int64)) or 1
    count = int((later.max() + longer.max()) // step) + 1
    distinct, position = np.unique(which.astype(int), return_inverse=True)
    cells = math.prod(np.broadcast_shapes(which.shape, departure.shape, tof.shape))
    if distinct.size * count < cells and np.all(seconds == np.rint(seconds)):
        lattice = departure.min() + tof.min() + step * np.arange(count)
        table = targets.states(distinct[:, None], lattice)
        first_row, more_rows = position.reshape(which.shape) * count + later / step, longer / step
    else:
        table = targets.states(which.astype(int), departure + tof)
        first_row, more_rows = np.arange(float(cells)).reshape(table.shape[:-1]), np.zeros(())
    # The address is stored in the table's own buffer, so that holding it keeps the table alive.
    buffer = np.append(table, 0.0)
    buffer[-1] = buffer.ctypes.data
    return buffer[-1:].reshape(()), first_row, more_rows
