"""The on-disk cache of compiled code.

The cached code is executed, so a folder or file that another user can write is not used. Each file
is created by an atomic rename and starts with its own checksum, so processes and nodes share the
folder without locks.
"""

import hashlib
import os
import stat
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

from tradespace.errors import tell

TRUST = "TRADESPACE_TRUST_CACHE"
_DIGEST_BYTES = hashlib.sha256().digest_size
_DAY = 86400.0
_MAX_IDLE_TIME, _MAX_BYTES = 30 * _DAY, 256 << 20
_SUFFIXES = (".o", ".bc", ".tmp")


def read(name: str) -> bytes | None:
    """A cached file's contents, or None if it is missing, damaged or untrusted."""
    with suppress(OSError):
        if (directory := folder()) is None:
            return None
        with (directory / name).open("rb") as file:
            metadata = os.fstat(file.fileno())
            stored = b"" if _why_untrusted(metadata) else file.read()
        if hashlib.sha256(stored[_DIGEST_BYTES:]).digest() == stored[:_DIGEST_BYTES]:
            if time.time() - metadata.st_mtime > _DAY:
                with suppress(OSError):
                    # Pruning treats the modification time as the time of last use.
                    os.utime(directory / name)
            return stored[_DIGEST_BYTES:]
    return None


def write(name: str, code: bytes) -> None:
    """Store code in the cache. Failure is ignored, and only makes the next run compile again."""
    if (directory := folder()) is None:
        return
    _prune(directory)
    temporary = directory / f"{uuid.uuid4().hex}.tmp"
    with suppress(OSError):
        try:
            with open(temporary, "xb", opener=lambda p, flags: os.open(p, flags, 0o644)) as file:
                file.write(hashlib.sha256(code).digest() + code)
            temporary.replace(directory / name)
        finally:
            temporary.unlink(missing_ok=True)


def folder() -> Path | None:
    """The cache folder, or None if no usable one exists."""
    return _usable_folder(os.environ.get("NUMBA_CACHE_DIR"), os.environ.get(TRUST))


@cache
def _usable_folder(chosen: str | None, trust: str | None) -> Path | None:
    """Create and check the `chosen` folder, or the default. `trust` only keys the memoisation."""
    try:
        directory = (
            Path(chosen, "tradespace") if chosen else platformdirs.user_cache_path("tradespace")
        )
        directory.mkdir(0o755, parents=True, exist_ok=True)
        reason = _why_untrusted(directory.stat())
    except (OSError, RuntimeError):  # RuntimeError means that there is no home directory.
        return None
    if reason:
        tell(
            f"The code cache {directory} {reason}, so it is not used. Make it yours alone, choose "
            f"another with NUMBA_CACHE_DIR, or set {TRUST}=1 if you trust all who can write there."
        )
        return _usable_folder(None, trust) if chosen else None
    return directory.absolute()


def _why_untrusted(metadata: os.stat_result) -> str:
    """The reason not to trust a file or folder, or "" if no other user can write it.

    Windows is not checked: `stat` gives no owner there, and a user's cache folder is private.
    """
    if not hasattr(os, "geteuid") or os.environ.get(TRUST, "").lower() in ("1", "true", "yes"):
        return ""
    if metadata.st_uid not in (os.geteuid(), 0):
        return "belongs to another user"
    shared = metadata.st_mode & stat.S_IWGRP and not _is_own_group(metadata.st_gid)
    return "is writable by other users" if shared or metadata.st_mode & stat.S_IWOTH else ""


def _is_own_group(gid: int) -> bool:
    """Whether a group is this user's private one, which many systems let write all their files."""
    import grp
    import pwd

    with suppress(KeyError):
        group, user = grp.getgrgid(gid), pwd.getpwuid(os.geteuid()).pw_name
        return gid != 0 and group.gr_name == user and set(group.gr_mem) <= {user}
    return False


@cache
def _prune(directory: Path) -> None:
    """Delete long-unused files, and the oldest beyond the size limit, once per process."""
    entries = []
    with suppress(OSError):
        for path in directory.iterdir():
            with suppress(OSError):
                entries += [(path.stat(), path)] if path.suffix in _SUFFIXES else []
    total = 0
    for metadata, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        total += metadata.st_size
        if total > _MAX_BYTES or time.time() - metadata.st_mtime > _MAX_IDLE_TIME:
            with suppress(OSError):
                path.unlink()
