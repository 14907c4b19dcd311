"""Evaluate the states and constants of a study's bodies inside compiled code.

`BodyTables` builds flat lookup tables for the study's dates, and `MovingBody` reads them. Epochs
are TDB seconds from J2000.
"""

from collections.abc import Iterable
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from tradespace.astro.twobody.aiming import normal_of
from tradespace.bodies import series
from tradespace.bodies.conics import Conic, on_conic
from tradespace.bodies.constants import Spin
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.moons import is_sun
from tradespace.bodies.needs import NeededEpochs, Span
from tradespace.bodies.series import Series, series_at
from tradespace.bodies.targets import Targets, Visit
from tradespace.bodies.tracks import Track
from tradespace.errors import note
from tradespace.native.equations import Table, Vector, equation
from tradespace.native.runtime.schedule import evaluate
from tradespace.native.tracing.recorder import unless, with_numpy
from tradespace.numerics.choice import chosen

# These are the columns of a body's row of constants. _MOTION and _POLE hold series numbers, where
# 0 means no tabulated motion, or the ICRF pole. The columns from _PERIAPSIS on describe a conic.
_MU, _RADIUS, _OBLATENESS, _YEAR, _MOTION, _POLE, _PERIAPSIS, _E, _PERIAPSIS_EPOCH, _AXES = range(
    10
)
_WIDTH = _AXES + 6
_MARGIN = 1.0  # seconds added to each end of a span, to allow for the rounding of dates
_POLE_STEP = 64 * SECONDS_PER_DAY
_NO_MOTION, _ICRF_POLE = series.constant([np.nan] * 6), (0.0, 0.0, 1.0)


class State(NamedTuple):
    """A body's ICRF position (km) and velocity (km/s) about the central body, and its unit pole."""

    r: Vector
    v: Vector
    pole: Vector


class BodyTables:
    """Lookup tables of the bodies' constants, motions and poles over the dates of their visits.

    Each table is built when a run first needs it.
    """

    def __init__(self, targets: Targets, visits: Iterable[Visit]) -> None:
        self.targets, self._on_conic = targets, np.isfinite(targets.conics.e)
        self.kinds: dict[str, set[bool]] = {}  # by role: True for conics, False for other motions
        self._spans = np.full((2, len(targets.members)), [[np.inf], [-np.inf]])
        massive = np.flatnonzero(targets.mu > 0.0)
        tilted = [k for k in massive if targets.members[k].pole != _ICRF_POLE]
        self.tilted_roles: set[str] = set()
        for role, bodies, _, dates in visits:
            self.tilted_roles.update([role] if np.isin(bodies, tilted).any() else [])
            self.kinds.setdefault(role, set()).update(np.unique(self._on_conic[bodies]).tolist())
            np.minimum.at(self._spans[0], bodies, dates.first - _MARGIN)
            np.maximum.at(self._spans[1], bodies, dates.last + _MARGIN)
        visited = np.flatnonzero(self._spans[0] < np.inf)
        self._moving = visited[~self._on_conic[visited]]
        self._tilted = visited[np.isin(visited, tilted)]

    def rows(self) -> tuple[np.ndarray]:
        return (self._rows,)

    def motions(self) -> tuple[np.ndarray]:
        return (self._motions,)

    def poles(self) -> tuple[np.ndarray]:
        return (self._poles,)

    @cached_property
    def _rows(self) -> np.ndarray:
        targets, conics = self.targets, self.targets.conics
        rows = np.zeros((len(targets.members), _WIDTH))
        rows[:, _MU], rows[:, _RADIUS], rows[:, _YEAR] = targets.mu, targets.radius, targets.years
        rows[:, _OBLATENESS] = [(t.body.j2 or 0.0) * t.body.j2_radius**2 for t in targets.members]
        rows[self._moving, _MOTION] = 1 + np.arange(len(self._moving))
        rows[self._tilted, _POLE] = 1 + np.arange(len(self._tilted))
        if self._on_conic.any():
            shape = conics.periapsis_radius, conics.e, conics.periapsis_epoch
            rows[:, _PERIAPSIS:] = np.column_stack([*shape, *conics.axes()])
        return rows

    @cached_property
    def _motions(self) -> np.ndarray:
        fits = [_NO_MOTION]
        for k in self._moving:
            motion, name = self.targets.members[k].motion, self.targets.members[k].body.name
            assert not isinstance(motion, Conic)
            files = motion.files if isinstance(motion, Ephemeris) else ()
            fits.append(motion_series(motion, files, tuple(self._spans[:, k])))
            if error := fits[-1].error:
                note(f"The states of {name} are not smooth, and are followed to {error:.1g} km.")
        return series.packed(fits)

    @cached_property
    def _poles(self) -> np.ndarray:
        poles = ((self.targets.members[k].pole, tuple(self._spans[:, k])) for k in self._tilted)
        return series.packed(
            [
                series.constant(_ICRF_POLE),
                *(_pole_series(*pole_and_span) for pole_and_span in poles),
            ]
        )


