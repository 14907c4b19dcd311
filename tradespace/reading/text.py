"""Read and decode users' files, and normalise the characters and names in them."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from pathlib import Path

from tradespace.errors import StudyError, note

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_LETTERS = re.compile(
    rb"(^|[ -~])(\xc2[\xa0-\xbf]|\xc3[\x80-\xbf]|\xe2[\x80\x88][\x80-\xbf])[ -~]"
)
_SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), " ")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_DASHES = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013"), "-")
_TIDY = _SPACES | _INVISIBLE | _DASHES
_SYNONYMS = {
    "vinf": "v_inf",
    "v∞": "v_inf",
    "colour": "color",
    "minimise": "minimize",
    "maximise": "maximize",
}


def _read_within(file: io.BufferedIOBase, limit: int) -> bytes | None:
    """Read a whole file, or return None if it is longer than `limit` bytes.

    The file is read in blocks, because one `read(limit)` would first reserve `limit` bytes.
    """
    contents = io.BytesIO()
    while piece := file.read(1 << 20):
        if contents.tell() + len(piece) > limit:
            return None
        contents.write(piece)
    return contents.getvalue()


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                if (data := _read_within(file, limit)) is not None:
                    return data
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise StudyError(f"cannot read {path}: {cause}. Check the path.") from None
    raise StudyError(f"{path} is larger than the limit of {limit >> 20} MiB. Split it.")


def unpacked(data: bytes, path: Path, limit: int) -> bytes:
    """Decompress gzip data, such as the MPC serves. Other data is returned unchanged."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            if (contents := _read_within(file, limit)) is not None:
                return contents
    except (OSError, EOFError, zlib.error) as error:
        raise StudyError(f"{path} is a damaged gzip file: {error}. Fetch it again.") from None
    raise StudyError(f"{path} unpacks to more than the limit of {limit >> 20} MiB. Split it.")


def decode(data: bytes, path: Path) -> str:
    """Decode a text file, and normalise its spaces and line endings.

    UTF-16 and UTF-32 are detected. Other text is read as UTF-8, or else as Windows-1252 with a
    note.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    head = data[:200]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:  # UTF-16 with no byte-order mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == "utf-8" and _UTF8_LETTERS.search(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise StudyError(
                f"{path}:{line}: the file is neither UTF-8 nor Windows-1252. Save it as UTF-8."
            ) from None
        text = "\0" if encoding != "utf-8" else data.decode("cp1252", errors="replace")
        if "\0" not in text:
            note(
                f"{path} is not UTF-8, and was read as Windows-1252. If its text looks wrong, "
                "save it as UTF-8."
            )
    if "\0" in text:
        raise StudyError(f"{path} is not a text file. Save it as plain text in UTF-8.")
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", text.translate(_SPACES | _INVISIBLE))
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def tidy(value: str) -> str:
    """Strip a value's padding and curly quotes, and replace typographic dashes with `-`."""
    if value.isascii():
        return value.replace("\x1a", "").strip()
    return value.translate(_TIDY).strip().strip("“”‘’„")


def canonical(name: str) -> str:
    """Normalise a name for matching: `Periapsis Declination` becomes periapsis_declination."""
    plain = re.sub(r"[\s-]+", "_", tidy(name).lower())
    return _SYNONYMS.get(plain, plain)
