"""The ends of a heliocentric transfer, and where they are at given epochs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tradespace.bodies import satellites
from tradespace.bodies.conics import Conic
from tradespace.bodies.constants import BODIES, YEARS, Body, planet_of
from tradespace.bodies.doubts import note_doubts
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.needs import Needed
from tradespace.bodies.tracks import Track
from tradespace.errors import StudyError
from tradespace.native.program import allocate

STATE_WIDTH = 9  # position, velocity, pole
_FEW = 64  # epochs, among which a repeat costs less than looking for it

_CENTRES = {name: body for name, body in BODIES.items() if name not in ("sun", "moon")}
# A barycentre has its planet's mass, radius and pole.
PLANETS = _CENTRES | {
    barycentre: replace(body, name=barycentre, naif=(body.naif or 0) // 100)
    for name, body in _CENTRES.items()
    for barycentre in [f"{'earth_moon' if name == 'earth' else name}_barycenter"]
}
_PLANET_NUMBERS = {body.naif for body in PLANETS.values()}
_NO_CONIC = Conic(*[math.nan] * len(Conic._fields))


def massless(name: str) -> Body:
    """Any radius will do: without mass, every burn is the rendezvous Δv."""
    return Body(name, 0.0, 1.0)


@dataclass(frozen=True, slots=True)
class Target:
    body: Body
    motion: Conic | Ephemeris | Track

    def poles(self, epochs: np.ndarray) -> np.ndarray | tuple[float, float, float]:
        """Earth's equator is EME2000's, as launch targets are quoted, and so is an unknown one."""
        if self.body.pole is None and self.body.spin not in (None, BODIES["earth"].spin):
            assert self.body.spin is not None
            return self.body.spin.pole(epochs)
        return self.body.pole or (0.0, 0.0, 1.0)


class Targets:
    """A study's targets, with their elements as arrays, so that no loop runs over thousands."""

    def __init__(self, members: Iterable[Target] = (), sun_mu: float = BODIES["sun"].mu) -> None:
        self.members, self._sun_mu = tuple(members), sun_mu
        self.mu = np.array([target.body.mu for target in self.members])
        self.radius = np.array([target.body.radius for target in self.members])

    @cached_property
    def _conics(self) -> Conic:
        rows = [t.motion if isinstance(t.motion, Conic) else _NO_CONIC for t in self.members]
        return Conic(*np.array(rows).T.copy())

    @cached_property
    def years(self) -> np.ndarray:
        """In days: a planet's mean sidereal year, or an ellipse's period; otherwise NaN."""
        planets = [YEARS.get(planet_of(t.body.name), math.nan) for t in self.members]
        conics = self._conics
        a = conics.periapsis_radius / np.where(conics.e < 1.0, 1.0 - conics.e, math.nan)
        periods = math.tau * np.sqrt(a**3 / self._sun_mu) / SECONDS_PER_DAY
        return np.where(np.isfinite(conics.e), periods, planets)

    @cached_property
    def _own_pole(self) -> np.ndarray:
        return np.array([bool(t.body.pole or t.body.spin) for t in self.members])

    def states(self, which: np.ndarray, epochs: np.ndarray) -> np.ndarray:
        """Position, velocity and pole in ICRF on a new last axis. The arguments broadcast."""
        if which.size == 1 and not isinstance((only := self.members[which.item()]).motion, Conic):
            return _tabulated(only, epochs).reshape(
                *np.broadcast_shapes(which.shape, epochs.shape), STATE_WIDTH
            )
        table = allocate((*np.broadcast_shapes(which.shape, epochs.shape), STATE_WIDTH))
        table.fill(0.0)
        table[..., -1] = 1.0
        conics = Conic(*(column[which] for column in self._conics))
        on_conic = np.isfinite(conics.e)
        if on_conic.any():
            conics.states(self._sun_mu, epochs, out=(table[..., :3], table[..., 3:6]))
        for index in np.unique(which[~on_conic | self._own_pole[which]]):
            target, chosen = self.members[index], np.broadcast_to(which == index, table.shape[:-1])
            first = 6 if isinstance(target.motion, Conic) else 0
            needed = np.broadcast_to(epochs, chosen.shape)[chosen]
            table[chosen, first:] = _tabulated(target, needed)[:, first:]
        return table

    def reads(self, path: str) -> bool:
        """Whether any state comes from this SPK, or may have when a table's centre was placed."""
        motions = [t.motion for t in self.members if not isinstance(t.motion, Conic)]
        return any(isinstance(motion, Track) or motion.reads(path) for motion in motions)

    def check(self, indices: np.ndarray, needed: Needed) -> None:
        """Refuse dates at which these targets cannot be placed, and note doubtful ones."""
        on_conic = np.isfinite(self._conics.e[indices])
        for target in (self.members[index] for index in indices[~on_conic]):
            assert not isinstance(target.motion, Conic)
            target.motion.check(target.body.name, needed)
            if getattr(target.motion, "naif", None) not in _PLANET_NUMBERS:
                dates = satellites.probes(needed, 1 << 12)
                if isinstance(target.motion, Track):  # between far rows, a planet strays as a moon
                    dates = target.motion.nearest_epochs(dates)
                _refuse_bound([target.body.name], target.motion.states(dates), dates, fitted=False)
        if (chosen := indices[on_conic]).size:
            names = [self.members[index].body.name for index in chosen]
            conics = Conic(*(column[chosen] for column in self._conics))
            if (undated := np.flatnonzero(np.isnan(conics.epoch))).size:  # others were checked
                dates = satellites.probes(needed, max(4, (1 << 12) // undated.size))
                own = Conic(*(column[undated, None] for column in conics))
                states = np.concatenate(own.states(self._sun_mu, dates), axis=-1)
                _refuse_bound([names[k] for k in undated], states, dates, fitted=True)
            note_doubts(names, conics, self._sun_mu, needed)


def _refuse_bound(names: list[str], states: np.ndarray, dates: np.ndarray, fitted: bool) -> None:
    """`states` has a row for each of these bodies at each date."""
    if found := satellites.bound(states.reshape(-1, 6), np.tile(dates, len(names)), fitted):
        raise StudyError(f"{names[min(found) // dates.size]}: {found[min(found)]}")


def _tabulated(target: Target, epochs: np.ndarray) -> np.ndarray:
    """A row for each epoch, with only the pole if it moves on a conic. No date is worked twice."""
    epochs, inverse = epochs.ravel(), None
    if epochs.size > _FEW:
        epochs, inverse = np.unique(epochs, return_inverse=True)
    table = np.empty((epochs.size, STATE_WIDTH))
    table[:, 6:] = target.poles(epochs)
    if not isinstance(target.motion, Conic):
        table[:, :6] = target.motion.states(epochs)
    return table if inverse is None else table[inverse]
