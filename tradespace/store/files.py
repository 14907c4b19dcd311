"""Listings and atomic writes on disk or in a store, and Parquet files that hold their checksum."""

import filecmp
import json
import os
import re
import tempfile
import time
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from tradespace.store.paths import Location
from tradespace.store.urls import RangeReader, Url

DRAFT = re.compile(r"_draft-[0-9a-f]{32}\.tmp")
_SEAL = b"tradespace-crc32:"
_UNSEALED = b"00000000"
_RETRY_DELAYS = (0.02, 0.1, 0.4, 1.5)  # seconds


def names_in(folder: Location) -> Iterator[str]:
    """Yield the names in a folder, or none if there is no such folder."""
    if isinstance(folder, Url):
        yield from folder.names()
        return
    with suppress(FileNotFoundError, NotADirectoryError), os.scandir(folder) as entries:
        yield from (entry.name for entry in entries)


def size_of(path: Location) -> int:
    return path.size() if isinstance(path, Url) else path.stat().st_size


def remove(folder: Location, pattern: re.Pattern[str]) -> None:
    """Delete the files in a folder whose names match a pattern."""
    names = filter(pattern.fullmatch, names_in(folder))
    if isinstance(folder, Url):
        folder.remove(list(names))
        return
    for name in names:
        (folder / name).unlink(missing_ok=True)


def append(path: Location, line: str) -> None:
    """Add a line to a short text file. In a store, one of two simultaneous lines may be lost."""
    if isinstance(path, Url):
        path.write_bytes((path.read_bytes() if path.exists() else b"") + f"{line}\n".encode())
        return
    with path.open("a", encoding="utf-8") as file:
        file.write(f"{line}\n")


def _draft_beside(path: Path) -> Path:
    return path.with_name(f"_draft-{uuid.uuid4().hex}.tmp")


@contextmanager
def atomically(path: Location) -> Iterator[Path]:
    """Yield a temporary local path to write, which replaces `path` only if the block succeeds."""
    if isinstance(path, Url):
        with tempfile.TemporaryDirectory(prefix="tradespace-") as folder:
            yield (draft := Path(folder, "draft"))
            path.upload(draft)
        return
    draft = _draft_beside(path)
    try:
        yield draft
        try:
            _replace(draft, path)
        except FileNotFoundError:
            # Another run may have finished the result and deleted the temporary files.
            if not path.exists():
                raise
    except OSError as error:
        if error.filename == str(draft):  # The user knows only the final path.
            error.filename, error.filename2 = str(path), None
        raise
    finally:
        draft.unlink(missing_ok=True)


def _replace(draft: Path, path: Path) -> None:
    """Rename `draft` to `path`, retrying if permission is denied.

    Windows refuses to replace an open file, and a virus scanner may hold one open briefly.
    """
    for pause in _RETRY_DELAYS:
        try:
            draft.replace(path)
            return
        except PermissionError:
            if path.is_file() and filecmp.cmp(draft, path, shallow=False):
                return
            time.sleep(pause)
    draft.replace(path)


def write(path: Location, data: bytes | memoryview) -> None:
    if isinstance(path, Url):
        path.write_bytes(data)
        return
    with atomically(path) as draft:
        draft.write_bytes(data)


def write_durably(path: Location, data: bytes) -> None:
    with atomically(path) as draft:
        _flush_to(draft, data)


def _flush_to(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def create_once(path: Location, data: bytes) -> None:
    """Write `path` durably unless it exists, even if several machines try at the same moment."""
    if isinstance(path, Url):
        path.create(data)
        return
    draft = _draft_beside(path)
    try:
        _flush_to(draft, data)
        try:
            os.link(draft, path)
        except OSError:  # The file exists, or this file system has no hard links.
            if not path.exists():
                draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def seal(groups: Iterable[pa.Table], footer: dict[str, Any], **options: Any) -> memoryview:
    """Encode these row groups as a Parquet file whose footer holds `footer` and its own CRC-32.

    The checksum is computed with its field zeroed. Since it is inside the file, one rename commits
    both the data and the checksum, and they cannot come from different runs.
    """
    sink, tables = pa.BufferOutputStream(), iter(groups)
    first = next(tables)
    options |= {"store_schema": False, "write_page_checksum": True}
    with pq.ParquetWriter(sink, first.schema, **options) as writer:
        for table in chain([first], tables):
            writer.write_table(table)
        writer.add_key_value_metadata(
            {"tradespace": json.dumps(footer), "tradespace.seal": _SEAL + _UNSEALED}
        )
    data = memoryview(sink.getvalue()).cast("B")
    start = _seal_position(data)
    data[start : start + 8] = b"%08x" % zlib.crc32(data)
    return data


def _seal_position(data: bytes | memoryview) -> int:
    """The offset of the checksum's eight hexadecimal digits in a sealed file."""
    footer_start = max(0, len(data) - 8 - int.from_bytes(data[-8:-4], "little"))
    return footer_start + bytes(data[footer_start:]).rindex(_SEAL) + len(_SEAL)


def open_sealed(
    path: Location, verify: bool, **options: Any
) -> tuple[pq.ParquetFile, dict[str, Any]]:
    """Open a file written by `seal`, and return it with its `footer`.

    If `verify`, the whole file's checksum is checked. Page checksums are always checked as pages
    are read. A missing or damaged file raises one of the exceptions in `DAMAGE`.
    """
    source: Any = path.absolute()  # Arrow mistakes a relative path with a colon for a URL.
    if verify:
        data = path.read_bytes()
        start, view = _seal_position(data), memoryview(data)
        checksum = zlib.crc32(view[start + 8 :], zlib.crc32(_UNSEALED, zlib.crc32(view[:start])))
        if data[start : start + 8] != b"%08x" % checksum:
            raise ValueError("its checksum is wrong")
        source = pa.BufferReader(data)
    elif isinstance(path, Url):
        source = RangeReader(path)
    file = pq.ParquetFile(source, page_checksum_verification=True, **options)
    return file, json.loads((file.metadata.metadata or {})[b"tradespace"])


DAMAGE = (OSError, ValueError, KeyError, TypeError, IndexError, zlib.error, pa.ArrowException)
