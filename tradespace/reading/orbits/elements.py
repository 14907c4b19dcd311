"""Convert orbital elements, as users and catalogues write them, to a conic.

Elements are often redundant, such as a, e and q together. If redundant elements agree to within
their written digits, the more precise are used. Otherwise the elements are refused.
"""

import math
import re
from collections.abc import Mapping, Set
from functools import lru_cache
from typing import Any, NamedTuple

from tradespace.bodies.conics import Conic
from tradespace.bodies.constants import AU, BODIES, Body
from tradespace.bodies.epochs import SECONDS_PER_DAY, to_seconds
from tradespace.bodies.satellites import require_within
from tradespace.errors import StudyError
from tradespace.reading.text import canonical
from tradespace.reading.values import units
from tradespace.reading.values.dates import UNSTATED, DateStyle, date_place, parse_date
from tradespace.reading.values.numbers import is_bare, last_place, leading_number, parse_number

# These aliases come from the Small-Body Database and its API, Horizons, astroquery, the MPC
# and GTOC.
NAMES = {
    alias: name
    for name, aliases in {
        "e": "e ec ecc eccentricity",
        "a": "a sma semimajor_axis semi_major_axis",
        "q": "q qr perihelion_dist perihelion_distance",
        "Q": "Q ad adist aphelion_dist aphelion_distance",
        "i": "i in inc incl inclination",
        "node": "node om raan Omega Ω ascending_node lan",
        "peri": "peri w argp omega ω argument_of_perihelion aop",
        "M": "m ma mean_anomaly",
        "tp": "tp",
        "epoch": "epoch",
        "n": "n mean_motion",
        "per": "per period pr per_y orbital_period",
    }.items()
    for alias in aliases.split()
}
# These patterns match full or abbreviated names. None may match a longitude of perihelion.
_PHRASES = {
    "a": re.compile(r"semi_?maj(or)?(_axis)?"),
    "e": re.compile(r"eccen(tr)?"),
    "i": re.compile(r"inclin"),
    "node": re.compile(r"(long?(itude)?_)?(of_)?(the_)?(asc(end(ing)?)?_)?node"),
    "peri": re.compile(
        r"arg(ument)?_?(of_)?(the_)?per(i(ap(sis|se)?|h(el(ion)?)?|c(entre|enter)?)?)?"
    ),
    "M": re.compile(r"m(ean)?_?anom(aly)?"),
    "tp": re.compile(
        r"(time|date)_of_peri(helion|apsis)(_passage)?|peri(helion|apsis)_(time|date)"
    ),
}
UNITS = dict.fromkeys("aqQ", "au") | dict.fromkeys(("i", "node", "peri", "M"), "deg")
UNITS |= {"e": "", "n": "deg/d", "per": "d"}
DATES = ("tp", "epoch")
INCOMPLETE = (
    "Give e, i, node, peri, one of a and q (au, or km about a planet), and either tp or both M and "
    "epoch."
)

_DECIMAL = re.compile(r"-?[0-9]{0,20}\.([0-9]{1,30})")
_SUN = BODIES["sun"]
_ROUNDING = 1e-12  # the relative difference that floating-point arithmetic alone may cause
_ANOMALY_TOLERANCE = math.radians(1e-5)
# Sources differ in their GM and their year, and seldom state the unit of a mean motion or period.
# So each has a relative tolerance, and a list of possible factors to deg/d or to days.
_RATES: dict[str, tuple[float, tuple[float, ...]]] = {
    "n": (1e-5, (1.0, 86400.0, 180 / math.pi, 86400.0 * 180 / math.pi)),
    "per": (1e-4, (1.0, 365.25, 1 / 86400.0)),
}
_FARTHEST_PERIHELION, _SMALLEST_ORBIT = 1000.0, 0.02  # au


class Figure(NamedTuple):
    """The value of an element, with the precision to which it was written.

    `value` is in the element's unit in `UNITS`, or for a date in TDB seconds from J2000. `place` is
    the place value of its last digit, in that unit. `bare` is true if no unit was given.
    """

    value: float
    place: float
    bare: bool = False


def element_named(written: str) -> str | None:
    """The standard name of the element that a key or heading refers to, or None.

    An exact match is tried first, because Q and q differ only by case, as do Ω and ω.
    """
    if name := NAMES.get(written) or NAMES.get(canonical(written)):
        return name
    plain = canonical(written.replace(".", " "))
    spelt = (name for name, phrase in _PHRASES.items() if phrase.fullmatch(plain))
    return next(spelt, NAMES.get(plain) if len(plain) > 2 else None)


def figure(name: str, written: Any, scale: float | None = None, about: Body = _SUN) -> Figure:
    """Parse the value of an element that is not a date.

    `scale` converts from the unit in a column's heading, if there is one. `about` is the central
    body, whose radius may be used as a unit.
    """
    text = repr(written).removesuffix(".0") if type(written) is float else written
    if type(text) is str and (match := _DECIMAL.fullmatch(text)):  # a fast path for catalogues
        value, place, bare = float(written), 10.0 ** -len(match[1]), True
    else:
        value = parse_number(written, UNITS[name], ((about.name, about.radius),))
        place, bare = last_place(written), is_bare(written)
    if not bare:
        place *= abs(value / number) if (number := leading_number(written)) else 1.0
    elif scale is not None:
        value, place = units.convert(value, scale), place * scale
    if name not in ("i", "node", "peri", "M"):
        place = min(place, 0.1 * abs(value)) if place >= 1.0 else place  # `a: 3` cannot mean 2.6.
    return Figure(value, place, bare and scale is None)


