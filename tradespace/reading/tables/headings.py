"""Parse a column heading into its name and any unit, frame or time scale written with it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from tradespace.errors import StudyError
from tradespace.reading import limits
from tradespace.reading.text import canonical, tidy

ICRF, EQUATOR, ECLIPTIC, OTHER_FRAME = "ICRF", "the body's equator", "the ecliptic", "another frame"
# The first pattern that matches wins, so `ecliptic J2000` means the ecliptic.
_FRAMES = {
    OTHER_FRAME: r"(true|mean)?[ -]?of[ -]date|tod|mod|teme|b1950|eme50|fk4|ecef|itrf\w*",
    ECLIPTIC: r"ecliptic|ecl|eclipj2000|mj2000ec|emo2000",
    ICRF: r"eme[ -]?j?2000|m?j2000(\.0|eq)?|[ig]cr[fs]|eci",
    EQUATOR: r"((body|planet)('s)? )?equator(ial)?",
}
_FRAME_WORDS = {frame: re.compile(rf"(?i)\b({words})\b") for frame, words in _FRAMES.items()}
_BRACKETED = re.compile(r"(?P<stem>[^(\[]+?)[\s_]*(?P<rest>[(\[].*[)\]](\^?[0-9²])?)")
_SEPARATOR = re.compile(r"[\s_,/.-]+")


@dataclass(frozen=True)
class Heading:
    """A parsed column heading.

    `text` is the whole heading, `stem` is the name as written, and `name` is the stem's canonical
    form. A heading that the study `renamed` keeps its original `text` for messages.
    """

    text: str
    stem: str
    unit: str = ""
    frame: str = ""
    renamed: bool = False

    @property
    def name(self) -> str:
        return canonical(self.stem)

    def qualified(self, written: str) -> "Heading":
        """Return a copy with the unit and frame from text such as `(deg, EME2000)`.

        That text comes from the heading itself, or from a row of units beneath it.
        """
        parts, frame = [], ""
        for part in _parts(tidy(written)):
            for name, words in _FRAME_WORDS.items():
                part, count = words.subn("", part)
                frame = frame or (name if count else "")
            parts += [part.strip(" _")] if part.strip(" _-") else []
        unit = " ".join(parts)
        if unit and self.unit and canonical(unit) != canonical(self.unit):
            raise StudyError(f"'{self.text}' has two units, {self.unit} and {unit}. Keep one.")
        return replace(self, unit=self.unit or unit, frame=frame or self.frame)

    def splits(self) -> Iterator[tuple[str, str]]:
        """Yield every split of the stem into a name and a suffix, the longest name first."""
        for separator in reversed(list(_SEPARATOR.finditer(self.stem))):
            yield canonical(self.stem[: separator.start()]), self.stem[separator.end() :]


def parse_heading(text: str) -> Heading:
    text = text.strip()
    bare = " ".join(text.lstrip("#%!/ ").split())
    if len(text) <= limits.VALUE_CHARACTERS and (match := _BRACKETED.fullmatch(bare)):
        return Heading(text, match["stem"]).qualified(match["rest"])
    return Heading(text, bare)


def _parts(text: str) -> list[str]:
    """Split text at its outermost brackets, commas and semicolons. `(km/s)^2` stays whole."""
    groups, depth, start = [], 0, 0
    for index, character in enumerate(text):
        if character in "([":
            if not depth:
                groups.append(text[start:index])
                start = index
            depth += 1
        elif character in ")]" and depth:
            depth -= 1
            if not depth and not re.match(r"\^|\*\*|[0-9²]", text[index + 1 :]):
                groups.append(text[start + 1 : index])
                start = index + 1
    return [part for group in (*groups, text[start:]) for part in re.split("[,;]", group)]
