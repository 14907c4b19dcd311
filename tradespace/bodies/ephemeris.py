"""Compute a body's state from SPK files, by chaining segments from centre to centre.

Epochs are TDB seconds from J2000, and states are in ICRF, in km and km/s.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tradespace.bodies.constants import BODIES
from tradespace.bodies.needs import NeededEpochs, Span
from tradespace.bodies.segments import Segment
from tradespace.bodies.series import bracketing
from tradespace.bodies.spk import DE440, Spk, open_spk, states_in_icrf
from tradespace.errors import StudyError, note, some

SUN = 10
_LONGEST_CHAIN = 12
_EDGE = 1e-4  # seconds: an epoch this near a segment's end counts as inside it
_BATCH_SIZE = 1 << 14  # epochs per batch, to bound the memory that interpolation takes
# If no file has a planet's centre, its barycentre is used, except for Earth's, 4,700 km away.
_BARYCENTRES = {b.naif: b.naif // 100 for b in BODIES.values() if b.naif and b.naif % 100 == 99}
del _BARYCENTRES[399]
# These are each planet's largest offsets from its barycentre, in km and m/s. Each is the sum, over
# the large moons, of the moon's fraction of the system's mass times its distance or its speed.
_FROM_BARYCENTRE = {
    599: (230, 2.5),
    699: (310, 1.4),
    799: (45, 0.4),
    899: (74, 0.9),
    999: (2130, 24),
}
_NOTED_SHIFT = 1.0  # km
_MAJOR = {SUN: "the Sun"} | {b.naif: n for n, b in BODIES.items() if b.naif and n != "sun"}
_MAJOR |= {naif // 100: f"the barycentre of {n}" for naif, n in _MAJOR.items() if naif % 100 == 99}

# One link of a chain holds the sign with which a segment's state is added, the file, the segment,
# and the indices of the epochs at which the segment applies.
Link = tuple[float, Spk, Segment, np.ndarray]


@dataclass(frozen=True)
class Ephemeris:
    """The motion of the body `naif` about `centre`, read from SPK files.

    A later file overrides an earlier one, as in SPICE. If `own` is true, the body is read from the
    last file alone, and the other files only supply its centres.
    """

    naif: int
    paths: tuple[str, ...] = (DE440,)
    own: bool = False
    centre: int = SUN

    def states(self, epochs: np.ndarray) -> np.ndarray:
        """The states at these epochs, of shape (n, 6), with NaN where no file covers them."""
        total = np.zeros((epochs.size, 6))
        links, connected = self._chain(epochs)
        for sign, _, segment, epoch_indices in links:
            for start in range(0, epoch_indices.size, _BATCH_SIZE):
                chosen = epoch_indices[start : start + _BATCH_SIZE]
                total[chosen] += sign * states_in_icrf(segment, epochs[chosen])
        total[~connected] = np.nan
        return total

    def knots(self, first: float, last: float) -> np.ndarray:
        """The epochs between which the motion is smooth, from before `first` to after `last`."""
        ends = np.union1d(_segment_ends(self.files), (min(first, -1e15), max(last + 1.0, 1e15)))
        knots = [ends := bracketing(ends, first, last)]
        for _, _, segment, epoch_indices in self._chain(0.5 * (ends[:-1] + ends[1:]))[0]:
            segment_knots = np.append(segment.knots(first, last), (segment.start, segment.stop))
            knots.append(
                segment_knots[np.isin(np.searchsorted(ends, segment_knots) - 1, epoch_indices)]
            )
        return bracketing(np.unique(np.concatenate(knots)), first, last)

    @property
    def files(self) -> tuple[Spk, ...]:
        return tuple(map(open_spk, self.paths))

    def spans(self) -> list[Span]:
        """The intervals of time in which the files connect the body to its centre."""
        samples = self._sample_epochs()
        edges = np.diff(self._chain(samples)[1].astype(int), prepend=0, append=0)
        # The probes are alternately on a segment's end and between two ends.
        starts, stops = np.flatnonzero(edges > 0), np.flatnonzero(edges < 0) - 1
        return list(zip(samples[starts - starts % 2], samples[stops + stops % 2], strict=True))

    def reads(self, path: str) -> bool:
        """Whether the state at any epoch depends on the file at `path`."""
        return any(file.path == path for _, file, _, _ in self._chain(self._sample_epochs())[0])

    def check(self, name: str, needed: NeededEpochs) -> None:
        """Refuse dates that the files do not cover, and corrupt records; note any substitutions."""
        files = " with ".join(open_spk(path).name for path in self.paths[::-1])
        spare = "" if DE440 in self.paths else ", or put de440 first in a list as `ephemeris`"
        if not (spans := self.spans()):
            centre = "the Sun" if self.centre == SUN else f"NAIF {self.centre}"
            raise StudyError(
                f"{files} does not relate {name} (NAIF {self.naif}) to {centre}"
                f"{self._missing_centre()}. Give an SPK that holds what is missing{spare}.",
            )
        fix = "fetch a longer file" if self.own else f"give another file as `ephemeris`{spare}"
        needed.require(spans, name, f"the ephemeris {files}", fix)
        samples = np.unique(np.clip(self._sample_epochs(), needed.first, needed.last))
        links = self._chain(samples)[0]
        for _, file, segment, _ in links:
            file.verify(segment, needed.first, needed.last)
        self._note_barycentres(name, [segment for _, _, segment, _ in links])
        self._note_overrides(name, links, samples)

    def _note_barycentres(self, name: str, segments: list[Segment]) -> None:
        """Note when a barycentre is used because no file has the planet's centre."""
        centres = {segment.centre for segment in segments}
        for naif in sorted((centres ^ {self.centre}) & _FROM_BARYCENTRE.keys()):
            if not self._segments(naif):
                distance, speed = _FROM_BARYCENTRE[naif]
                note(
                    f"{name} needs the centre of {_MAJOR[naif]} (NAIF {naif}), which no file "
                    f"holds, so its barycentre stands in. The two are up to {distance:,} km and "
                    f"{speed:g} m/s apart. Add that system's SPK to `ephemeris`."
                )

    def _note_overrides(self, name: str, links: list[Link], epochs: np.ndarray) -> None:
        """Note when a file for moons or small bodies also replaces DE440's Sun or planets."""
        if DE440 not in self.paths:
            return
        de440, replaced, shift = open_spk(DE440), {}, np.zeros((epochs.size, 6))
        for sign, file, segment, epoch_indices in links:
            planetary = file.segments.keys() <= _MAJOR.keys()  # The user chose another DE file.
            if planetary or segment.target not in de440.segments:
                continue
            if not (self.own and segment.target == self.naif):
                de440_states = Ephemeris(segment.target, centre=segment.centre).states(
                    epochs[epoch_indices]
                )
                shift[epoch_indices] += sign * (
                    states_in_icrf(segment, epochs[epoch_indices]) - de440_states
                )
                replaced[_MAJOR[segment.target]] = file.name
        distance, speed = np.linalg.norm(np.nan_to_num(shift).reshape(-1, 2, 3), axis=2).max(axis=0)
        if distance > _NOTED_SHIFT:
            note(
                f"{some(sorted({*replaced.values()}))} also holds {' and '.join(replaced)}, in "
                f"place of DE440's. That moves {name} by {distance:,.0f} km and {1e3 * speed:.2g} "
                "m/s on these dates. To keep DE440's, put de440 last in a list as `ephemeris`."
            )

    def _missing_centre(self) -> str:
        """A clause for an error message that names the centre at which the chain stops, or ""."""
        naif = self.naif
        for _ in range(_LONGEST_CHAIN):
            naif = segments[-1][1].centre if (segments := self._segments(naif)) else naif
        return "" if naif in (self.naif, 0) else f": no file holds its centre, NAIF {naif}"

    def _segments(self, naif: int) -> list[tuple[Spk, Segment]]:
        """The segments whose target is `naif`, in order of increasing precedence."""
        files = map(open_spk, self.paths[-1:] if self.own and naif == self.naif else self.paths)
        return [(file, segment) for file in files for segment in file.segments.get(naif, ())]

    def _sample_epochs(self) -> np.ndarray:
        """Sample epochs that exercise every chain: each segment end, and the midpoints between."""
        ends = _segment_ends(self.files)
        samples = np.repeat(ends, 2)[:-1]
        samples[1::2] = 0.5 * (ends[:-1] + ends[1:])
        return samples

    def _chain(self, epochs: np.ndarray) -> tuple[list[Link], np.ndarray]:
        """Find the links from the centre to the body, and a mask of the epochs that they connect.

        The body's chain of centres is added. If that does not reach `centre`, the chain of `centre`
        is subtracted, and the two must end at the same root.
        """
        order, centre = np.argsort(epochs, kind="stable"), self.centre
        roots, centre_roots = np.full((2, epochs.size), np.nan)
        links = list(self._follow_centres(1.0, self.naif, epochs, order, roots, 0))
        links += self._follow_centres(
            -1.0, centre, epochs, order[roots[order] != centre], centre_roots, 0
        )
        return links, (roots == centre) | (roots == centre_roots)

    def _follow_centres(
        self,
        sign: float,
        naif: int,
        epochs: np.ndarray,
        ascending: np.ndarray,
        roots: np.ndarray,
        depth: int,
    ) -> Iterator[Link]:
        """Yield the links from `naif` up through its successive centres.

        `ascending` indexes the epochs to follow, in time order. The NAIF ID at which each epoch's
        chain ends is written into `roots`.
        """
        segments = [] if naif == self.centre and sign > 0 else self._segments(naif)
        if not segments and naif in _BARYCENTRES and (naif != self.centre or sign < 0):
            yield from self._follow_centres(
                sign, _BARYCENTRES[naif], epochs, ascending, roots, depth + 1
            )
            return
        segment_index, times = np.full(ascending.size, -1), epochs[ascending]
        lows = np.searchsorted(times, [segment.start - _EDGE for _, segment in segments], "left")
        highs = np.searchsorted(times, [segment.stop + _EDGE for _, segment in segments], "right")
        for index in np.flatnonzero(lows < highs):
            segment_index[lows[index] : highs[index]] = index
        roots[ascending[segment_index < 0]] = naif
        centres = np.array([segment.centre for _, segment in segments], int)
        epoch_indices, segment_index = (
            ascending[segment_index >= 0],
            segment_index[segment_index >= 0],
        )
        by_segment = np.argsort(segment_index, kind="stable")
        indices, starts = np.unique(segment_index[by_segment], return_index=True)
        for index, chosen in zip(
            indices, np.split(epoch_indices[by_segment], starts[1:]), strict=False
        ):
            yield sign, segments[index][0], segments[index][1], chosen
        for centre in np.unique(centres[indices]) if depth < _LONGEST_CHAIN else ():
            with_centre = epoch_indices[centres[segment_index] == centre]
            yield from self._follow_centres(
                sign, int(centre), epochs, with_centre, roots, depth + 1
            )


@lru_cache(maxsize=16)
def _segment_ends(files: tuple[Spk, ...]) -> np.ndarray:
    """The sorted start and stop epochs of every segment in these files, widened by `_EDGE`."""
    segments = (s for file in files for group in file.segments.values() for s in group)
    return np.unique([end for s in segments for end in (s.start - _EDGE, s.stop + _EDGE)])
