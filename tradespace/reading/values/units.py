"""Convert units as users type them. Pint is imported only if a conversion needs it.

Pint joins any prefix to any unit and knows physical constants, so it would read `mt` as a
millitonne and `R_E` as the electron's radius. Only spellings in common use are passed to it.
"""

import re
from functools import cache, lru_cache
from typing import Any

import numpy as np

from tradespace.bodies.constants import AU, BODIES
from tradespace.errors import StudyError, shorten

Radii = tuple[tuple[str, float], ...]  # (name, km) for each body whose radius may be used as a unit

_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "deg": "° º deg. degs degree degrees",
        "d": "day days dy",
        "au": "au a.u.",
        "km": "kms",
        "km/s": "kps kmps",
        "ft/s": "fps",
        "kg": "kgs kilo kilos",
        "lb": "lbm",
        "kilopound": "klbm",
        "tonne": "mt metric_ton metric_tons metric_tonne metric_tonnes",
        "week": "wk wks",
        "turn": "rev revs",
    }.items()
    for spelling in spellings.split()
}
_NO_UNIT = ("", "-", "--", "1", "none", "n/a", "unitless", "dimensionless")
_AMBIGUOUS = {
    "nm": "nmi for nautical miles",
    **dict.fromkeys(("mo", "month", "months", "sol", "sols"), "days"),
    **dict.fromkeys(("ton", "tons"), "kg, or t for tonnes"),
    **dict.fromkeys(("mil", "mils"), "mrad for milliradians, or mi for miles"),
}
# Only these units may be abbreviated, and only with the prefixes listed.
_PREFIXES = {
    "meter": "micro milli centi kilo mega giga",
    "second": "nano micro milli kilo mega",
    "gram": "kilo mega",
    "radian": "nano micro milli",
    "degree": "milli",
    "arcsecond": "micro milli",
    "foot": "kilo",
    "pound": "kilo",
    "joule": "kilo mega giga",
    "newton": "milli kilo",
    "watt": "milli kilo mega",
    "force_pound": "kilo",
    "meter_per_second": "kilo",
    **dict.fromkeys(
        (
            *("minute", "hour", "day", "week", "year", "metric_ton", "slug", "ounce"),
            *("inch", "yard", "mile", "nautical_mile", "astronomical_unit", "light_year"),
            *("parsec", "knot", "kilometer_per_hour", "mile_per_hour", "kilometer_per_second"),
            *("foot_per_second", "arcminute", "milliarcsecond", "turn", "grade", "percent"),
            *("permille", "ppm", "speed_of_light"),
        ),
        "",
    ),
}
_ORDINARY_PREFIXES = ("nano", "micro", "milli", "centi", "deci", "deca", "hecto", "kilo", "mega")
# Only names and small powers reach Pint's parser, which would otherwise do arithmetic.
_NAME = r"[A-Za-zµ_%]{1,30}"
_EXPRESSION = re.compile(rf"{_NAME}(\^-?[1-4])?([*/ ]{_NAME}(\^-?[1-4])?){{0,3}}")
_RADIUS = re.compile(
    r"(?:(?P<before>[a-z]{3,})(?:'s)?[ _-]?(?:radii|radius|rad)|radii|radius"
    r"|r[ _]?(?P<after>[a-z⊕☉♀♂♃♄]*))"
)
_BODY_WORDS = {
    word: body
    for body, words in {
        "": "p b eq planet planetary body",
        "sun": "☉ sol solar",
        "venus": "♀",
        "earth": "⊕",
        "moon": "l lunar",
        "mars": "♂ martian",
        "jupiter": "♃ jovian",
        "saturn": "♄",
    }.items()
    for word in words.split()
}
_POWERS = np.array([float(10**k) for k in range(23)])  # Powers of ten up to 1e22 are exact.
_LENGTHS = {"km": 1.0, "au": AU}


class OwnUnit(str):
    """The unit of a user's table or model. An expression refuses to mix it with a multiple."""


@lru_cache(maxsize=256)
def factor(written: str, unit: str, radii: Radii = ()) -> float:
    """The factor that converts a value from the `written` unit to `unit`."""
    if written == unit or written.strip().lower() in _NO_UNIT:
        return 1.0
    if unit in _LENGTHS and (radius := _radius(written.strip(), radii)):
        return radius / _LENGTHS[unit]
    if unit == "deg" and written == "hourangle":
        return 15.0
    if (text := _normalised(written)) == unit:
        return 1.0
    if text.lower() in _AMBIGUOUS:
        raise StudyError(f"the unit '{written}' is ambiguous. Use {_AMBIGUOUS[text.lower()]}.")
    roots = _roots(text)
    size, dimension = _root(unit) or (1.0, "")
    for root in roots:
        if root[1] == dimension:
            return root[0] / size
    fix = f"Give it in {unit} or a unit that converts to that." if unit else "Give a plain number."
    if roots:
        raise StudyError(f"the unit '{written}' has the wrong dimension. {fix}")
    raise StudyError(f"unknown unit {shorten(written)}. {fix}")


def usual_spelling(written: str) -> str:
    """A unit's usual spelling, such as au for AU. Any other text is returned unchanged."""
    return _SPELLINGS.get(written.lower(), "" if written == "1" else written)


