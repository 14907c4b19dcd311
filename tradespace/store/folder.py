"""Claim a folder for a result, and delete only the files in it that tradespace wrote."""

import hashlib
import json
import re
import shlex
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

import platformdirs

from tradespace.errors import StorageError, StudyError, shorten
from tradespace.store import files
from tradespace.store.manifest import (
    COORDINATES,
    MANIFEST,
    Manifest,
    coordinates_path,
    read_document,
)
from tradespace.store.paths import Location
from tradespace.store.remarks import REMARKS
from tradespace.store.urls import Url
from tradespace.version import __version__

PIECES, PLOTS, JOB = "_pieces", "_plots", "_job"
FROZEN_STUDY = "study.yaml"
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


def check_usable(folder: Location, overwrite: bool) -> None:
    """Refuse a folder that holds anything but a result."""
    if (folder / MANIFEST).exists():
        return
    if folder.exists() and not folder.is_dir():
        raise StudyError(f"{folder} is a file. Choose another folder for the result.")
    # Another process may be starting this result. It writes the manifest before any part, so the
    # manifest is checked again after the listing.
    visible = sorted(name for name in files.names_in(folder) if not name.startswith(("_", ".")))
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


def _is_sealed(path: Location) -> bool:
    with suppress(*files.DAMAGE):
        return "part" in files.open_sealed(path, verify=False)[1]
    return False


def check_same_study(folder: Location, identity: str, record: Any) -> dict[str, Any] | None:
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
    elif "sha256" in old and "module" in new:
        yield f"the plug-in {new['module']} has changed"
    elif "sha256" in old and "sha256" in new:
        yield f"{key.removeprefix('study.')}: the contents differ"
    else:
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}")


def claim(folder: Location, manifest: Manifest) -> None:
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


def note_picture(folder: Location, name: str) -> None:
    """Record that tradespace wrote this plot, so that `clear` may delete it."""
    files.append(folder / PLOTS / _PLOT_LIST, json.dumps(name))


def size_of_parts(folder: Location) -> int:
    return sum(files.size_of(folder / n) for n in files.names_in(folder) if PART.fullmatch(n))


def job_folder(folder: Location) -> Path:
    """The folder of a result's Slurm job. Slurm needs a file system, so a URL's is the user's."""
    if isinstance(folder, Path):
        return folder / JOB
    digest = hashlib.sha256(str(folder).encode(errors="replace")).hexdigest()[:16]
    return platformdirs.user_state_path("tradespace") / digest / JOB


def sweep(folder: Location) -> None:
    """Remove the temporary files and reduction pieces that a complete result no longer needs."""
    # Windows cannot delete a file that another shard has open, and a store may forbid deleting.
    with suppress(PermissionError, StorageError):
        _remove_drafts(folder)
        _empty(folder / PIECES)


def clear(folder: Location) -> None:
    """Delete what tradespace wrote, and nothing else. The parts go before the manifest."""
    files.remove(folder, PART)
    sweep(folder)
    for copy in job_folder(folder).glob(_FROZEN_PLUGINS):
        shutil.rmtree(copy, ignore_errors=True)
    _empty(job_folder(folder))
    plots = folder / PLOTS
    with suppress(OSError, ValueError, TypeError):
        for name in map(json.loads, (plots / _PLOT_LIST).read_bytes().splitlines()):
            if _is_inside(plots, name):
                (plots / name).unlink(missing_ok=True)
        (plots / _PLOT_LIST).unlink()
        plots.rmdir()
    (folder / REMARKS).unlink(missing_ok=True)
    (folder / MANIFEST).unlink(missing_ok=True)
    files.remove(folder, COORDINATES)


def _is_inside(folder: Location, name: str) -> bool:
    if isinstance(folder, Url):
        return ".." not in PurePosixPath(name).parts
    return (folder / name).resolve().is_relative_to(folder.resolve())


def release(folder: Location) -> None:
    """Undo `claim` if nothing was computed, so that any study or chunk size may use the folder."""
    has_parts = any(name.startswith("part-") for name in files.names_in(folder))
    if not has_parts and not any(files.names_in(folder / PIECES)):
        clear(folder)
        with suppress(OSError):
            folder.rmdir()


def how_to_finish(folder: Location) -> str:
    study = job_folder(folder) / FROZEN_STUDY
    if not study.exists() or any(study.parent.glob(_FROZEN_PLUGINS)):
        return "Run or submit the study into this folder again to finish it"
    command = shlex.join(["tradespace", "run", str(study), "-o", str(folder)])
    return f"Submit the study again to finish it, or run `{command}`"


def _remove_drafts(folder: Location) -> None:
    if isinstance(folder, Path):  # A store has none, and listing it is not free.
        files.remove(folder, files.DRAFT)


def _empty(subfolder: Location) -> None:
    _remove_drafts(subfolder)
    files.remove(subfolder, _OWNED_FILES[subfolder.name])
    with suppress(OSError):
        subfolder.rmdir()
