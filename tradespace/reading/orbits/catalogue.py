"""The common form of every orbit file: a catalogue of named objects, each parsed on demand."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tradespace.bodies.conics import Conic
from tradespace.errors import StudyError, shorten, some
from tradespace.reading.tables.table import Reading

_NUMBERED = re.compile(r"\(?([0-9]+)\)? +(?!(?:[A-Z]{2}[0-9]*|P-L|T-[1-3])(?: |$))(.*)")
_BRACKETS = re.compile(r"\(([^()]*)\)")
_IGNORED_CHARACTERS = re.compile(r"[\s()_'ʻ‘’`]")


class States(NamedTuple):
    """A run of ICRF state vectors about the body whose NAIF ID is `centre`.

    `epochs` has shape (n,), in TDB seconds from J2000. `rows` has shape (n, 6), in km and km/s.
    """

    epochs: np.ndarray
    rows: np.ndarray
    centre: int


class Orbit(NamedTuple):
    """An object's motion, as a conic or as segments of states with nothing known between them.

    `mu` (km³/s²), `radius` (km) and the NAIF ID are set only if the file gives them.
    """

    motion: Conic | list[States]
    mu: float | None = None
    radius: float | None = None
    naif: int | None = None


class Entry(NamedTuple):
    """An object in an orbit file.

    `read` takes the Sun's GM and parses the orbit. Its errors do not give the object's location in
    the file, so the caller adds `place`.
    """

    name: str
    place: str
    read: Callable[[float], Orbit]
    other_names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Catalogue:
    """The objects in an orbit file, and a function that reports how one of them was read."""

    entries: Sequence[Entry]
    describe: Callable[[Entry], Reading]

    def find(self, written: object, source: object) -> Entry:
        """Return the one entry that has this name, number or designation."""
        wanted = _search_key(str(written))
        candidates = [
            e for e in self.entries if wanted in _search_key(" ".join((e.name, *e.other_names)))
        ]
        matches = [entry for entry in candidates if _search_key(entry.name) == wanted]
        matches = matches or [entry for entry in candidates if wanted in _search_keys(entry)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            listed = some([f"{entry.name} ({entry.place})" for entry in matches])
            raise StudyError(
                f"{shorten(written)} fits several objects in {source}: {listed}. "
                "Give a full name or number, or remove the repeats."
            )
        listed = some([entry.name for entry in candidates or self.entries])
        raise StudyError(
            f"{source} has no object {shorten(written)}. Give a name, number or designation "
            f"that it has, such as: {listed}."
        )


def _search_key(name: str) -> str:
    """Reduce a name to a search key, without case, spaces, brackets, underscores or apostrophes."""
    return _IGNORED_CHARACTERS.sub("", name).casefold()


def _search_keys(entry: Entry) -> set[str]:
    """The search keys of an entry: its names, and their parts.

    `99942 Apophis (2004 MN4)` and `46P/Wirtanen` can each be found by any one part.
    """
    names = {entry.name, *entry.other_names}
    if match := _NUMBERED.fullmatch(entry.name):
        names.update(match.groups())
    for name in tuple(names):
        names.update((_BRACKETS.sub("", name), *_BRACKETS.findall(name)))
    names.update(part for name in tuple(names) for part in name.split("/") if len(part) > 1)
    return set(map(_search_key, names))
