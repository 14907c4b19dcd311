"""Atomic file writes, and "sealed" Parquet files, which contain their own checksum."""

import filecmp
import json
import os
import re
import time
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

DRAFT = re.compile(r"_draft-[0-9a-f]{32}\.tmp")
_SEAL = b"tradespace-crc32:"
_UNSEALED = b"00000000"
_RETRY_DELAYS = (0.02, 0.1, 0.4, 1.5)  # seconds


def _draft_beside(path: Path) -> Path:
    return path.with_name(f"_draft-{uuid.uuid4().hex}.tmp")


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write, which replaces `path` only if the block succeeds."""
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


def write(path: Path, data: bytes | memoryview) -> None:
    with atomically(path) as draft:
        draft.write_bytes(data)


def write_durably(path: Path, data: bytes) -> None:
    with atomically(path) as draft:
        _flush_to(draft, data)


def _flush_to(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def create_once(path: Path, data: bytes) -> None:
    """Write `path` durably unless it exists, even if several machines try at the same moment."""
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


def open_sealed(path: Path, verify: bool, **options: Any) -> tuple[pq.ParquetFile, dict[str, Any]]:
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
    file = pq.ParquetFile(source, page_checksum_verification=True, **options)
    return file, json.loads((file.metadata.metadata or {})[b"tradespace"])


DAMAGE = (OSError, ValueError, KeyError, TypeError, IndexError, zlib.error, pa.ArrowException)
