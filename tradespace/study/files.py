"""Where a study names files."""

import os
from collections.abc import Iterator
from typing import Any

from tradespace.bodies.spk import DE440


def file_slots(data: dict[str, Any]) -> Iterator[tuple[Any, str | int]]:
    """For each file that a checked study names, the mapping or list that holds it, and its key."""
    ephemeris: Any = data.get("ephemeris")
    slots: list[tuple[Any, Any]] = [(data, "cases"), (data, "vehicle"), (data, "ephemeris")]
    slots += [(ephemeris, k) for k in range(len(ephemeris))] if isinstance(ephemeris, list) else []
    slots.append((data.get("vehicle"), "table"))
    inputs = (v if isinstance(v, list) else [v] for v in data.get("inputs", {}).values())
    holders = data.get("cases"), data.get("vehicle"), *(item for each in inputs for item in each)
    for holder, key in (*slots, *((holder, "file") for holder in holders)):
        name = holder.get(key) if isinstance(holder, dict) else None
        name = holder[key] if holder is ephemeris and isinstance(key, int) else name
        built_in = (key == "ephemeris" or holder is ephemeris) and str(name).upper() == DE440
        if isinstance(name, str | os.PathLike) and not built_in:
            yield holder, key
