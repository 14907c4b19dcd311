"""Files and folders in object storage, through fsspec, with the methods of `Path` that we use.

An object store has no folders and no rename, but it creates a whole object atomically. Requests
cost money, so a listing's sizes and the ends of Parquet files are remembered.
"""

import importlib.util
import io
import os
import re
from collections import OrderedDict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from tradespace.errors import StorageError, StudyError, needs_extra

# These have no folders, and asking for one would create a bucket.
_FLAT = ("s3", "s3a", "gs", "gcs", "az", "abfs", "abfss", "oss")
_TAIL_BYTES, _MOST_TAILS = 1 << 16, 256  # Arrow reads 64 KiB at first, to find a footer.
_JUST_WRITTEN = ""  # the version of an object that we wrote, until a listing gives its own
_SECRET_NAME = re.compile("key|secret|token|password|credential|sas|connection_string", re.I)
_SIGNED = re.compile(r"(?<=://)[^/@\s]*@|\?[^\s\"']*=[^\s\"']*")  # a URL's user, or its query
_NO_BUCKET = re.compile("NoSuchBucket|bucket does not exist|container does not exist", re.I)


class _Entry(NamedTuple):
    """What a listing says of an object. `version` changes when the object is replaced."""

    size: int
    version: str

    @classmethod
    def of(cls, info: Mapping[str, Any]) -> "_Entry":
        keys = "ETag", "etag", "LastModified", "mtime", "created"
        return cls(info.get("size") or 0, str([info.get(key) for key in keys]))


