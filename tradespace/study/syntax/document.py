"""Parses a study's YAML into plain data, and keeps each key's line for error messages.

The data is built from the parser's events, so that no tag can construct an object, and so that
nesting and alias expansion are limited before they cost time or memory.
"""

import os
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from tradespace.errors import Key, StudyError, shorten
from tradespace.reading import limits
from tradespace.reading.text import canonical, decode, read_bytes

_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "seq", "map")}


@dataclass
class Document:
    """A study as written. `places` says where each key came from, for messages."""

    data: Any
    path: Path | None = None
    places: dict[Key, str] = field(default_factory=dict)

    def file(self, name: object) -> Path:
        """Resolve a path that the study gives, relative to the study's own folder."""
        if not isinstance(name, str | os.PathLike) or "\0" in str(name):
            raise StudyError(f"{shorten(name)} is not a path. Name a file, relative to the study.")
        return (self.path.parent if self.path else Path()) / name

    def locate(self, error: StudyError) -> StudyError:
        """Prefix an error's message with the file, line and key that it concerns."""
        known = (error.key[:length] for length in range(len(error.key), -1, -1))
        place = next((self.places[key] for key in known if key in self.places), "")
        dotted = "".join(f"[{k}]" if isinstance(k, int) else f".{k}" for k in error.key)[1:]
        return StudyError(": ".join(filter(None, (place, dotted, str(error)))))

    def override(self, assignment: str) -> None:
        """Apply a `--set` such as `inputs.c3=12`. The value is YAML, and `null` removes the key."""
        dotted, equals, text = assignment.partition("=")
        if not equals or not dotted.strip():
            raise StudyError(f"--set {shorten(assignment)} is not key=value. Try inputs.c3=12.")
        key = tuple(_key(part) for part in dotted.split("."))
        value, parent = parse(text, "--set").data, self.data
        for part in key[:-1]:
            parent = parent.setdefault(part, {}) if isinstance(parent, dict) else None
        if not isinstance(parent, dict):
            raise StudyError(f"--set {dotted}: the key's parent is not a mapping. Set the parent.")
        if value is None:
            parent.pop(key[-1], None)
        else:
            parent[key[-1]] = value
        self.places = {k: place for k, place in self.places.items() if k[: len(key)] != key}
        self.places[key] = "--set"


def read(path: Path) -> Document:
    document = parse(decode(read_bytes(path, limits.STUDY_BYTES), path), str(path))
    document.path = path
    return document


def read_study(study: str | Path | Mapping[str, Any], overrides: Sequence[str] = ()) -> Document:
    """Read a study from a YAML file or a mapping, and apply its `--set` overrides."""
    if isinstance(study, Mapping):
        document = from_mapping(study)
    elif isinstance(study, str | Path):
        document = read(Path(study))
    else:
        raise StudyError(f"{shorten(study)} is not a study. Give a YAML file's path, or a dict.")
    for assignment in overrides:
        document.override(assignment)
    return document


def from_mapping(study: Mapping[str, Any]) -> Document:
    return Document(_copy(study, ()))


def parse(text: str, source: str) -> Document:
    from ruamel.yaml import YAML
    from ruamel.yaml.error import YAMLError

    if (
        text.count(",") + text.count("\n") > limits.VALUES
    ):  # The parser would take seconds to reach this limit.
        raise StudyError(
            f"{source} has more than the limit of {limits.VALUES:,} values. "
            "Use ranges, or a `cases` file."
        )
    builder = _Builder(YAML(typ="safe", pure=True).parse(text), source)
    try:
        return Document(builder.document(), places=builder.places)
    except StudyError:
        raise
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
        problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
        raise StudyError(
            f"{source}:{line + 1}: not valid YAML: {problem}. Check the brackets, the space after "
            "each colon, and that the indentation is spaces, not tabs."
        ) from None


@lru_cache(maxsize=256, typed=True)  # A long list of targets repeats the same few keys.
def _key(name: Hashable) -> str:
    """The canonical form of a key.

    Case is kept where it matters: Q and q or Ω and ω among elements, and Mg and mg in a unit.
    """
    if name in ("Q", "Omega", "Ω"):
        return str(name)
    stem, unit = re.match(r"([^(\[]*)(.*)", str(name), re.DOTALL).groups()  # type: ignore[union-attr]
    return canonical(f"{stem}(")[:-1] + unit if unit else canonical(stem)


