"""Check that users' file and folder names are local paths."""

import re
from pathlib import Path

from tradespace.errors import StudyError

# `Path` folds the two slashes of a URL into one. A scheme of one letter is a Windows drive.
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):")


def local(name: str | Path) -> Path:
    """Return a name as a Path. A URL is refused, since it would make a folder such as `s3:`."""
    path = Path(name)
    scheme = _SCHEME.fullmatch(path.parts[0]) if len(path.parts) > 1 else None
    if scheme and not Path(path.parts[0]).is_dir():
        raise StudyError(
            f"{scheme[0]}//{'/'.join(path.parts[1:])} is a URL, and tradespace reads and writes "
            "only local paths. Give a local path, and copy the files afterwards."
        )
    return path