class _Store:
    """One use of a store, with what has been read from it. It never shows its credentials."""

    def __init__(self, protocol: str, options: Mapping[str, Any]) -> None:
        self.protocol, self._options = protocol, dict(options)
        self.entries: dict[str, _Entry] = {}
        self.tails: OrderedDict[tuple[str, _Entry], bytes] = OrderedDict()
        if protocol in ("s3", "s3a") and not importlib.util.find_spec("s3fs"):
            raise needs_extra("an s3:// URL", "s3")
        key = repr((os.getpid(), protocol, self._options, _environment()))
        try:
            self.files = _connected(_Connection(key, protocol, self._options))
        except (ImportError, ValueError, TypeError) as error:
            raise StudyError(
                f"cannot use a {protocol}:// URL: {self.without_secrets(str(error)).rstrip('.')}. "
                "Check the URL and `storage_options`, and install fsspec with that store's package."
            ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Store, (self.protocol, self._options)

    def keep_tail(self, text: str, entry: _Entry, tail: bytes) -> None:
        self.tails[text, entry] = tail
        if len(self.tails) > _MOST_TAILS:
            self.tails.popitem(last=False)

    def without_secrets(self, text: str) -> str:
        for secret in sorted(_secrets_in(_environment() | self._options), key=len, reverse=True):
            text = text.replace(secret, "***")
        return _SIGNED.sub("", text)


def _environment() -> dict[str, Any]:
    """The environment variables that configure the stores' clients."""
    prefixes = ("AWS_", "AZURE_", "GOOGLE_", "FSSPEC_")
    return {name: value for name, value in os.environ.items() if name.startswith(prefixes)}


def _secrets_in(options: Mapping[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        if isinstance(value, Mapping):
            yield from _secrets_in(value)
        elif isinstance(value, str) and len(value) > 3 and _SECRET_NAME.search(name):
            yield value


@dataclass(frozen=True, repr=False)
class _Connection:
    key: str
    protocol: str = field(compare=False)
    options: dict[str, Any] = field(compare=False)


@lru_cache(maxsize=4)
def _connected(connection: _Connection) -> Any:
    """An fsspec file system. It is reused, since making an S3 client takes 0.2 s."""
    import fsspec

    # fsspec's own cache ignores the environment. Other shards would outdate a cached listing.
    fresh = {"skip_instance_cache": True, "use_listings_cache": False}
    return fsspec.filesystem(connection.protocol, **fresh | connection.options)


@dataclass(frozen=True, repr=False)
class Url:
    """A file or a folder in a store. `text` is its whole URL."""

    text: str
    store: _Store = field(compare=False)

    @classmethod
    def of(cls, protocol: str, rest: str, options: Mapping[str, Any]) -> "Url":
        host = rest.partition("/")[0]
        if "?" in rest or ("@" in host and ":" in host.rpartition("@")[0]):
            raise StudyError(
                f"this {protocol}:// URL has a password or a query, which would reach logs. Give "
                "credentials in the environment, or as `storage_options`."
            )
        if protocol in ("http", "https") or "::" in protocol:
            raise StudyError(
                f"{protocol}:// is not a store that can be listed and written. Give the store's "
                "own URL, such as s3://bucket/name."
            )
        parts = PurePosixPath(rest).parts
        if not parts or ".." in parts or re.search(r"[*\[]", rest):
            raise StudyError(f"{protocol}://{rest} names no one place. Give s3://bucket/name.")
        if protocol not in _FLAT:
            from_url = _options_in(protocol, f"{protocol}://{rest}")
            options = from_url | dict(options)
        return cls(f"{protocol}://{PurePosixPath(rest)}", _Store(protocol, options))

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Url({self.text!r})"

    def __truediv__(self, name: str) -> "Url":
        return replace(self, text=f"{self.text}/{PurePosixPath(name)}")

    @property
    def name(self) -> str:
        return self.text.rpartition("/")[2]

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    @property
    def parent(self) -> "Url":
        return replace(self, text=self.text.rpartition("/")[0])

    def absolute(self) -> "Url":
        return self

    resolve = absolute

    @contextmanager
    def _request(self, action: str) -> Iterator[Any]:
        """Yield the file system. A failure is a StorageError, unless only this file is absent."""
        try:
            yield self.store.files
        except Exception as error:  # Each store's client has exceptions of its own.
            cause = f"{error} {error.__cause__ or ''}"
            absent = isinstance(error, FileNotFoundError | NotADirectoryError)
            if absent and action != "write" and not _NO_BUCKET.search(cause):
                raise FileNotFoundError(2, "No such file", self.text) from None
            if isinstance(error, FileExistsError):
                raise
            _connected.cache_clear()  # The user may renew their credentials, and try again.
            raise StorageError(self._failure_text(action, error, absent)) from None

    def _failure_text(self, action: str, error: Exception, absent: bool) -> str:
        cause = self.store.without_secrets(" ".join(str(error).split())) or type(error).__name__
        if absent:
            cause, fix = "its bucket does not exist", "Create the bucket, or correct the URL"
        elif isinstance(error, PermissionError):
            cause, fix = f"access is denied ({cause})", "Check the credentials and their policy"
        elif "credentials" in cause.lower():
            fix = "Give credentials in the environment, or as `storage_options`"
        else:
            fix = "Check that the server is running and can be reached"
        kept = " Finished parts are kept, and the same command resumes." * (action == "write")
        return f"cannot {action} {self}: {cause.rstrip('.')}. {fix}.{kept}"

    def _look_up(self) -> Mapping[str, Any] | None:
        with suppress(FileNotFoundError), self._request("read") as files:
            return files.info(self.text)
        return None

    def exists(self) -> bool:
        return self._look_up() is not None

    def is_dir(self) -> bool:
        return (self._look_up() or {}).get("type") == "directory"

    def names(self) -> list[str]:
        """The names in this folder, from one listing. A folder that is absent has none."""
        listed: list[Any] = []
        with suppress(FileNotFoundError), self._request("list") as files:
            own = files._strip_protocol(self.text).strip("/")
            listed = [i for i in files.ls(self.text, detail=True) if i["name"].strip("/") != own]
        entries = {PurePosixPath(info["name"]).name: _Entry.of(info) for info in listed}
        self.store.entries |= {f"{self.text}/{name}": entry for name, entry in entries.items()}
        for name, entry in entries.items():  # A shard goes on to read the footers that it wrote.
            text = f"{self.text}/{name}"
            if tail := self.store.tails.pop((text, _Entry(entry.size, _JUST_WRITTEN)), None):
                self.store.keep_tail(text, entry, tail)
        return list(entries)

    def _entry(self) -> _Entry:
        if (entry := self.store.entries.get(self.text)) is None:
            with self._request("read") as files:
                entry = self.store.entries[self.text] = _Entry.of(files.info(self.text))
        return entry

    def size(self) -> int:
        return self._entry().size

    def read_bytes(self) -> bytes:
        with self._request("read") as files:
            return files.cat_file(self.text)

    def read_range(self, start: int, stop: int) -> bytes:
        """Read some bytes. Those near the end of the file are fetched once."""
        entry = self._entry()
        stop, tail_start = min(stop, entry.size), max(0, entry.size - _TAIL_BYTES)
        if start >= stop:
            return b""
        with self._request("read") as files:
            if start < tail_start:
                return files.cat_file(self.text, start=start, end=stop)
            if (tail := self.store.tails.get((self.text, entry))) is None:
                tail = files.cat_file(self.text, start=tail_start, end=entry.size)
                self.store.keep_tail(self.text, entry, tail)
        return tail[start - tail_start : stop - tail_start]

    def write_bytes(self, data: bytes | memoryview) -> None:
        self.store.entries.pop(self.text, None)
        with self._request("write") as files:
            files.pipe_file(self.text, bytes(data))
        self.store.keep_tail(
            self.text, _Entry(len(data), _JUST_WRITTEN), bytes(data[-_TAIL_BYTES:])
        )

    def create(self, data: bytes) -> None:
        """Write this file unless it exists, by a conditional request if the store has those."""
        try:
            with suppress(FileExistsError), self._request("write") as files:
                files.pipe_file(self.text, data, mode="create")
        except StorageError:
            if not self.exists():
                self.write_bytes(data)

    def upload(self, source: Path) -> None:
        self.store.entries.pop(self.text, None)
        with self._request("write") as files:
            files.put_file(str(source), self.text)

    def replace(self, target: "Url") -> None:
        self.store.entries.pop(target.text, None)
        with target._request("write") as files:
            files.cp_file(self.text, target.text)
        self.unlink()

    def unlink(self, missing_ok: bool = True) -> None:
        self.parent.remove([self.name])

    def remove(self, names: Sequence[str]) -> None:
        """Delete these files of this folder, in as few requests as the store allows."""
        texts = [f"{self.text}/{name}" for name in names]
        for text in texts:
            self.store.entries.pop(text, None)
        with suppress(FileNotFoundError), self._request("delete from") as files:
            if len(texts) == 1:
                files.rm_file(texts[0])
            elif texts:
                files.rm(texts)

    def mkdir(self, parents: bool = True, exist_ok: bool = True) -> None:
        if self.store.protocol not in _FLAT:
            with self._request("write") as files:
                files.makedirs(self.text, exist_ok=True)

    def rmdir(self) -> None:
        if self.store.protocol not in _FLAT:
            with suppress(OSError):
                self.store.files.rmdir(self.text)


def _options_in(protocol: str, url: str) -> dict[str, Any]:
    """The options that a URL itself gives, such as the host of an SFTP server."""
    with suppress(ImportError, ValueError):  # Connecting reports those.
        import fsspec

        return fsspec.get_filesystem_class(protocol)._get_kwargs_from_urls(url)
    return {}


class RangeReader(io.RawIOBase):
    """A read-only file that fetches exactly the bytes asked for, with no read-ahead."""

    def __init__(self, url: Url) -> None:
        self._url, self._size, self._position = url, url.size(), 0

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        data = self._url.read_range(
            self._position, self._size if size < 0 else self._position + size
        )
        self._position += len(data)
        return data
