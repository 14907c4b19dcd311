"""A launch vehicle's mass against C3."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Vehicle:
    """A table of `c3` and `mass`, interpolated linearly, or a `polynomial`, lowest power first.

    `margin` is the fraction of the mass held back.
    """

    name: str
    c3_range: tuple[float, float]
    dla_range: tuple[float, float]
    margin: float
    c3: tuple[float, ...] = ()
    mass: tuple[float, ...] = ()
    polynomial: tuple[float, ...] = ()

    def capability(self, c3: np.ndarray) -> tuple[np.ndarray]:
        """The mass at the nearest valid C3; a later stage voids what lies outside the range."""
        valid = np.clip(c3, *self.c3_range)
        if self.polynomial:
            return (np.polyval(self.polynomial[::-1], valid) * (1.0 - self.margin),)
        return (np.interp(valid, self.c3, self.mass) * (1.0 - self.margin),)
