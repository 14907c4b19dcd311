"""Where a transfer's bodies are on its dates, with each distinct date worked out once."""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.epochs import DATE, SECONDS_PER_DAY, to_seconds
from tradespace.bodies.needs import Needed
from tradespace.bodies.spk import over_de440
from tradespace.bodies.targets import PLANETS, STATE_WIDTH, Target, Targets
from tradespace.errors import at
from tradespace.kernels.elementary import nearest_integer
from tradespace.models.declaration import Setting
from tradespace.native.equations import Table, Vector, components, equation
from tradespace.native.tracing import with_numpy

_DE440_SPAN = np.array(["1550-01-01", "2650-01-22"], DATE)


class State(NamedTuple):
    """A body's position and velocity about the Sun, and its pole, in ICRF."""

    r: Vector
    v: Vector
    pole: Vector


class Traveller(NamedTuple):
    """A body that goes round the Sun: `which` indexes the study's `targets`."""

    targets: Targets
    which: float
    mu: float
    radius: float

    @classmethod
    def of(cls, setting: Setting, which: float) -> "Traveller":
        targets = setting.targets
        assert targets is not None
        constants = with_numpy(partial(_constants, targets), which, gives=("mu", "radius"))
        return cls(targets, which, *constants)

    @classmethod
    def earth(cls, setting: Setting) -> "Traveller":
        """Whether or not it is an end of the transfer."""
        body, files = PLANETS["earth"], over_de440(setting.ephemeris)
        return cls(Targets([Target(body, Ephemeris(399, files))]), 0.0, body.mu, body.radius)

    @property
    def oblateness(self) -> float:
        """J2 times the square of its reference radius."""
        return with_numpy(partial(_oblateness, self.targets), self.which, gives=("oblateness",))[0]

    @property
    def year(self) -> float:
        """In days."""
        return with_numpy(partial(_year, self.targets), self.which, gives=("year",))[0]

    def at(self, epoch: float) -> State:
        names = (name for vector in State._fields for name in components(vector))
        found = with_numpy(partial(_place, self.targets), self.which, epoch, gives=names)
        return State(found[:3], found[3:6], found[6:])

    def after(self, epoch: float, delay: float) -> State:
        """The same as `at` their sum, through a table, since many sums are one date."""
        names = "table", "first_row", "more_rows"
        found = with_numpy(partial(_tabulate, self.targets), self.which, epoch, delay, gives=names)
        table, first_row, more_rows = found
        return State(*(look_up(table, first_row, more_rows, column) for column in (0.0, 3.0, 6.0)))


@equation("flight")
def flight_seconds(time_of_flight: float) -> float:
    """To the microsecond, as dates are."""
    return nearest_integer(time_of_flight * SECONDS_PER_DAY * 1e6) / 1e6


@equation("date")
def later(date: float, seconds: float) -> float:
    """To the microsecond, so that one date has the same bits by whichever legs it is reached."""
    total = date + seconds
    whole = nearest_integer(total)
    return whole + nearest_integer((total - whole) * 1e6) / 1e6


@equation("found")
def look_up(table: Table, first_row: float, more_rows: float, column: float) -> Vector:
    start = int((first_row + more_rows) * STATE_WIDTH + column)
    return table[start], table[start + 1], table[start + 2]


def check_dates(targets: Targets, inputs: Mapping[str, np.ndarray]) -> None:
    key = "arrival" if "arrival" in inputs else "time_of_flight"
    for end, name, needed in (
        ("origin", "departure", Needed(inputs["departure"])),
        ("target", key, arrivals(inputs)),
    ):
        with at("inputs", name):
            targets.check(np.unique(inputs[end]).astype(int), needed)


def sees_earth(dates: Needed) -> bool:
    """Whether DE440 can place Earth at all of these."""
    first, last = to_seconds(_DE440_SPAN)
    return bool(first <= dates.first and dates.last <= last)


def arrivals(inputs: Mapping[str, np.ndarray]) -> Needed:
    if "arrival" in inputs:
        return Needed(inputs["arrival"])
    departure, tof = inputs["departure"], inputs["time_of_flight"] * SECONDS_PER_DAY
    together = any(a > 1 and b > 1 for a, b in zip(departure.shape, tof.shape, strict=True))
    return Needed(departure + tof) if together else Needed(departure, tof)


def _constants(targets: Targets, which: np.ndarray) -> tuple[np.ndarray, ...]:
    return targets.mu[which.astype(int)], targets.radius[which.astype(int)]


def _oblateness(targets: Targets, which: np.ndarray) -> tuple[np.ndarray]:
    bodies = (target.body for target in targets.members)
    return (np.array([(b.j2 or 0.0) * b.j2_radius**2 for b in bodies])[which.astype(int)],)


def _year(targets: Targets, which: np.ndarray) -> tuple[np.ndarray]:
    return (targets.years[which.astype(int)],)


def _place(targets: Targets, which: np.ndarray, epochs: np.ndarray) -> tuple[np.ndarray, ...]:
    return tuple(np.moveaxis(targets.states(which.astype(int), epochs), -1, 0).copy())


def _tabulate(
    targets: Targets, which: np.ndarray, departure: np.ndarray, tof: np.ndarray
) -> tuple[np.ndarray, ...]:
    """A table of arrival states, and two terms whose sum is each cell's row in it.

    Where departures and flight times share a step, as whole days do, arrivals fall on one lattice,
    and nothing the size of the grid is ever built.
    """
    cells = math.prod(np.broadcast_shapes(which.shape, departure.shape, tof.shape))
    if cells in (departure.size, tof.size):
        return _listed(targets, which, departure + tof)
    since, longer = departure - departure.min(), tof - tof.min()
    seconds = np.concatenate([departure.ravel(), tof.ravel()])
    step = np.gcd.reduce(np.concatenate([since.ravel(), longer.ravel()]).astype(np.int64)) or 1
    count = int((since.max() + longer.max()) // step) + 1
    distinct, position = np.unique(which.astype(int), return_inverse=True)
    if distinct.size * count < cells and np.all(seconds == np.rint(seconds)):
        lattice = departure.min() + tof.min() + step * np.arange(count)
        table = targets.states(distinct[:, None], lattice)
        return table, position.reshape(which.shape) * count + since / step, longer / step
    return _listed(targets, which, departure + tof)


def _listed(targets: Targets, which: np.ndarray, epochs: np.ndarray) -> tuple[np.ndarray, ...]:
    table = targets.states(which.astype(int), epochs)
    rows = np.arange(float(table.size // STATE_WIDTH)).reshape(table.shape[:-1])
    return table, rows, np.zeros(())
