"""The bodies that pull on a spacecraft, placed by an ephemeris over some dates."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tradespace.bodies import series
from tradespace.bodies.body_states import motion_series
from tradespace.bodies.constants import BODIES, Body, planet_of
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.needs import Needed, Span
from tradespace.bodies.spheres import sphere_of
from tradespace.bodies.spk import over_de440
from tradespace.dynamics import collocation, forces, integrator
from tradespace.native.lanes import WIDTH, aligned
from tradespace.native.runtime.program import compiled

NAMES = tuple(BODIES)  # the Sun is first, and is the centre outside every other sphere
SUN, EARTH, MOON = map(NAMES.index, ("sun", "earth", "moon"))
# From Mars out, a planet and its moons are one mass at their barycentre. From gm_de440.tpc.
_SYSTEMS = {
    "mars": 42828.3758157561,
    "jupiter": 126712764.09999998,
    "saturn": 37940584.8418,
    "uranus": 5794556.3999999985,
    "neptune": 6836527.100580399,
    "pluto": 975.5,
}
WITH_MOONS = tuple(_SYSTEMS)


def index_of(body: Body) -> int:
    return NAMES.index(planet_of(body.name))


def mass_of(body: Body) -> float:
    """Its GM as a point mass: with its moons', unless a study gave its own."""
    name = planet_of(body.name)
    return _SYSTEMS.get(name, body.mu) if body.mu == BODIES[name].mu else body.mu


def _motions(ephemeris: tuple[str, ...]) -> Iterator[Ephemeris]:
    for name in NAMES:
        naif = BODIES[name].naif or 0
        yield Ephemeris(naif // 100 if name in _SYSTEMS else naif, over_de440(ephemeris), centre=0)


def check_dates(ephemeris: tuple[str, ...], needed: Needed) -> None:
    for name, motion in zip(NAMES, _motions(ephemeris), strict=True):
        motion.check(f"the pull of {name}", needed)


@dataclass(frozen=True, eq=False)
class Gravity:
    """A `table` of each body's motion, and its `rows`, as `forces` reads them."""

    table: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, ephemeris: tuple[str, ...], span: Span, own: Iterable[Body] = ()) -> "Gravity":
        """With no oblateness. A study's `own` bodies replace the built-in ones."""
        bodies = BODIES | {planet_of(body.name): body for body in own}
        rows = np.zeros((len(NAMES), forces.BODY_ROW))
        rows[:, :3] = [(mass_of(b), b.radius, sphere_of(BODIES[n])) for n, b in bodies.items()]
        found = [motion_series(motion, motion.files, span) for motion in _motions(ephemeris)]
        return cls(series.packed(found), rows)

    def oblate(self, bulges: Mapping[int, Sequence[float]]) -> "Gravity":
        """Each of these bodies has its oblateness, and then its pole."""
        rows = self.rows.copy()
        for body, bulge in bulges.items():
            rows[body, forces.OBLATENESS :] = bulge
        return Gravity(self.table, rows)

    @cached_property
    def mu(self) -> np.ndarray:
        return self.rows[:, forces.MU]

    @contextmanager
    def field(self) -> Iterator[int]:
        """The address of one for this thread, whose rows it may change."""
        places = aligned(3 * (len(self.rows) + 2), WIDTH)
        arrays = self.table, self.rows.copy(), collocation.weights(), places
        field = np.array([len(self.rows), *(each.ctypes.data for each in arrays)], np.int64)
        yield field.ctypes.data

    def flights(
        self, epoch: Any, first: Any, last: Any, about: Any, wanted: Any, states: np.ndarray
    ) -> np.ndarray:
        """The integrator's record of each. All broadcast, but for the last axis of the `states`.

        Those that are alike are flown once: a tour's slopes nudge few of its halves at a time.
        """
        *columns, _ = np.broadcast_arrays(epoch, first, last, about, wanted, states[..., 0])
        asked = np.zeros((*columns[0].shape, integrator.FLIGHT))
        asked[..., : integrator.R] = np.stack(columns, axis=-1)
        asked[..., integrator.R : integrator.CLEARANCE] = states
        records = asked.view(f"V{asked.itemsize * integrator.FLIGHT}").ravel()
        found, places = np.unique(records, return_inverse=True)
        with self.field() as field:
            compiled(integrator.fly)(field, found.ctypes.data, found.size, 0)
        return found[places].view(float).reshape(asked.shape)

    def fly(self, *flights: Any) -> np.ndarray:
        """The last states of those `flights`."""
        return self.flights(*flights)[..., integrator.R : integrator.CLEARANCE]
