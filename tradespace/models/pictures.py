"""The data that a model supplies for pictures of one case, in degrees and km."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tradespace.bodies.constants import Body
from tradespace.native.equations import components

# The inputs that shape an LPIP, so that a chart has a curve for each of their values.
LOCUS_INPUTS = (
    "c3",
    "v_inf",
    "rla",
    "dla",
    *components("v_inf"),
    "altitude",
    "periapsis_radius",
    "leg",
)
CHART_INPUTS = (*LOCUS_INPUTS, "body")


@dataclass(frozen=True)
class Cone:
    """The locus of possible injection points (LPIP), on which a hyperbola's periapsis must lie.

    The locus is the circle of angular radius `beta` about the unit vector `centre`.
    """

    centre: np.ndarray
    beta: float

    @classmethod
    def of(cls, mu: float, radius: float, c3: float, rla: float, dla: float, sense: int) -> "Cone":
        """Build the LPIP for a periapsis radius; `sense` is +1 to depart and −1 to arrive."""
        ra, dec = np.radians([rla, dla])
        asymptote = np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
        e_minus_one = radius * max(c3, 0.0) / mu
        return cls(-sense * asymptote, float(np.degrees(np.arccos(1.0 / (1.0 + e_minus_one)))))

    def ring(self) -> np.ndarray:
        """Return unit vectors round the circle, one for each degree, with shape (361, 3)."""
        longitude = np.arctan2(self.centre[1], self.centre[0])
        east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
        roll, beta = np.radians(np.arange(361.0))[:, None], np.radians(self.beta)
        spokes = np.cos(roll) * east + np.sin(roll) * np.cross(self.centre, east)
        return np.cos(beta) * self.centre + np.sin(beta) * spokes


@dataclass(frozen=True)
class Scene:
    """A state about a body, for a picture of the path through it.

    `senses` gives the directions in time to draw: −1, +1 or both. `orbit_v` is the velocity on the
    closed orbit that a burn at this point leaves or joins. With three burns that is a transfer
    orbit, and `detour` holds two more velocities at the same periapsis: on the transfer orbit in
    the other plane, and on the closed orbit itself.
    """

    body: Body
    pole: np.ndarray
    r: np.ndarray
    v: np.ndarray
    senses: tuple[int, ...] = (-1, 1)
    path: str = "hyperbola"
    point: str = "periapsis"
    orbit_v: np.ndarray | None = None
    locus: Cone | None = None
    detour: tuple[np.ndarray, np.ndarray] | None = None


@dataclass(frozen=True)
class Chart:
    """A sky chart in a body's equatorial frame: the LPIP, named directions, and orbit normals.

    `reach` is the highest declination of an orbit with the study's inclination.
    """

    locus: Cone
    points: Mapping[str, np.ndarray] = field(default_factory=dict)
    orbits: tuple[np.ndarray, ...] = ()
    reach: float | None = None


def vector_in(values: Mapping[str, Any], name: str) -> np.ndarray:
    """Stack a named vector's components along a last axis. A missing component is 0."""
    return np.stack([np.asarray(values.get(part, 0.0), float) for part in components(name)], -1)