def parse_date_element(written: Any, style: DateStyle = UNSTATED) -> Figure:
    read = _date_figure if type(written) in (str, float) else _date_figure.__wrapped__
    return read(written, style)


@lru_cache(maxsize=64)  # Most of a catalogue's objects share one epoch.
def _date_figure(written: Any, style: DateStyle) -> Figure:
    return Figure(float(to_seconds(parse_date(written, style))), date_place(written))


def missing_elements(names: Set[str]) -> list[str]:
    """List the elements that are missing before these can define an orbit."""
    missing = [name for name in ("e", "i", "node", "peri") if name not in names]
    missing += ["a or q"] * (not names & {"a", "q"})
    timed = "tp" in names or names >= {"M", "epoch"}
    return missing + ([] if timed else ["epoch" if "M" in names else "tp, or M and epoch"])


def to_conic(given: Mapping[str, Figure], mu: float, about: Body = _SUN) -> Conic:
    """Check a set of elements for consistency, and convert them to a `Conic`.

    `mu` is the GM, in km³/s², with which the conic will be propagated. A given mean motion or
    period is assumed to have been computed with the GM of the central body, `about`.
    """
    if "q" not in given and given.keys() >= {"Q", "a"} and given["Q"].value < given["a"].value:
        # An aphelion cannot be less than a, so this Q is a q that was written in capitals.
        given = {"q" if name == "Q" else name: f for name, f in given.items()}
    names = given.keys()
    if missing := missing_elements(names):
        raise StudyError(
            f"these elements are incomplete, with no {', '.join(missing)}. {INCOMPLETE}"
        )
    e = given["e"].value
    rough_periapsis = given["q"].value if "q" in names else given["a"].value * (1.0 - e)
    if about is _SUN:
        _check_size(
            rough_periapsis, e, given["q" if "q" in names else "a"], "q" if "q" in names else "a"
        )
    else:
        require_within(about, "its periapsis", rough_periapsis * AU)
    if not (0 <= e < 1e9 and rough_periapsis * AU > 1.0 and 0 <= given["i"].value <= 180):
        raise StudyError(
            "these elements are impossible. Keep e at 0 or more, i from 0 to 180, q above 0 "
            "(in au about the Sun), and a negative exactly when e is above 1."
        )
    periapsis, e, size_error, rate_error = _size_and_shape(given, about)
    tp, time_error = _periapsis_time(given, periapsis, e, rate_error, mu, about)
    angles = [given[name] for name in ("i", "node", "peri")]
    position_error = max(
        size_error, time_error, *(0.5 * math.radians(angle.place) for angle in angles)
    )
    epoch = given["epoch"].value if "epoch" in names else math.nan
    i, node, peri = (angle.value for angle in angles)
    return Conic(periapsis, e, i, node % 360.0, peri % 360.0, tp, epoch, position_error)


def _check_size(periapsis: float, e: float, written: Figure, name: str) -> None:
    """Refuse a heliocentric orbit whose size suggests the wrong unit or the wrong centre."""
    if periapsis > (_FARTHEST_PERIHELION if written.bare else 1e6):
        raise StudyError(
            f"{name} = {written.value:g} au puts perihelion far beyond the planets. A bare number "
            f"is in au; if it is in km, write `{written.value:g} km`, or add (km) to its heading."
        )
    if 0 < periapsis * (1.0 + e) < _SMALLEST_ORBIT * (1.0 - e):
        raise StudyError(
            f"{name} = {written.value:g} au puts the orbit too near the Sun. Elements must be "
            "heliocentric, and in au unless they carry a unit such as km."
        )


def _rounding_interval(number: Figure) -> tuple[float, float]:
    """The midpoint and half-width of the interval of values that round or truncate to `number`."""
    return number.value + math.copysign(0.25 * number.place, number.value), 0.75 * number.place


def _semi_major_axes(
    given: Mapping[str, Figure], about: Body
) -> dict[str, tuple[float, float, float]]:
    """The semi-major axis implied by each of a, Q, n and per that is given.

    Each result is the value in au, and the midpoint and half-width of its rounding interval.
    """
    e, axes = given["e"], {}
    if "a" in given:
        axes["a"] = given["a"].value, *_rounding_interval(given["a"])
    if e.value >= 1.0:  # Sources fill an open orbit's aphelion and period with nines.
        return axes
    if "Q" in given:
        middle, half = (part / (1.0 + e.value) for part in _rounding_interval(given["Q"]))
        axes["Q"] = given["Q"].value / (1.0 + e.value), middle, half + abs(middle) * e.place
    size = axes["a"][0] if "a" in axes else given["q"].value / (1.0 - e.value)
    year = 2.0 * math.pi * math.sqrt(AU**3 / about.mu) / SECONDS_PER_DAY
    for name, (tolerance, scales) in _RATES.items():
        if name in given and (rate := given[name]).value > 1e-30:
            power, one_au = (2.0 / 3.0, year) if name == "per" else (-2.0 / 3.0, 360.0 / year)
            sizes = [(rate.value * k / one_au) ** power for k in (scales if rate.bare else (1.0,))]
            a = min(sizes, key=lambda a: abs(math.log(a / abs(size or 1.0))))
            axes[name] = a, a, a * (tolerance + 0.7 * rate.place / rate.value)
    return axes


