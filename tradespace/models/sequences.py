"""What `sequences` leaves open: the flybys, and each way to fly each leg."""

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
# Each kind of leg, as the keys that settle it.
LAMBERT = ("to", "time_of_flight", "revolutions", "branch")
BURNING = ("to", "time_of_flight", "deep_space_burns")
RESONANT = ("resonance",)
Kind = tuple[str, ...]


class Options(NamedTuple):
    """A column for each of a leg's keys, with NaN where an option has no use for it."""

    time_of_flight: np.ndarray
    revolutions: np.ndarray
    branch: np.ndarray
    resonance: np.ndarray
    deep_space_burns: np.ndarray


CHOICE = re.compile(rf"({'|'.join(Options._fields)})_[0-9]+")


def is_missing(value: object) -> bool:
    """As a choice or an output is stored, where a tour has no use for it."""
    return bool(value != value or (isinstance(value, str) and not value))


def in_order(bodies: int, most: int) -> Iterator[tuple[int, ...]]:
    """Each sequence of flybys among so many bodies, the shortest first."""
    return (each for count in range(most + 1) for each in product(range(bodies), repeat=count))


def labels(recorded: Mapping[str, Any], via: Sequence[str], most: int) -> list[str]:
    """From a study's `recorded` inputs. An end that varies is called by its role."""
    origin, target = (
        recorded[end] if isinstance(recorded.get(end), str) else end for end in ("origin", "target")
    )
    every = in_order(len(via), most)
    return ["-".join((origin, *(via[k] for k in flybys), target)) for flybys in every]


@dataclass(frozen=True)
class Sequences:
    """`via` has indices among the study's targets, each with its floor, and its year or else 0.
    No tour lasts over `longest` days, and no Lambert leg under `shortest`.

    A leg's options are: none, past the last leg; each time on each arc; each time with a burn; and
    each resonance at each body.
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
        """How many sequences have fewer than this."""
        return sum(len(self.via) ** count for count in range(flybys))

    @property
    def count(self) -> int:
        return self.count_shorter_than(self.max_flybys + 1)

    @cached_property
    def flybys(self) -> np.ndarray:
        """Of each sequence, as places in `via`, and then -1."""
        rows = in_order(len(self.via), self.max_flybys)
        return np.array([(*row, *[-1] * (self.max_flybys + 1 - len(row))) for row in rows])

    @property
    def least_seconds(self) -> float:
        """Of a leg, less what the rounding of dates could take off it."""
        return self.shortest * SECONDS_PER_DAY - 1e-3

    @property
    def steps(self) -> range:
        """How many a Lambert leg may last."""
        first, last = (days / self.step for days in (self.shortest, self.longest))
        return range(math.ceil(first - 1e-9), math.floor(last + 1e-9) + 1)

    @cached_property
    def times(self) -> np.ndarray:
        return np.round(np.array(self.steps, float) * self.step, 10)

    @cached_property
    def arcs(self) -> np.ndarray:
        """A row of revolutions and branch for each."""
        return arcs_up_to(self.max_revolutions).astype(float)

    @cached_property
    def resonances(self) -> np.ndarray:
        """A row of years and orbits for each. In lowest terms, or the body is met on the way."""
        pairs = product(range(1, self.max_resonance + 1), range(1, MOST_ORBITS + 1))
        rows = [(n, m) for n, m in pairs if math.gcd(n, m) == 1]
        return np.array(rows, int).reshape(-1, 2)

    def lambert_option(self, arc: np.ndarray | int, time: np.ndarray) -> np.ndarray:
        """The arc after the last is the one with a burn."""
        return 1 + arc * self.times.size + time

    def resonant_option(self, body: np.ndarray | int, resonance: np.ndarray) -> np.ndarray:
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
