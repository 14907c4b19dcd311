"""The bodies that a study's trajectories can visit, and checks on the dates of those visits."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tradespace.bodies import satellites
from tradespace.bodies.conic_accuracy import note_inaccuracies
from tradespace.bodies.conics import Conic
from tradespace.bodies.constants import BODIES, YEARS, Body, Spin, planet_of
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.moons import MOON_PERIODS, MOONS, is_sun
from tradespace.bodies.needs import NeededEpochs
from tradespace.bodies.spheres import laplace_radius, soi_radius
from tradespace.bodies.tracks import Track
from tradespace.errors import StudyError, at
from tradespace.native.equations import Vector

_CENTRES = {name: body for name, body in BODIES.items() if name not in ("sun", "moon")}
# A barycentre has its planet's mass, radius and pole.
PLANETS = _CENTRES | {
    barycentre: replace(body, name=barycentre, naif=(body.naif or 0) // 100)
    for name, body in _CENTRES.items()
    for barycentre in [f"{'earth_moon' if name == 'earth' else name}_barycenter"]
}
BUILT_IN = PLANETS | MOONS
_PLANET_NUMBERS = {body.naif for body in PLANETS.values()}
_NO_CONIC = Conic(*[math.nan] * len(Conic._fields))


def massless(name: str) -> Body:
    """A body with no gravity. Its radius is arbitrary, since every burn is the rendezvous Δv."""
    return Body(name, 0.0, 1.0)


@dataclass(frozen=True, slots=True)
class Target:
    """A body's constants, and the source of its motion."""

    body: Body
    motion: Conic | Ephemeris | Track

    @property
    def pole(self) -> Spin | Vector:
        """The pole of the body's equator, as an IAU model or a fixed vector.

        Earth's is the EME2000 pole, in which launch targets are quoted. So is that of a body whose
        pole is unknown.
        """
        spin = None if self.body.spin == BODIES["earth"].spin else self.body.spin
        return self.body.pole or spin or (0.0, 0.0, 1.0)


class Visit(NamedTuple):
    """An encounter that a study may make.

    `bodies` holds the indices of the targets that the input named `role` can select. `dates` holds
    the epochs, and `key` names the input that sets them, for error messages.
    """

    role: str
    bodies: np.ndarray
    key: str
    dates: NeededEpochs


class Targets:
    """The bodies that a study can visit, each in orbit about `centre`.

    Their constants and elements are also held as arrays, to avoid Python loops over thousands of
    bodies.
    """

    def __init__(self, members: Iterable[Target], centre: Body) -> None:
        self.members, self.centre = tuple(members), centre
        self.mu = np.array([target.body.mu for target in self.members])
        self.radius = np.array([target.body.radius for target in self.members])

    @cached_property
    def conics(self) -> Conic:
        """The members' elements as arrays, with NaN for a member that is not on a conic."""
        rows = [t.motion if isinstance(t.motion, Conic) else _NO_CONIC for t in self.members]
        return Conic(*np.array(rows).T.copy())

    @cached_property
    def years(self) -> np.ndarray:
        """The orbital period of each member, in days.

        This is the mean sidereal period of a planet or moon, the period of an ellipse, or else NaN.
        """
        months = (
            {} if is_sun(self.centre) else {MOONS[n].naif: days for n, days in MOON_PERIODS.items()}
        )
        planets = [
            months.get(t.body.naif) or YEARS.get(planet_of(t.body.name), math.nan)
            for t in self.members
        ]
        conics = self.conics
        a = conics.periapsis_radius / np.where(conics.e < 1.0, 1.0 - conics.e, math.nan)
        periods = math.tau * np.sqrt(a**3 / self.centre.mu) / SECONDS_PER_DAY
        return np.where(np.isfinite(conics.e), periods, planets)

    def state(self, index: int, epoch: float) -> np.ndarray:
        """A member's ICRF position and velocity about the centre, in km and km/s."""
        motion, epochs = self.members[index].motion, np.array([epoch])
        if isinstance(motion, Conic):
            return np.hstack(motion.states(self.centre.mu, epochs))[0]
        return motion.states(epochs)[0]

    def sphere(self, index: int, epoch: float) -> float:
        """The radius of a member's sphere of influence, in km.

        A built-in body is at its mean distance, and any other at its distance on this date.
        """
        body = self.members[index].body
        if body.naif is not None and math.isfinite(radius := soi_radius(body)):
            return radius
        distance = float(np.linalg.norm(self.state(index, epoch)[:3]))
        return laplace_radius(body.mu, self.centre.mu, distance)

    def reads(self, path: str) -> bool:
        """Whether any member's state may depend on this SPK.

        A table of states always counts, since the SPK may have been used to shift its centre.
        """
        motions = [t.motion for t in self.members if not isinstance(t.motion, Conic)]
        return any(isinstance(motion, Track) or motion.reads(path) for motion in motions)

    def check(self, visits: Iterable[Visit]) -> None:
        """Refuse dates at which a body's state is unavailable, and note where it is inaccurate."""
        for visit in visits:
            with at("inputs", visit.key):
                check = self._check_heliocentric if is_sun(self.centre) else self._check_moons
                check(visit.bodies, visit.dates)

    def _check_moons(self, indices: np.ndarray, needed: NeededEpochs) -> None:
        """Check that each body's source covers the dates, and keeps it near the central planet."""
        for target in (self.members[index] for index in indices):
            if not isinstance(target.motion, Conic):
                target.motion.check(target.body.name, needed)
                states = target.motion.states(satellites.probes(needed, 16))
                distance = float(np.linalg.norm(states[:, :3], axis=1).max())
                satellites.require_within(self.centre, target.body.name, distance)

    def _check_heliocentric(self, indices: np.ndarray, needed: NeededEpochs) -> None:
        """Check that each heliocentric body is covered at the dates, and bound to no planet."""
        on_conic = np.isfinite(self.conics.e[indices])
        for target in (self.members[index] for index in indices[~on_conic]):
            assert not isinstance(target.motion, Conic)
            target.motion.check(target.body.name, needed)
            built_in = isinstance(target.motion, Ephemeris) and not target.motion.own
            if not built_in and getattr(target.motion, "naif", None) not in _PLANET_NUMBERS:
                dates = satellites.probes(needed, 1 << 12)
                # Between distant rows, interpolation error can make a planet look like its moon.
                if isinstance(target.motion, Track):
                    dates = target.motion.nearest_epochs(dates)
                _refuse_bound([target.body.name], target.motion.states(dates), dates, fitted=False)
        if (chosen := indices[on_conic]).size:
            names = [self.members[index].body.name for index in chosen]
            conics = Conic(*(column[chosen] for column in self.conics))
            # Conics that have an epoch were checked at that epoch when they were read.
            if (undated := np.flatnonzero(np.isnan(conics.epoch))).size:
                dates = satellites.probes(needed, max(4, (1 << 12) // undated.size))
                undated_conics = Conic(*(column[undated, None] for column in conics))
                states = np.concatenate(undated_conics.states(self.centre.mu, dates), axis=-1)
                _refuse_bound([names[k] for k in undated], states, dates, fitted=True)
            note_inaccuracies(names, conics, self.centre.mu, needed)


def _refuse_bound(names: list[str], states: np.ndarray, dates: np.ndarray, fitted: bool) -> None:
    """Refuse the first body that is bound to a planet. `states` has a row per body and date."""
    if messages := satellites.bound(
        names, states.reshape(-1, 6), np.tile(dates, len(names)), fitted
    ):
        raise StudyError(f"{names[min(messages) // dates.size]}: {messages[min(messages)]}")