def _size_and_shape(given: Mapping[str, Figure], about: Body) -> tuple[float, float, float, float]:
    """Reconcile the elements that set the orbit's size and shape.

    Returns the periapsis radius in km, the eccentricity, and the relative uncertainties of the
    orbit's shape and of its mean motion.
    """
    e, axes = given["e"], _semi_major_axes(given, about)
    e_middle, e_half = _rounding_interval(e)
    best = next(iter(axes), "")
    for name, (_, middle, half) in axes.items():
        if abs(middle - axes[best][1]) > half + axes[best][2] + _ROUNDING * 1e3 * abs(middle):
            raise _disagreement_error(
                f"{best} and {name}", f"give a = {axes[best][0]:.9g} and {axes[name][0]:.9g} au"
            )
        best = name if 3.0 * half < axes[best][2] else best
    errors = {"e": 0.5 * e.place / max(abs(1.0 - e.value), 1e-300), "a": math.inf, "q": math.inf}
    if best:
        a, middle, half = axes[best]
        errors["a"] = half / (1.5 * abs(a) or 1e-300)
    if "q" in given:
        q = given["q"]
        errors["q"] = 0.5 * q.place / q.value
        if best:
            allowed = half * abs(1.0 - e_middle) + (abs(middle) + half) * (e_half + _ROUNDING)
            q_middle, q_half = _rounding_interval(q)
            if abs(middle * (1.0 - e_middle) - q_middle) > allowed + q_half + 1e-9 * q.value:
                derived = f"give q = {a * (1.0 - e.value):.9g} au, and not {q.value:.9g}"
                raise _disagreement_error(f"{best}, e and q", derived)
    # Any two of a, e and q determine the third, so the least precise is dropped.
    errors = {name: max(error, _ROUNDING) for name, error in errors.items()}
    worst = max(errors, key=lambda name: errors[name] * {"a": 2.0, "q": 1.0, "e": 0.2}[name])
    if worst == "a" or ("q" in given and a * (1.0 - e.value) <= 0.0):
        rate_error = 1.5 * (errors["q"] + errors["e"])
        return AU * q.value, e.value, max(errors["q"], 0.5 * e.place), rate_error
    if worst == "q":
        shape_error = max(errors["a"], 0.5 * e.place)
        return AU * a * (1.0 - e.value), e.value, shape_error, 1.5 * errors["a"]
    shape_error = max(errors["a"], errors["q"])
    return AU * q.value, max(0.0, 1.0 - q.value / a), shape_error, 1.5 * errors["a"]


def _periapsis_time(
    given: Mapping[str, Figure],
    periapsis: float,
    e: float,
    rate_error: float,
    mu: float,
    about: Body,
) -> tuple[float, float]:
    """Reconcile tp with M and epoch, and use the more precise.

    Returns the time of periapsis in TDB seconds from J2000, and its uncertainty as a mean anomaly
    in radians.
    """
    inverse_a_cubed = (abs(1.0 - e) / periapsis) ** 3
    mean_motion, tp = math.sqrt(about.mu * inverse_a_cubed), given.get("tp")
    if tp and not (given.keys() >= {"M", "epoch"} and e != 1.0):
        return tp.value, 0.5 * mean_motion * tp.place
    if not mean_motion:
        raise StudyError("a parabola has no mean anomaly. Give tp, the time of perihelion.")
    anomaly, epoch = math.radians(given["M"].value), given["epoch"].value
    anomaly_error = 0.5 * math.radians(given["M"].place)
    if tp:
        swept = mean_motion * (epoch - tp.value)
        tp_error = 0.5 * mean_motion * tp.place + abs(swept) * rate_error
        residual = math.remainder(anomaly - swept, 2.0 * math.pi) if e < 1.0 else anomaly - swept
        if abs(residual) > 2.0 * (anomaly_error + tp_error) + _ANOMALY_TOLERANCE:
            raise _disagreement_error(
                "tp, M and epoch",
                f"put the body {abs(residual) / mean_motion / SECONDS_PER_DAY:.6g} days apart",
            )
        if tp_error < max(2.0 * anomaly_error, 1e3 * _ROUNDING):
            return tp.value, tp_error
    return epoch - anomaly / math.sqrt(mu * inverse_a_cubed), anomaly_error


def _disagreement_error(names: str, how: str) -> StudyError:
    return StudyError(
        f"{names} disagree by more than their digits allow: they {how}. They may be from "
        "different epochs. Correct or remove one."
    )
