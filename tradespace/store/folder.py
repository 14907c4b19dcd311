"""Claim a folder for a result, and delete only the files in it that tradespace wrote."""

import json
import os
import re
import shlex
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from tradespace.errors import StudyError, shorten
from tradespace.store import files
from tradespace.store.manifest import (
    COORDINATES,
    MANIFEST,
    Manifest,
    coordinates_path,
    read_document,
)
from tradespace.store.paths import local
from tradespace.store.remarks import REMARKS
from tradespace.version import __version__

PIECES, PLOTS, JOB = "_pieces", "_plots", "_job"
FROZEN_STUDY = f"{JOB}/study.yaml"
PART = re.compile(r"part-([0-9]{5,})\.parquet")
# This file lists the plots that tradespace wrote, since users keep their own in _plots too.
_PLOT_LIST = "_drawn"
_FROZEN_PLUGINS = "plugins-" + "[0-9a-f]" * 16
_OWNED_FILES = {
    PIECES: re.compile(r"piece-[0-9]+-[0-9]+"),
    JOB: re.compile(
        r"study\.yaml|job(-[0-9]+)?\.sh|submitted|input-[0-9a-f]{16}|"
        r"(cases|vehicle)\.table|shard-[0-9]+-[0-9]+\.log"
    ),
}


def check_usable(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that holds anything but a result."""
    if local(folder).exists() and not folder.is_dir():
        raise StudyError(f"{folder} is a file. Choose another folder for the result.")
    if (folder / MANIFEST).exists():
        return
    # Another process may be starting this result. It writes the manifest before any part, so the
    # manifest is checked again after the listing.
    visible = sorted(p.name for p in folder.glob("*") if not p.name.startswith(("_", ".")))
    if (folder / MANIFEST).exists():
        return
    foreign = [
        n
        for n in visible
        if not overwrite or (n.endswith(".parquet") and not _is_sealed(folder / n))
    ]
    if foreign:
        raise StudyError(
            f"{folder} is not a tradespace result, and holds other files, such as {foreign[0]}. "
            "Choose a new or empty folder."
        )


def _is_sealed(path: Path) -> bool:
    with suppress(*files.DAMAGE):
        return "part" in files.open_sealed(path, verify=False)[1]
    return False


def check_same_study(folder: Path, identity: str, record: Any) -> dict[str, Any] | None:
    """Return the stored manifest, if any. Refuse one that another study or version wrote."""
    if not (folder / MANIFEST).exists():
        return None
    stored = read_document(folder)
    fix = "Choose another folder, or replace this one with --overwrite (overwrite=True in Python)."
    if stored["identity"] != identity:
        differences = list(
            _differences(stored.get("study"), json.loads(json.dumps(record)), "study")
        )
        listing = (
            "".join(f"\n  {line}" for line in differences[:10]) or "\n  it was written by ts.save"
        )
        raise StudyError(f"{folder} holds a different study:{listing}\n{fix}")
    if (version := stored.get("versions", {}).get("tradespace")) != __version__:
        raise StudyError(
            f"{folder} was begun by tradespace {version}, and this is {__version__}. {fix}"
        )
    return stored


def _differences(old: Any, new: Any, key: str) -> Iterator[str]:
    """Yield a line for each key at which two studies' records differ."""
    if old == new:
        return
    if not (isinstance(old, dict) and isinstance(new, dict)):
        shown = ("unset" if value is None else shorten(value) for value in (old, new))
        yield "{}: {} there, {} here".format(key.removeprefix("study."), *shown)
    elif "sha256" in old and "sha256" in new:
        yield f"{key.removeprefix('study.')}: the contents differ"
    else:
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}")


def claim(folder: Path, manifest: Manifest) -> None:
    """Write a result's coordinates and manifest, unless the folder already has a manifest.

    Any number of processes may call this at once.
    """
    folder.mkdir(parents=True, exist_ok=True)
    coordinates = coordinates_path(folder, manifest.identity)
    try:
        files.open_sealed(coordinates, verify=True)
    except files.DAMAGE:
        manifest.write_coordinates(folder)
    if not (folder / MANIFEST).exists():
        files.create_once(folder / MANIFEST, manifest.to_json())
    if read_document(folder)["identity"] != manifest.identity:
        coordinates.unlink(missing_ok=True)


def note_picture(folder: Path, name: str) -> None:
    """Record that tradespace wrote this plot, so that `clear` may delete it."""
    with (folder / PLOTS / _PLOT_LIST).open("a", encoding="utf-8") as ledger:
        ledger.write(json.dumps(name) + "\n")


def size_of_parts(folder: Path) -> int:
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        return sum(entry.stat().st_size for entry in entries if PART.fullmatch(entry.name))
    return 0


def sweep(folder: Path) -> None:
    """Remove the temporary files and reduction pieces that a complete result no longer needs."""
    with suppress(PermissionError):  # Windows cannot delete a file that another shard has open.
        _remove(folder, files.DRAFT)
        _empty(folder / PIECES)


def clear(folder: Path) -> None:
    """Delete what tradespace wrote, and nothing else. The parts go before the manifest."""
    _remove(folder, PART)
    sweep(folder)
    for copy in (folder / JOB).glob(_FROZEN_PLUGINS):
        shutil.rmtree(copy, ignore_errors=True)
    _empty(folder / JOB)
    plots = folder / PLOTS
    with suppress(OSError, ValueError, TypeError):
        for line in (plots / _PLOT_LIST).read_text(encoding="utf-8").splitlines():
            if (picture := plots / json.loads(line)).resolve().is_relative_to(plots.resolve()):
                picture.unlink(missing_ok=True)
        (plots / _PLOT_LIST).unlink()
        plots.rmdir()
    (folder / REMARKS).unlink(missing_ok=True)
    (folder / MANIFEST).unlink(missing_ok=True)
    _remove(folder, COORDINATES)


def release(folder: Path) -> None:
    """Undo `claim` if nothing was computed, so that any study or chunk size may use the folder."""
    if not any(folder.glob("part-*")) and not any(folder.glob(f"{PIECES}/*")):
        clear(folder)
        with suppress(OSError):
            folder.rmdir()


def how_to_finish(folder: Path) -> str:
    if not (folder / FROZEN_STUDY).exists() or any((folder / JOB).glob(_FROZEN_PLUGINS)):
        return "Run or submit the study into this folder again to finish it"
    command = shlex.join(["tradespace", "run", str(folder / FROZEN_STUDY), "-o", str(folder)])
    return f"Submit the study again to finish it, or run `{command}`"


def _empty(subfolder: Path) -> None:
    _remove(subfolder, files.DRAFT)
    _remove(subfolder, _OWNED_FILES[subfolder.name])
    with suppress(OSError):
        subfolder.rmdir()


def _remove(folder: Path, pattern: re.Pattern[str]) -> None:
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        for entry in entries:
            if pattern.fullmatch(entry.name):
                Path(entry.path).unlink(missing_ok=True)
