"""The stages that place a transfer's two ends, evaluating each distinct epoch once."""

import math
from functools import partial

import numpy as np

from tradespace.bodies.constants import SECONDS_PER_DAY
from tradespace.bodies.targets import STATE_WIDTH, states
from tradespace.kernels.elementary import nearest_integer
from tradespace.models.declaration import Setting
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


def stages(setting: Setting) -> list[Stage]:
    """`origin_r`, `origin_v`, `origin_pole`, `origin_mu` and `origin_radius`; the same for
    `target`."""

    def placed(end: str, epoch: str) -> Stage:
        vectors = (n for part in ("r", "v", "pole") for n in components(f"{end}_{part}"))
        return Stage(partial(_place, setting), (end, epoch), tuple(vectors))

    return [
        *(
            Stage(partial(_constants, setting), (end,), (f"{end}_mu", f"{end}_radius"))
            for end in ("origin", "target")
        ),
        placed("origin", "departure"),
        placed("target", "arrival"),
        use(flight_seconds),
        Stage(
            partial(_tabulate, setting),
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


def _constants(setting: Setting, which: np.ndarray) -> tuple[np.ndarray, ...]:
    table = np.array([(target.mu, target.radius) for target in setting.targets])
    return table[which.astype(int), 0], table[which.astype(int), 1]


def _table(
    setting: Setting, which: np.ndarray, epochs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The states of each distinct pair of target and epoch, and every pair's row among them."""
    which, epochs = np.broadcast_arrays(which, epochs)
    rows, blocks, count = np.empty(epochs.shape, int), [], 0
    for index, target in enumerate(setting.targets):
        if (chosen := which == index).any():
            distinct, inverse = np.unique(epochs[chosen], return_inverse=True)
            rows[chosen] = count + inverse
            blocks.append(states(target, distinct, setting.body.mu, setting.ephemeris))
            count += distinct.size
    return np.concatenate(blocks), rows


def _place(setting: Setting, which: np.ndarray, epochs: np.ndarray) -> tuple[np.ndarray, ...]:
    table, rows = _table(setting, which, epochs)
    return tuple(column[rows] for column in table.T)


def _tabulate(
    setting: Setting, which: np.ndarray, departure: np.ndarray, tof: np.ndarray
) -> tuple[np.ndarray, ...]:
    """A table of arrival states, and two terms whose sum is each cell's row in it.

    Where departures and flight times share a step, as whole days do, arrivals fall on one lattice,
    and nothing the size of the grid is ever built.
    """
    later, longer = departure - departure.min(), tof - tof.min()
    seconds = np.concatenate([departure.ravel(), tof.ravel()])
    step = np.gcd.reduce(np.concatenate([later.ravel(), longer.ravel()]).astype(np.int64)) or 1
    count = int((later.max() + longer.max()) // step) + 1
    cells = math.prod(np.broadcast_shapes(departure.shape, tof.shape))
    if count < cells and np.all(seconds == np.rint(seconds)):
        lattice = departure.min() + tof.min() + step * np.arange(count)
        distinct, position = np.unique(which, return_inverse=True)
        table, _ = _table(setting, distinct[:, None], lattice)
        first_row, more_rows = position.reshape(which.shape) * count + later / step, longer / step
    else:
        table, rows = _table(setting, which, departure + tof)
        first_row, more_rows = rows.astype(float), np.zeros(())
    # The address is stored in the table's own buffer, so that holding it keeps the table alive.
    buffer = np.append(table, 0.0)
    buffer[-1] = buffer.ctypes.data
    return buffer[-1:].reshape(()), first_row, more_rows
