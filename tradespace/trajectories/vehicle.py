"""A launch vehicle's performance: the mass that it launches, against C3 and optionally DLA."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tradespace.native.equations import equation
from tradespace.native.tracing.recorder import with_numpy
from tradespace.numerics.elementary import NAN

_ROUNDING = 1e-12  # the allowance past either end of the data, in C3 or DLA


class Curve(NamedTuple):
    """The launch mass in kg against C3 in km²/s², at one DLA in degrees."""

    dla: float
    c3: tuple[float, ...]
    mass: tuple[float, ...]

    def at(self, c3: np.ndarray) -> np.ndarray:
        return np.interp(c3, self.c3, self.mass, left=np.nan, right=np.nan)


@dataclass(frozen=True)
class Vehicle:
    """A launch vehicle's performance, as `curves` or as a `polynomial` in C3, lowest power first.

    The curves are in order of rising DLA, and are interpolated linearly. A single curve holds at
    every DLA. `margin` is the fraction of the mass that is held back.
    """

    name: str
    c3_range: tuple[float, float]
    dla_range: tuple[float, float]
    margin: float
    curves: tuple[Curve, ...] = ()
    polynomial: tuple[float, ...] = ()

    def capability(self, c3: np.ndarray, dla: np.ndarray) -> np.ndarray:
        """The mass at the nearest C3 and DLA in range, or NaN where a curve stops short of it."""
        c3 = np.clip(c3, *self.c3_range)
        if self.polynomial:
            mass = np.polyval(self.polynomial[::-1], c3)
        elif len(self.curves) == 1:
            mass = self.curves[0].at(c3)
        else:
            c3, dla = np.broadcast_arrays(c3, np.clip(dla, *self.dla_range))
            mass, knots = np.zeros(c3.shape), [curve.dla for curve in self.curves]
            for curve, hat in zip(self.curves, np.eye(len(knots)), strict=True):
                weight = np.interp(dla, knots, hat)
                near = weight != 0.0
                mass[near] += weight[near] * curve.at(c3[near])
        return mass * (1.0 - self.margin)


def launch_capability(
    vehicles: Sequence[Vehicle], which: float, c3: float, dla: float
) -> tuple[float, float, float]:
    """Trace the launch mass of vehicle number `which`, and flags for C3 and DLA outside its data.

    The mass is NaN where either flag is set.
    """
    mass, *limits = nearest_capability(vehicles, which, c3, dla)
    return _within_ranges(mass, c3, dla, *limits)


def nearest_capability(
    vehicles: Sequence[Vehicle], which: float, c3: float, dla: float
) -> tuple[float, ...]:
    """Trace the mass at the nearest C3 and DLA that the data cover, and the limits of the data.

    Returns the mass, the least and greatest C3, and the least and greatest DLA.
    """

    def ranges(index: np.ndarray) -> tuple[np.ndarray, ...]:
        table = np.array([(*vehicle.c3_range, *vehicle.dla_range) for vehicle in vehicles], float)
        return tuple(column[index.astype(int)] for column in table.T)

    def capability(index: np.ndarray, c3: np.ndarray, dla: np.ndarray) -> tuple[np.ndarray]:
        first, *others = np.unique(index).astype(int).tolist() or [0]
        mass = vehicles[first].capability(c3, dla)
        for other in others:
            mass = np.where(index == other, vehicles[other].capability(c3, dla), mass)
        return (mass,)

    (mass,) = with_numpy(capability, which, c3, dla, gives=("capability",))
    limits = with_numpy(ranges, which, gives=("c3_low", "c3_high", "dla_low", "dla_high"))
    return mass, *limits


@equation("launch_mass", "c3_outside", "dla_outside")
def _within_ranges(
    mass: float,
    c3: float,
    dla: float,
    c3_low: float,
    c3_high: float,
    dla_low: float,
    dla_high: float,
) -> tuple[float, float, float]:
    c3_inside = (c3_low - _ROUNDING <= c3 <= c3_high + _ROUNDING) & (mass == mass)
    dla_inside = dla_low - _ROUNDING <= dla <= dla_high + _ROUNDING
    return mass if c3_inside and dla_inside else NAN, not c3_inside, not dla_inside
