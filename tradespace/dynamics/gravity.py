"""The bodies that attract a spacecraft: their indices, GM values and ephemeris tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tradespace.bodies import series
from tradespace.bodies.body_states import motion_series
from tradespace.bodies.constants import BODIES, Body, planet_of
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.needs import NeededEpochs, Span
from tradespace.bodies.spheres import soi_radius
from tradespace.bodies.spk import over_de440
from tradespace.dynamics.point_masses import BODY_ROW_SIZE, MU

NAMES = tuple(BODIES)  # The Sun is first, and is the centre outside every other body's SOI.
SUN, EARTH, MOON = map(NAMES.index, ("sun", "earth", "moon"))
NO_BODY = -1
# From Mars outwards, a planet and its moons are one point mass at their barycentre. These GM
# values, in km³/s², are from gm_de440.tpc.
_SYSTEM_GM = {
    "mars": 42828.3758157561,
    "jupiter": 126712764.09999998,
    "saturn": 37940584.8418,
    "uranus": 5794556.3999999985,
    "neptune": 6836527.100580399,
    "pluto": 975.5,
}
WITH_MOONS = tuple(_SYSTEM_GM)


def index_of(body: Body) -> int:
    """A body's index in NAMES, or NO_BODY for a small body, whose gravity is ignored."""
    name = planet_of(body.name)
    return NAMES.index(name) if name in BODIES else NO_BODY


def point_mass_gm(body: Body) -> float:
    """A body's GM as a point mass. It includes the moons' GM, unless the study overrides it."""
    name = planet_of(body.name)
    return _SYSTEM_GM[name] if name in _SYSTEM_GM and body.mu == BODIES[name].mu else body.mu


def _ephemerides(ephemeris: tuple[str, ...]) -> Iterator[Ephemeris]:
    """The ephemeris of each body in NAMES, relative to the solar system's barycentre."""
    for name in NAMES:
        naif = BODIES[name].naif or 0
        yield Ephemeris(
            naif // 100 if name in _SYSTEM_GM else naif, over_de440(ephemeris), centre=0
        )


def check_dates(ephemeris: tuple[str, ...], needed: NeededEpochs) -> None:
    """Raise a StudyError unless the ephemeris covers every attracting body on these dates."""
    for name, motion in zip(NAMES, _ephemerides(ephemeris), strict=True):
        motion.check(f"the gravity of {name}", needed)


@dataclass(frozen=True, eq=False)
class Gravity:
    """The arrays that `point_masses` reads.

    `table` holds every body's motion as piecewise polynomials. `rows` has one row of constants for
    each body.
    """

    table: np.ndarray
    rows: np.ndarray

    @classmethod
    def of_one_body(cls, mu: float) -> "Gravity":
        """A point mass at rest, whose index is that of the Sun."""
        rows = np.zeros((1, BODY_ROW_SIZE))
        rows[0, :3] = mu, 1.0, np.inf
        return cls(series.packed([series.constant([0.0] * 6)]), rows)

    @property
    def mu(self) -> np.ndarray:
        return self.rows[:, MU]


@dataclass(frozen=True)
class SolarSystem:
    """The attracting bodies, as an ephemeris gives them over a span of dates.

    `overrides` are a study's own definitions of bodies, which replace the built-in constants.
    """

    ephemeris: tuple[str, ...]
    span: Span
    overrides: tuple[Body, ...] = ()

    @cached_property
    def gravity(self) -> Gravity:
        """The bodies' tables, which are fitted on first use."""
        bodies = BODIES | {planet_of(b.name): b for b in self.overrides if index_of(b) != NO_BODY}
        rows = np.zeros((len(NAMES), BODY_ROW_SIZE))
        rows[:, :3] = [
            (point_mass_gm(b), b.radius, soi_radius(BODIES[n])) for n, b in bodies.items()
        ]
        fitted = [
            motion_series(motion, motion.files, self.span)
            for motion in _ephemerides(self.ephemeris)
        ]
        return Gravity(series.packed(fitted), rows)