@lru_cache(maxsize=32)
def motion_series(motion: Ephemeris | Track, files: object, span: Span) -> Series:
    """Fit piecewise polynomials to a body's motion over a span of epochs.

    `files` is only a cache key, so that an SPK that has changed on disk is fitted again.
    """
    return series.fitted(motion.states, motion.knots(*span), (2e-7, 1e-13))


@lru_cache(maxsize=32)
def _pole_series(pole: Spin | Vector, span: Span) -> Series:
    if not isinstance(pole, Spin):
        return series.constant(pole)
    knots = _POLE_STEP * np.arange(span[0] // _POLE_STEP, span[1] // _POLE_STEP + 2)
    return series.fitted(lambda t: np.pad(pole.pole(t), ((0, 0), (0, 3))), knots, (1e-14, 1.0))


@equation("constant")
def _constant(rows: Table, which: float, column: float) -> float:
    return rows[int(which * _WIDTH + column)]


class MovingBody(NamedTuple):
    """The body that the input named `role` selects in each cell, for use while a model is traced.

    `which` is the body's index among the study's targets.
    """

    tables: BodyTables
    role: str
    which: float

    def _table(self, source: Any) -> Any:
        return with_numpy(source, gives=(source.__name__,))[0]

    def _constant(self, column: int) -> float:
        return _constant(self._table(self.tables.rows), self.which, column)

    @property
    def mu(self) -> float:
        return self._constant(_MU)

    @property
    def radius(self) -> float:
        return self._constant(_RADIUS)

    @property
    def oblateness(self) -> float:
        """J2 times the square of its reference radius, in km²."""
        return self._constant(_OBLATENESS)

    @property
    def year(self) -> float:
        """The body's orbital period, in days."""
        return self._constant(_YEAR)

    def at(self, epoch: float) -> State:
        """The body's state at an epoch, from its conic or from its fitted polynomials."""
        kinds, number = self.tables.kinds[self.role], self._constant(_MOTION)
        periapsis, e, periapsis_epoch, *axes = map(self._constant, range(_PERIAPSIS, _WIDTH))
        shape: Any = periapsis, e, tuple(axes[:3]), tuple(axes[3:]), epoch - periapsis_epoch
        by_conic = partial(on_conic, self.tables.targets.centre.mu, *shape)
        if kinds == {True}:
            motion = by_conic()
        else:
            motion = series_at(self._table(self.tables.motions), number, epoch)
            motion = unless(number, by_conic, motion) if True in kinds else motion
        tilted = self.role in self.tables.tilted_roles
        poles = self._table(self.tables.poles)
        pole = series_at(poles, self._constant(_POLE), epoch)[0] if tilted else _ICRF_POLE
        if not is_sun(self.tables.targets.centre):  # A moon with no pole uses its orbit normal.
            pole = chosen(self._constant(_POLE), pole, normal_of(*motion))
        return State(*motion, pole)


def states_of(targets: Targets, index: int, epochs: np.ndarray) -> np.ndarray:
    """Evaluate one target's states with the same compiled code that a study runs.

    The result has shape `epochs.shape + (9,)`: ICRF position (km), velocity (km/s) and pole.
    """
    tables = BodyTables(
        targets, [Visit("", np.array([index]), "", NeededEpochs(np.asarray(epochs)))]
    )
    state = evaluate(MovingBody(tables, "", float(index)).at, epochs)
    return np.stack(np.broadcast_arrays(*state.r, *state.v, *state.pole), axis=-1)
