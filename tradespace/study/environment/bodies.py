"""Reads a study's central bodies and its overrides of their constants."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from tradespace.bodies.constants import BODIES, Body, planet_of
from tradespace.bodies.moons import MOONS
from tradespace.bodies.targets import PLANETS
from tradespace.errors import StudyError, at, note, unknown
from tradespace.reading.text import canonical
from tradespace.reading.values.numbers import is_bare, parse_number
from tradespace.reading.values.units import Radii
from tradespace.study.syntax.spec import BodySpec

# Each entry is a constant's unit, its SI unit, and the factor from the first to the second.
_CONSTANTS = {"mu": ("km^3/s^2", "m^3/s^2", 1e9), "radius": ("km", "m", 1e3)}
_DENSITY = 3.0 / (4.0 * math.pi * 6.6743e-8)  # This converts μ/r³ to a density in g/cm³.
_USUAL_DENSITY = (0.05, 30.0)
_UNKNOWN = Body("", math.nan, math.nan)
_MAX_PLANET_MU = 20.0 * BODIES["jupiter"].mu


def read_body(spec: BodySpec, default: str, known: Mapping[str, Body] = BODIES | MOONS) -> Body:
    """A built-in body with the study's overrides, or a new body from its `mu` and `radius`."""
    name = canonical(spec.name or default)
    if name not in known and (spec.mu is None or spec.radius is None):
        error = unknown("body", spec.name, known)
        raise StudyError(f"{error} For another body, give its `mu` and `radius` too.")
    body = known.get(name) or Body(name, math.nan, math.nan)
    changed = with_overrides(body, spec)
    for key in _CONSTANTS:
        ratio = getattr(changed, key) / getattr(body, key)
        if spec.name and not 0.5 < ratio < 2.0 and ratio == ratio:
            note(
                f"The {key} given for {name} is {ratio:.3g} times the built-in one. Check its unit."
            )
    return changed


def with_overrides(body: Body, spec: BodySpec) -> Body:
    """The body with the constants that `spec` gives. Bare numbers that look like SI are refused."""
    changes: dict[str, Any] = {}
    radii = ((body.name, body.radius),) if body.mu > 0 else ()
    for key, (unit, _, _) in _CONSTANTS.items():
        if (value := getattr(spec, key)) is not None:
            with at(key):
                if (number := parse_number(value, unit, radii)) < 1e-100:
                    raise StudyError(f"{number:g} is impossible. Give a value above 0.")
            changes[key] = number
    if spec.pole is not None:
        with at("pole"):
            pole = [parse_number(part, "") for part in spec.pole]
            if not (length := math.hypot(*pole)):
                raise StudyError("the zero vector has no direction. Give the pole as [x, y, z].")
        changes["pole"] = tuple(part / length for part in pole)
    changed = replace(body, **changes)
    for key, (unit, si, _) in _CONSTANTS.items():
        if key in changes and is_bare(getattr(spec, key)) and _looks_like_si(key, changed, body):
            raise StudyError(
                f"{changes[key]:.7g} looks like SI, but a bare number is in {unit}. Write "
                f"`{changes[key]:.7g} {si}`; or if it is meant, `{changes[key]:.7g} {unit}`.",
                (key,),
            )
    if spec.rotation_rate is not None:
        with at("rotation_rate"):
            changed = replace(changed, rotation_rate=_rotation_rate(spec.rotation_rate))
    return _with_j2(changed, spec)


def _rotation_rate(written: Any) -> float:
    if (rate := parse_number(written, "deg/d")) < 0.0:
        raise StudyError(
            "rotation is about the right-handed pole, so it is positive. Drop the sign."
        )
    if is_bare(written) and 0.0 < rate < 0.1:
        raise StudyError(
            f"{rate:g} looks like a rate per second, but a bare number is in deg/d. Write "
            f"`{rate:g} rad/s`; or if it is meant, `{rate:g} deg/d`."
        )
    return rate


def _with_j2(body: Body, spec: BodySpec) -> Body:
    if spec.j2 is not None:
        with at("j2"):
            if not 0.0 <= (j2 := parse_number(spec.j2, "")) < 0.5:
                raise StudyError(
                    f"{j2:g} is no planet's J2, which is −C20 unnormalised: 0.00108263 for Earth."
                )
        body = replace(body, j2=j2, j2_radius=body.j2_radius or body.radius)
        if spec.j2_radius is None:
            note(f"The j2 of {body.name} is taken to be for a j2_radius of {body.j2_radius} km.")
    if spec.j2_radius is not None:
        with at("j2_radius"):
            if body.j2 is None:
                raise StudyError(f"the J2 of {body.name} is not known. Give `j2` too.")
            size = parse_number(spec.j2_radius, "km", ((body.name, body.radius),))
            if not 0.1 < size / body.radius < 10.0:
                raise StudyError(
                    f"{size:g} km is far from the radius, {body.radius:g} km. Check its unit."
                )
        body = replace(body, j2_radius=size)
    return body


def overridden_constants(body: Body, *keys: str) -> dict[str, float]:
    """The named constants by name if any differs from its built-in value; otherwise empty."""
    usual = PLANETS.get(body.name) or BODIES.get(body.name) or _UNKNOWN
    changed = any(getattr(body, key) != getattr(usual, key) for key in keys)
    return {
        key: getattr(body, key) for key in keys if changed and getattr(body, keys[0]) is not None
    }


def _looks_like_si(key: str, body: Body, before: Body) -> bool:
    """Whether `mu` or `radius` was probably given in SI units.

    The value is compared with the body's own before the override, with the built-in bodies' values,
    and with the plausible range of density.
    """
    value, scale = getattr(body, key), _CONSTANTS[key][2]

    def is_built_in(number: float) -> bool:
        return any(abs(number / getattr(other, key) - 1.0) < 0.05 for other in BODIES.values())

    if before.mu > 0 and 0.3 < value / (scale * getattr(before, key)) < 3.0:
        return True
    if is_built_in(value):
        return False
    density = _DENSITY * body.mu / body.radius / body.radius / body.radius
    as_si = density / scale if key == "mu" else density * scale**3
    no_planet = key == "mu" and value > _MAX_PLANET_MU and not body.name.endswith(("sun", "star"))
    return no_planet or is_built_in(value / scale) or _USUAL_DENSITY[0] < as_si < _USUAL_DENSITY[1]


def radii_of(bodies: Iterable[Body]) -> Radii:
    """The radii that a length such as `2 radii` or `2 Rm` can refer to, among these bodies."""
    planets = (body for body in bodies if body.mu > 0)
    sizes = {planet_of(b.name): b.radius for b in planets}
    return tuple(sizes.items())[:20]


def constants(body: Body) -> dict[str, Any]:
    """A body's constants for a study's record. `body_in` reads them back as the same body."""
    pole = {"pole": list(body.pole)} if body.pole else {}
    rest = overridden_constants(body, "j2", "j2_radius") | overridden_constants(
        body, "rotation_rate"
    )
    return {"name": body.name, "mu": body.mu, "radius": body.radius, **pole, **rest}


def body_in(recorded: Mapping[str, Any], known: Mapping[str, Body]) -> Body:
    """Rebuild a body from the record that `constants` made."""
    fields = {key: value for key, value in recorded.items() if key in BodySpec.model_fields}
    fields["pole"] = tuple(fields["pole"]) if "pole" in fields else None
    return replace(known[fields["name"]], **fields) if fields["name"] in known else Body(**fields)
