"""Turns the name that a user gives for a result or an export into a local path or a URL."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from tradespace.errors import StudyError, shorten
from tradespace.store.urls import Url

Location = Path | Url
Name = str | Path | Url
# A scheme of one letter is a Windows drive. `Path` folds the two slashes of a URL into one.
_URL = re.compile(r"([A-Za-z][A-Za-z0-9+.:-]+):(//?)(.*)", re.DOTALL)


def located(name: Name, storage_options: Mapping[str, Any] | None = None) -> Location:
    """The place that a name stands for. `storage_options` go to fsspec, and need a URL."""
    if isinstance(name, Url) and not storage_options:
        return name
    if not isinstance(name, str | os.PathLike | Url):
        raise StudyError(f"{shorten(name)} is not a path or a URL. Give one, as text.")
    text = str(name) if isinstance(name, str | Url) else Path(name).as_posix()
    url = _URL.fullmatch(text)
    if url and (url[2] == "//" or not Path(f"{url[1]}:").is_dir()):
        if (protocol := url[1].lower()) not in ("file", "local"):
            return Url.of(protocol, url[3], storage_options or {})
        return _file_at(url[3] if url[2] == "//" else f"/{url[3]}")
    if storage_options:
        raise StudyError(f"storage_options are for a URL, and {text} is a local path. Remove them.")
    return Path(text)


def _file_at(rest: str) -> Path:
    """The path of a file:// URL. Its % escapes are decoded, as `Path.as_uri` makes them."""
    rest = re.sub(r"^localhost(?=/)", "", unquote(rest))
    return Path(rest[1:] if os.name == "nt" and re.match(r"/[A-Za-z]:", rest) else rest)
