"""The choices that `sequences` leaves open: the flyby bodies, and each leg's options."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tradespace.astro.flyby.resonance import packed
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.trajectories.deep_space.seeds import arcs_up_to

SEQUENCE, FLYBYS = "sequence", "flybys"
MOST_FLYBYS, MOST_ORBITS = 6, 10
# A kind of leg is the tuple of the keys that define such a leg.
LAMBERT = ("to", "time_of_flight", "revolutions", "branch")
BURNING = ("to", "time_of_flight", "deep_space_burns")
RESONANT = ("resonance",)
Kind = tuple[str, ...]


class Options(NamedTuple):
    """The inputs of a leg for each of its options, with NaN where an input does not apply."""

    time_of_flight: np.ndarray
    revolutions: np.ndarray
    branch: np.ndarray
    resonance: np.ndarray
    deep_space_burns: np.ndarray


CHOICE = re.compile(rf"({'|'.join(Options._fields)})_[0-9]+")


def is_missing(value: object) -> bool:
    """Whether a stored choice or output does not apply to its tour: NaN, or an empty string."""
    return bool(value != value or (isinstance(value, str) and not value))


def in_order(bodies: int, most: int) -> Iterator[tuple[int, ...]]:
    """Yield every sequence of up to `most` flybys among so many bodies, the shortest first."""
    return (each for count in range(most + 1) for each in product(range(bodies), repeat=count))


def labels(recorded: Mapping[str, Any], via: Sequence[str], most: int) -> list[str]:
    """Name each sequence, as in "earth-venus-mars", from a study's `recorded` inputs.

    An end that varies from cell to cell is called "origin" or "target".
    """
    origin, target = (
        recorded[end] if isinstance(recorded.get(end), str) else end for end in ("origin", "target")
    )
    every = in_order(len(via), most)
    return ["-".join((origin, *(via[k] for k in flybys), target)) for flybys in every]


@dataclass(frozen=True)
class Sequences:
    """The settings of a search of sequences, and the numbering of its sequences and options.

    `via` has the flyby bodies, as indices among the study's targets. `floors` has the safe altitude
    of each in km, and `years` its orbital period in days, or 0 if that is unknown. No tour lasts
    over `longest` days. A Lambert leg lasts a multiple of `step` days, and at least `shortest`.

    A leg's options are numbered in this order: no leg, for a tour that has already ended; each
    flight time of each Lambert solution; each flight time with a deep-space manoeuvre, if those are
    allowed; and each resonance at each body.
    """

    via: tuple[int, ...]
    floors: tuple[float, ...]
    years: tuple[float, ...]
    max_flybys: int
    step: float
    max_revolutions: int
    max_resonance: int
    deep_space_burns: bool
    longest: float
    shortest: float

    def count_shorter_than(self, flybys: int) -> int:
        """The number of sequences with fewer than this many flybys."""
        return sum(len(self.via) ** count for count in range(flybys))

    @property
    def count(self) -> int:
        return self.count_shorter_than(self.max_flybys + 1)

    @cached_property
    def flybys(self) -> np.ndarray:
        """A row for each sequence, of its flyby bodies as indices into `via`, padded with -1."""
        rows = in_order(len(self.via), self.max_flybys)
        return np.array([(*row, *[-1] * (self.max_flybys + 1 - len(row))) for row in rows])

    @property
    def least_seconds(self) -> float:
        """The shortest leg in seconds, less a margin for the rounding of dates."""
        return self.shortest * SECONDS_PER_DAY - 1e-3

    @property
    def steps(self) -> range:
        """The numbers of steps that a Lambert leg may last."""
        first, last = (days / self.step for days in (self.shortest, self.longest))
        return range(math.ceil(first - 1e-9), math.floor(last + 1e-9) + 1)

    @cached_property
    def times(self) -> np.ndarray:
        """The flight times that a Lambert leg may have, in days."""
        return np.round(np.array(self.steps, float) * self.step, 10)

    @cached_property
    def arcs(self) -> np.ndarray:
        """The Lambert solutions to try, as rows of revolutions and branch."""
        return arcs_up_to(self.max_revolutions).astype(float)

    @cached_property
    def resonances(self) -> np.ndarray:
        """The resonances to try, as rows of the body's years and the spacecraft's revolutions.

        Each is in lowest terms, since otherwise the spacecraft would meet the body on the way.
        """
        pairs = product(range(1, self.max_resonance + 1), range(1, MOST_ORBITS + 1))
        rows = [(n, m) for n, m in pairs if math.gcd(n, m) == 1]
        return np.array(rows, int).reshape(-1, 2)

    def lambert_option(self, arc: np.ndarray | int, time: np.ndarray) -> np.ndarray:
        """The option for indices into `arcs` and `times`. An `arc` past the last has a burn."""
        return 1 + arc * self.times.size + time

    def resonant_option(self, body: np.ndarray | int, resonance: np.ndarray) -> np.ndarray:
        """The option for indices into `via` and `resonances`."""
        first = 1 + (len(self.arcs) + self.deep_space_burns) * self.times.size
        return first + body * len(self.resonances) + resonance

    @cached_property
    def options(self) -> Options:
        nan, rows = math.nan, [np.full((1, len(Options._fields)), math.nan)]
        choices = [(*arc, nan, 0.0) for arc in self.arcs] + [(nan, nan, nan, 1.0)]
        for choice in choices[: len(self.arcs) + self.deep_space_burns]:
            rows.append(np.column_stack([self.times, np.tile(choice, (self.times.size, 1))]))
        for year, (n, m) in product(self.years, self.resonances):
            rows.append(np.array([(n * year, nan, nan, packed(n, m), 0.0)]))
        return Options(*np.vstack(rows).T.copy())
