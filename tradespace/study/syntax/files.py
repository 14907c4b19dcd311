"""Finds the places in a study's data that name files."""

import os
import re
from collections.abc import Iterator
from typing import Any

from tradespace.bodies.spk import DE440


def names_a_column(value: Any, cases: Any) -> bool:
    """Whether a value under `navigation` is a plain name, and so a column of the study's cases."""
    return (
        cases is not None and isinstance(value, str) and bool(re.fullmatch(r"[^\W\d][\w ]*", value))
    )


def file_slots(data: dict[str, Any]) -> Iterator[tuple[Any, str | int]]:
    """The container and the key or index of each file path in a validated study."""
    tables = data.get("tables") or {}
    holders = [
        *_listed(data.get("vehicle")),
        data.get("cases"),
        *target_files(data),
        *tables.values(),
    ]
    slots: list[tuple[Any, Any]] = [(data, "cases"), *_slots(data, "vehicle")]
    slots += [(tables, name) for name in tables]
    injection = (data.get("navigation") or {}).get("injection") or {}
    if not names_a_column(injection.get("covariance"), data.get("cases")):
        slots.append((injection, "covariance"))
    engine = data.get("engine") or {}
    holders.append(thruster := engine.get("thruster"))
    slots += [(engine, "thruster")] * (isinstance(thruster, os.PathLike) or "." in str(thruster))
    slots += [(h, key) for h in holders if isinstance(h, dict) for key in ("file", "table")]
    slots += [(h, k) for h, k in _slots(data, "ephemeris") if str(_at(h, k)).upper() != DE440]
    return ((h, key) for h, key in slots if isinstance(_at(h, key), str | os.PathLike))


def target_files(data: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The `{file: ...}` entries among a study's inputs, sequences and legs."""
    for section in (data.get("inputs"), data.get("sequences"), *(data.get("legs") or ())):
        for value in (section or {}).values():
            yield from (
                each for each in _listed(value) if isinstance(each, dict) and "file" in each
            )


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _slots(data: dict[str, Any], key: str) -> list[tuple[Any, Any]]:
    value = data.get(key)
    return [(value, k) for k in range(len(value))] if isinstance(value, list) else [(data, key)]


def _at(holder: Any, key: Any) -> Any:
    return holder.get(key) if isinstance(holder, dict) else holder[key]