def is_unit(written: str) -> bool:
    """Whether the text is a unit of any dimension, even one that `factor` calls ambiguous."""
    text = _normalised(written)
    return text.lower() in _AMBIGUOUS or bool(_radius_candidates(written)[0] or _roots(text))


def convert(value: float, scale: float) -> float:
    """Scale a value and round it to 15 digits, so that 3046 m/s equals a typed 3.046 km/s."""
    return value if scale == 1.0 else float(f"{value * scale:.15g}")


def convert_all(values: np.ndarray, scale: float) -> np.ndarray:
    """Apply `convert` to an array, vectorised but with bit-identical results."""
    if scale == 1.0:
        return values
    scaled = values * scale
    with np.errstate(all="ignore"):
        exponents = 14.0 - np.floor(np.log10(np.abs(scaled)))
        powers = _POWERS[np.clip(np.nan_to_num(exponents), 0, 22).astype(int)]
        digits = scaled * powers
        whole = np.rint(digits)
        # The product is accurate to 1/16, so near ties fall back to `convert`, which is exact.
        sure = (np.abs(digits - whole) < 0.43) & (np.abs(whole) > 1e14) & (np.abs(whole) < 1e15)
    rounded = whole / powers
    rounded[~sure] = [convert(value, scale) for value in values[~sure].tolist()]
    return rounded


def _normalised(written: str) -> str:
    """Normalise the notation of a unit such as `km²/sec²`, `km2 s-2` or `(km/s)^2`."""
    text = written.translate(str.maketrans({"²": "2", "³": "3", "⁻": "-", "¹": "1", "·": "*"}))
    text = re.sub(r"(?i)\b(metric|nautical|astronomical)[ -]", r"\1_", text.replace("μ", "µ"))
    text = re.sub(r" *([*/^]) *", r"\1", text.strip().replace("**", "^").replace(" per ", "/"))
    text = re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", text)
    if squared := re.fullmatch(r"\((\w+)/(\w+)\)\^?2", text):
        text = "{}^2/{}^2".format(*squared.groups())
    if text.lower() in _SPELLINGS:
        return _SPELLINGS[text.lower()]
    # Other spellings are not replaced within a product, where `kms` could mean two units.
    return re.sub(r"(?i)\b(au|days?|degs?)\b", lambda m: _SPELLINGS.get(m[0].lower(), "deg"), text)


def _radius_candidates(written: str) -> tuple[list[str], bool]:
    """List the built-in bodies whose radius a unit such as `Rm` could mean.

    Also return whether the unit names no body, and so means the radius of the study's own.
    """
    if not (match := _RADIUS.fullmatch(written.lower())):
        return [], False
    word = match["before"] or match["after"] or ""
    word = _BODY_WORDS.get(word, word)
    return [name for name in BODIES if name.startswith(word)], not word


def _radius(written: str, radii: Radii) -> float | None:
    """The length in km of a unit that is a body's radius, or None for any other unit.

    The study's own bodies, in `radii`, take precedence over the other built-in ones.
    """
    names, unnamed = _radius_candidates(written)
    in_study = [(name, radius) for name, radius in radii if unnamed or name in names]
    if not (names or in_study):
        return None
    if len(in_study) == 1:
        return in_study[0][1]
    # Re is as often the equatorial radius of the body at hand as it is Earth's.
    if len(names) == 1 and not (radii and written.replace("_", "")[1:] == "e"):
        return BODIES[names[0]].radius
    choices = [name for name, _ in in_study] or [*names, *(n for n, _ in radii if len(names) == 1)]
    raise StudyError(
        f"the unit '{written}' could be the radii of {' or '.join(choices)}. "
        f"Name the body, as in R_{choices[0]}, or use km."
    )


def _roots(text: str) -> list[tuple[float, str]]:
    """The `_root` of a unit as written, and then in lower case, so that KM and Deg are accepted."""
    forms = (form for form in (text, text.lower()) if _EXPRESSION.fullmatch(form))
    plausible = (form for form in forms if all(map(_is_plausible, re.findall(_NAME, form))))
    return list(filter(None, map(_root, plausible)))


def _is_plausible(name: str) -> bool:
    """Whether Pint reads a name as a unit that a user would plausibly mean."""
    readings = _registry().parse_unit_name(name)
    if not readings:
        return False
    prefix, unit, _ = readings[0]
    if unit in _PREFIXES and prefix in ("", *_PREFIXES[unit].split()):
        return True
    spelt_out = len(name) > 4 and "_" not in name[:2] and name.startswith(prefix)
    return spelt_out and (not prefix or (prefix in _ORDINARY_PREFIXES and unit != "metric_ton"))


def _root(unit: str) -> tuple[float, str] | None:
    """A unit's size in Pint's root units, and those units; None if Pint cannot parse it.

    Root units, unlike dimensions, distinguish an angle from a pure number.
    """
    registry = _registry()
    try:
        size, root = registry.get_root_units(unit)
        return float(size), str(root)
    except Exception:  # Pint raises many types of error for a unit that it cannot parse.
        return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
