"""Units as people type them. Pint is imported only for one that is not already ours."""

import re
from functools import cache, lru_cache
from typing import Any

from tradespace.errors import StudyError, shorten

_SPELLINGS = {
    "°": "deg",
    "º": "deg",
    "degs": "deg",
    "degree": "deg",
    "degrees": "deg",
    "day": "d",
    "days": "d",
    "kps": "km/s",
    "fps": "ft/s",
    "lbm": "lb",
    "-": "",
}
_AMBIGUOUS = {
    "nm": "nmi for nautical miles",
    "month": "days",
    "months": "days",
    "ton": "kg",
    "tons": "kg",
}
# Only names and small powers reach Pint's parser, which would otherwise do arithmetic.
_FACTOR = r"[A-Za-zµ_%]{1,20}(\^-?[1-4])?"
_EXPRESSION = re.compile(rf"{_FACTOR}([*/ ]{_FACTOR}){{0,3}}")


@lru_cache(maxsize=256)
def factor(written: str, unit: str) -> float:
    """What to multiply a value in the `written` unit by, to have it in `unit`."""
    text = written.translate(str.maketrans({"²": "2", "³": "3", "⁻": "-", "·": "*"}))
    text = re.sub(r" *([*/^]) *", r"\1", text.strip().replace("**", "^"))
    text = re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", text)
    if squared := re.fullmatch(r"\((\w+)/(\w+)\)\^?2", text):
        text = "{}^2/{}^2".format(*squared.groups())
    text = _SPELLINGS.get(text.lower(), text)
    if text in (unit, ""):
        return 1.0
    if text.lower() in _AMBIGUOUS:
        raise StudyError(f"the unit '{written}' is ambiguous. Use {_AMBIGUOUS[text.lower()]}.")
    roots = [_root(form) for form in (text, text.lower()) if _EXPRESSION.fullmatch(form)]
    size, dimension = _root(unit) or (1.0, "")
    for root in filter(None, roots):
        if root[1] == dimension:
            return root[0] / size
    fix = f"Give it in {unit} or a unit that converts to that." if unit else "Give a plain number."
    if any(roots):
        raise StudyError(f"the unit '{written}' has the wrong dimension. {fix}")
    raise StudyError(f"unknown unit {shorten(written)}. {fix}")


def convert(value: float, scale: float) -> float:
    """Rounded to 15 digits, so that 3046 m/s is the 3.046 km/s that someone would type."""
    return value if scale == 1.0 else float(f"{value * scale:.15g}")


def _root(unit: str) -> tuple[float, str] | None:
    """Root units, unlike dimensions, tell an angle from a pure number."""
    registry = _registry()
    try:
        size, root = registry.get_root_units(unit)
        return float(size), str(root)
    except Exception:  # Pint has no one class for a unit that it cannot read
        return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
