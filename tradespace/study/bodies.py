"""Central bodies and transfer targets, as a study writes them."""

import math
from dataclasses import replace
from typing import Any

from tradespace.bodies.constants import BODIES, Body
from tradespace.bodies.epochs import to_seconds
from tradespace.bodies.targets import AU, PLANETS, SmallBody, Target
from tradespace.errors import StudyError, shorten, unknown
from tradespace.reading.dates import parse_date
from tradespace.reading.text import canonical
from tradespace.study.spec import BodySpec, validated
from tradespace.study.values import at, parse_number

_MOONS = (
    "moon luna phobos deimos io europa ganymede callisto titan enceladus mimas tethys dione rhea "
    "iapetus miranda ariel umbriel titania oberon triton charon"
)
_TARGET_SYNONYMS = dict.fromkeys(("emb", "earth_moon_barycentre"), "earth_moon_barycenter")
# The names of the Small-Body Database, its API and Horizons. `None` is redundant, and passed over.
_ELEMENT_NAMES: dict[str, str | None] = {
    alias: name
    for name, aliases in (
        ("name", "name"),
        ("e", "e ec"),
        ("a", "a"),
        ("q", "q qr"),
        ("i", "i in inclination"),
        ("node", "node om raan"),
        ("peri", "peri w argp"),
        ("m", "m ma mean_anomaly"),
        ("tp", "tp"),
        ("epoch", "epoch"),
        (None, "Q ad adist n per period"),
    )
    for alias in aliases.split()
}


def read_body(spec: BodySpec, default: str, known: dict[str, Body] = BODIES) -> Body:
    name = canonical(spec.name or default)
    if name not in known and (spec.mu is None or spec.radius is None):
        error = unknown("body", spec.name, known)
        raise StudyError(f"{error} For another body, give its `mu` and `radius` too.")
    changes: dict[str, Any] = {}
    for key, unit in (("mu", "km^3/s^2"), ("radius", "km")):
        if (value := getattr(spec, key)) is not None:
            with at(key):
                changes[key] = _positive(value, unit)
    if spec.pole is not None:
        with at("pole"):
            pole = [parse_number(part, "") for part in spec.pole]
            if not (length := math.hypot(*pole)):
                raise StudyError("the zero vector has no direction. Give the pole as [x, y, z].")
        changes["pole"] = tuple(part / length for part in pole)
    return replace(known.get(name) or Body(name, math.nan, math.nan), **changes)


def read_target(written: Any, sun_mu: float) -> Target:
    """A planet's name, a planet with overrides, or a small body's elements."""
    written = {"name": written} if isinstance(written, str) else written
    if not isinstance(written, dict):
        raise StudyError(
            f"{shorten(written)} is no body. Give a planet's name, or orbital elements."
        )
    if not written.keys() <= BodySpec.model_fields.keys():
        nested = written.get("elements")
        flat = (
            {k: v for k, v in written.items() if k != "elements"} | nested
            if isinstance(nested, dict)
            else written
        )
        return _small_body(flat, sun_mu)
    spec = validated(BodySpec, written)
    name = canonical(spec.name or "")
    name = _TARGET_SYNONYMS.get(name, name)
    if name in _MOONS.split():
        raise StudyError(
            f"{spec.name} is a moon, and a heliocentric transfer cannot end at one. "
            "Name its planet."
        )
    if name not in PLANETS:
        error = unknown("body", spec.name, PLANETS)
        raise StudyError(f"{error} Give an asteroid or a comet by its elements.")
    return read_body(spec.model_copy(update={"name": name}), name, PLANETS)


def _positive(value: Any, unit: str) -> float:
    if (number := parse_number(value, unit)) < 1e-100:
        raise StudyError(f"{number:g} is impossible. Give a value above 0.")
    return number


def _small_body(written: dict[str, Any], mu: float) -> SmallBody:
    given: dict[str, Any] = {}
    for key, value in written.items():
        if key not in _ELEMENT_NAMES:
            raise unknown("element", key, _ELEMENT_NAMES, (key,))
        if (name := _ELEMENT_NAMES[key]) in given:
            raise StudyError(f"{name} is given twice, under two names. Keep one.", (key,))
        with at(key):
            if name in ("tp", "epoch"):
                given[name] = float(to_seconds(parse_date(value)))
            elif name in ("a", "q"):
                given[name] = AU * parse_number(value, "au")
            elif name == "name":
                given[name] = str(value)
            elif name:
                given[name] = parse_number(value, "" if name == "e" else "deg")
    has = given.keys()
    if not (
        has >= {"e", "i", "node", "peri"}
        and has & {"a", "q"}
        and ("tp" in has or has >= {"m", "epoch"})
    ):
        raise StudyError(
            "these elements are incomplete. Give e, i, node, peri, one of a and q (au), and either "
            "tp or both M and epoch."
        )
    e = given["e"]
    periapsis = given["q"] if "q" in has else given["a"] * (1.0 - e)
    if not (0 <= e < 1e9 and 1.0 < periapsis < 1e6 * AU and 0 <= given["i"] <= 180):
        raise StudyError(
            "these elements are impossible. Keep e at 0 or more, i from 0 to 180, "
            "q above 0 (in au), "
            "and a negative exactly when e is above 1."
        )
    if "a" in has and abs(given["a"] * (1.0 - e) - periapsis) > 1e-3 * (
        periapsis + abs(given["a"])
    ):
        raise StudyError("a, e and q disagree, since q = a(1 − e). Correct or remove one.")
    if "tp" not in has:
        if e == 1.0:
            raise StudyError("a parabola has no mean anomaly. Give tp, the time of perihelion.")
        motion = math.sqrt(mu * (abs(1.0 - e) / periapsis) ** 3)
        given["tp"] = given["epoch"] - math.radians(given["m"]) / motion
    angles = given["i"], given["node"] % 360.0, given["peri"] % 360.0
    return SmallBody(given.get("name", "small body"), periapsis, e, *angles, given["tp"])
