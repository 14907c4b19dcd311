"""Find installed fonts for the characters that Matplotlib's own font lacks, such as Chinese."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import is_dataclass
from functools import cache

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from tradespace.errors import some, tell

_undrawable: ContextVar[frozenset[str]] = ContextVar("undrawable", default=frozenset())


def _texts_in(part: object) -> Iterator[str]:
    """Yield every string in a picture, or in a part of one."""
    if isinstance(part, str):
        yield part
    elif isinstance(part, list | tuple):
        for member in part:
            yield from _texts_in(member)
    elif isinstance(part, Mapping):
        yield from _texts_in([*part.values()])
    elif is_dataclass(part):
        yield from _texts_in(vars(part))


def _drawn_by(path: str, characters: frozenset[str]) -> frozenset[str]:
    with suppress(OSError, RuntimeError):  # The file may not be a font that FreeType can scale.
        font = FT2Font(path)
        return frozenset(c for c in characters if font.scalable and font.get_char_index(ord(c)))
    return frozenset()


@cache
def _fallbacks(characters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """The font families that draw these characters, and the characters that none draws.

    The system's folders are searched, since Matplotlib's list misses a newly installed font.
    """
    drawn = {path: _drawn_by(path, characters) for path in sorted(font_manager.findSystemFonts())}
    families = []
    for path in sorted(drawn, key=lambda path: -len(drawn[path])):
        if drawn[path] & characters:
            with suppress(OSError, RuntimeError):
                font_manager.fontManager.addfont(path)
                families.append(FT2Font(path).family_name)
                characters -= drawn[path]
    return tuple(families), characters


@contextmanager
def fonts_for(picture: object, axes: Sequence[Axes] = ()) -> Iterator[None]:
    """Add fallback fonts for a picture's text, to these axes and to artists made in the block."""
    wanted = frozenset(
        c for text in _texts_in(picture) for c in text if c > "~" and c.isprintable()
    )
    lacking = wanted - _drawn_by(font_manager.findfont(font_manager.FontProperties()), wanted)
    if not lacking:
        yield
        return
    families, undrawable = _fallbacks(lacking)
    if undrawable:
        tell(
            f"No installed font has {some(sorted(undrawable))}, so the picture shows Unicode code "
            "points instead. Install a font that does, such as Noto, or save the plot as HTML."
        )
    families = (*matplotlib.rcParams["font.family"], *families)
    for ax in axes:
        ax.tick_params(labelfontfamily=families)
        for text in ax.findobj(Text):
            text.set_fontfamily(families)
    token = _undrawable.set(undrawable)
    try:
        with matplotlib.rc_context({"font.family": families}):
            yield
    finally:
        _undrawable.reset(token)


def drawable(text: str) -> str:
    """Replace each character that no font has by its code point, so that names stay distinct."""
    undrawable = _undrawable.get()
    return "".join(f"<U+{ord(c):04X}>" if c in undrawable else c for c in text)