def _copy(value: Any, key: Key) -> Any:
    """Deep-copy a study's data, with its keys made canonical."""
    if isinstance(value, float | int | str):
        return value
    if len(key) > limits.NESTING:
        raise StudyError(f"the study nests deeper than the limit of {limits.NESTING}. Flatten it.")
    is_table = key == ("cases",) or (len(key) == 2 and key[0] == "tables")
    if isinstance(value, Mapping) and not is_table and not hasattr(value, "data_vars"):
        copied = {_key(name): _copy(item, (*key, _key(name))) for name, item in value.items()}
        if len(copied) < len(value):
            raise StudyError(f"a key is given twice among {shorten(list(value))}. Keep one.")
        return copied
    if isinstance(value, list | tuple):
        return [_copy(item, (*key, index)) for index, item in enumerate(value)]
    return value


class _Builder:
    """Builds plain data from YAML parser events, within the limits on size and nesting."""

    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.places: dict[Key, str] = {(): f"{source}:1"}
        self._events, self._source = events, source
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Any:
        documents: list[Any] = []
        for event in self._events:
            if _kind(event) == "DocumentStart":
                value = self._node(next(self._events), ())
                if value is not None and documents:
                    raise self._error(event, "a second document starts. Keep one study per file.")
                documents += [] if value is None else [value]
        return documents[0] if documents else None

    def _node(self, event: Any, key: Key) -> Any:
        before, kind = self._count, _kind(event)
        if kind == "Alias" and event.anchor not in self._anchors:
            raise self._error(event, f"*{event.anchor} names no finished anchor. Define it above.")
        self._count += self._anchors[event.anchor][1] if kind == "Alias" else 1
        if self._count > limits.VALUES:
            raise self._error(
                event,
                f"with its aliases expanded, the study has more than the limit of "
                f"{limits.VALUES:,} values. Use ranges, or a `cases` file.",
            )
        if len(key) > limits.NESTING:
            raise self._error(
                event, f"nested deeper than the limit of {limits.NESTING}. Flatten it."
            )
        if kind == "Alias":
            return _copy(self._anchors[event.anchor][0], key)
        if event.tag is not None and str(event.tag) not in _PLAIN_TAGS:
            raise self._error(event, f"the tag {event.tag} is not allowed. Write a plain value.")
        if kind == "Scalar":
            value = event.value if event.style else _scalar(event.value)
        else:
            value = self._sequence(key) if kind == "SequenceStart" else self._mapping(key)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _sequence(self, key: Key) -> list[Any]:
        items: list[Any] = []
        spans = []
        while _kind(event := next(self._events)) != "SequenceEnd":
            self._place((*key, len(items)), event)
            items.append(self._node(event, (*key, len(items))))
            spans.append((event.start_mark.index, event.end_mark.index))
            last = event
        if _looks_like_decimal_commas(items, spans):
            raise self._error(
                last,
                "some commas here may be decimal commas. Write decimals with a point, and put a "
                "space after every comma in the list.",
            )
        return items

    def _mapping(self, key: Key) -> dict[str, Any]:
        items: dict[str, Any] = {}
        seen: set[str] = set()
        while _kind(event := next(self._events)) != "MappingEnd":
            if _kind(event) != "Scalar":
                raise self._error(event, "a key must be a plain name. Write `name: value`.")
            name = _key(event.value)
            if name in seen:
                first = self.places[*key, name].rpartition(":")[2]
                raise self._error(event, f"'{name}' is repeated from line {first}. Keep one.")
            seen.add(name)
            self._place((*key, name), event)
            value = self._node(next(self._events), (*key, name))
            if name != "<<":
                items[name] = value
                continue
            for merged in value if isinstance(value, list) else [value]:
                if not isinstance(merged, dict):
                    raise self._error(event, "`<<` merges mappings only. Point it at one.")
                items |= {k: v for k, v in merged.items() if k not in items}
        return items

    def _place(self, key: Key, event: Any) -> None:
        self.places[key] = f"{self._source}:{event.start_mark.line + 1}"

    def _error(self, event: Any, message: str) -> StudyError:
        return StudyError(f"{self._source}:{event.start_mark.line + 1}: {message}")


def _kind(event: Any) -> str:
    return type(event).__name__.removesuffix("Event")


def _scalar(text: str) -> Any:
    """Type a plain scalar as YAML 1.2 does: 045 is 45, and 1e3 a number.

    Dates and quantities with units stay text, and are parsed later.
    """
    if _INTEGER.fullmatch(text):
        return int(text)
    if len(text) <= limits.VALUE_CHARACTERS and _FLOAT.fullmatch(text):
        return float(text)
    return _WORDS.get(text.lower(), text)


def _looks_like_decimal_commas(items: Sequence[Any], spans: Sequence[tuple[int, int]]) -> bool:
    """Whether a list is like [28,5, 51,6]: integers in tight pairs, with the pairs spaced apart."""
    tight = [after[0] - before[1] == 1 for before, after in pairwise(spans)]
    paired = any(tight) and not all(tight) and not any(a and b for a, b in pairwise(tight))
    return paired and all(isinstance(item, int) for item in items)
