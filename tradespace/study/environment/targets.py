"""Reads the bodies that a transfer visits, given by name, orbital elements, state or file."""

import hashlib
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from tradespace.bodies import satellites
from tradespace.bodies.conics import Conic, conic_through
from tradespace.bodies.constants import AU, BODIES, Body
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.epochs import to_seconds
from tradespace.bodies.frames import icrf_to_ecliptic
from tradespace.bodies.moons import MOONS, SYSTEMS, axes_of, is_sun, moons_of, parent_planet
from tradespace.bodies.spk import over_de440
from tradespace.bodies.targets import PLANETS, Target, Targets, massless
from tradespace.errors import StudyError, at, note, shorten, unknown
from tradespace.reading.orbits import elements
from tradespace.reading.orbits.tabular import is_absent
from tradespace.reading.tables.headings import ECLIPTIC, EQUATOR, ICRF, Heading
from tradespace.reading.tables.table import Reading
from tradespace.reading.text import canonical
from tradespace.reading.values import objects
from tradespace.reading.values.dates import parse_date
from tradespace.reading.values.numbers import is_bare, parse_number
from tradespace.study.environment.bodies import constants, read_body
from tradespace.study.environment.orbit_files import OrbitFiles, with_gravity
from tradespace.study.syntax.document import Document
from tradespace.study.syntax.spec import BodySpec, OrbitFileSpec, StateSpec, validated

_BARYCENTRE = re.compile(r"(?P<system>.+?)(_system)?_?(bary(cent(er|re))?|bc)(_?\([0-9]\))?")
_EARTH_MOON = ("earth", "earth_moon", "earth/moon", "earth+moon", "earthmoon", "em")
_MAX_LISTED = 200  # More targets than this are recorded by their hash.
_BODY_KEYS = BodySpec.model_fields.keys()


class TargetRegistry:
    """The registry of a study's target bodies, each under a unique name."""

    def __init__(
        self, document: Document, centre: Body, ephemeris: tuple[str, ...], lunar: bool = False
    ) -> None:
        """Start an empty registry. `lunar` says whether the model allows Earth–Moon transfers."""
        self.by_name: dict[str, Target] = {}
        self._inline_names: list[str] = []  # These targets did not come from a file.
        self.centre, self._ephemeris, self._lunar = centre, ephemeris, lunar
        self._files = OrbitFiles(document, centre, ephemeris)

    @property
    def readings(self) -> list[Reading]:
        return self._files.readings

    def targets(self) -> Targets:
        """The registered targets.

        An inline heliocentric orbit that is bound to a planet at its own epoch is refused.
        """
        inline = [self.by_name[name] for name in self._inline_names if is_sun(self.centre)]
        names, motions = [t.body.name for t in inline], [t.motion for t in inline]
        for index, why in satellites.among(names, motions, self.centre.mu).items():
            raise StudyError(f"{inline[index].body.name}: {why}", ("inputs",))
        return Targets(self.by_name.values(), self.centre)

    def expand(self, written: Any) -> Any:
        """Replace each `{file: ...}` in an input's value by the targets that the file holds."""
        if isinstance(written, Mapping) and "file" in written:
            targets, several = self._files.read(validated(OrbitFileSpec, written))
            for target in targets:
                self.register(target)
            return targets if several else targets[0]
        if not isinstance(written, list | tuple):
            return written
        expanded: list[Any] = []
        for index, item in enumerate(written):
            with at(index):
                targets = self.expand(item)
            expanded += (
                targets if isinstance(item, Mapping) and isinstance(targets, list) else [targets]
            )
        return expanded

    def register(self, written: Any) -> str:
        """Register a target if it is new, and return its name."""
        target = written if isinstance(written, Target) else self._read(written)
        name = target.body.name
        if target is not written and name not in self.by_name:
            self._inline_names.append(name)
        if (known := self.by_name.setdefault(name, target)) is not target and known != target:
            raise StudyError(
                f"'{name}' is defined in two ways. Give each small body its own `name`, "
                "and a planet the same overrides everywhere."
            )
        return name

    def record(self) -> dict[str, Any]:
        targets: dict[str, Any] = {name: recorded_target(t) for name, t in self.by_name.items()}
        if len(targets) > _MAX_LISTED:
            digest = hashlib.sha256(repr(targets).encode()).hexdigest()
            planets = {name: fields for name, fields in targets.items() if name in PLANETS}
            targets = planets | {"all": {"count": len(targets), "sha256": digest}}
        return {"targets": targets, "orbit_files": self._files.records}

    def _read(self, written: Any) -> Target:
        written = {"name": written} if isinstance(written, str) else written
        if not isinstance(written, Mapping):
            raise StudyError(
                f"{shorten(written)} is not a body. Give a planet's name, orbital elements, or "
                "{file: ...}."
            )
        if "file" in written:
            raise StudyError("a file cannot stand in an array of targets. Give them as a list.")
        if written.keys() <= _BODY_KEYS:
            named = self._planet if is_sun(self.centre) else self._moon
            return named(validated(BodySpec, written))
        if written.keys() & {"r", "v"}:
            spec = validated(StateSpec, written)
            conic = _from_state(spec, self.centre)
        else:
            spec = validated(BodySpec, {k: v for k, v in written.items() if k in _BODY_KEYS})
            conic = _from_elements(written, self.centre)
        name = _name_of(written)
        return Target(
            with_gravity(moons_of(self.centre).get(canonical(name), massless(name)), spec), conic
        )

    def _moon(self, spec: BodySpec) -> Target:
        planet, known = self.centre, moons_of(self.centre)
        if (name := canonical(spec.name or "")) not in known:
            raise StudyError(
                f"{shorten(spec.name)} is no built-in moon of {planet.name}, which is the "
                f"`body`. Name one of {', '.join(known)}, or give its elements or a file. For a "
                "transfer between planets, or between Earth and the Moon, remove `body`, and name "
                f"{planet.name} in place of any body that orbits it."
            )
        body = read_body(spec, name, known)
        motion = Ephemeris(body.naif or 0, over_de440(self._ephemeris), centre=planet.naif or 0)
        if not any(motion.naif in file.segments for file in motion.files):
            raise StudyError(
                f"DE440 does not place {name}. Get {SYSTEMS[planet.name].kernel}.bsp or later "
                "from naif.jpl.nasa.gov/pub/naif/generic_kernels/spk/satellites, and give it as "
                f"`ephemeris`, or as {{name: {name}, file: ...}}. Or give the moon's elements."
            )
        return Target(body, motion)

    def _planet(self, spec: BodySpec) -> Target:
        name = canonical(spec.name or "")
        if (match := _BARYCENTRE.fullmatch(name)) or name == "emb":
            system = match["system"] if match else "em"
            name = f"{'earth_moon' if system in _EARTH_MOON else system}_barycenter"
        name = "moon" if name == "luna" else name
        if name == "moon" and self._lunar:
            body = read_body(spec.model_copy(update={"name": name}), name)
            return Target(body, Ephemeris(body.naif or 0, self._ephemeris))
        if name in MOONS or name == "charon":
            raise StudyError(
                f"{spec.name} is a moon, and a heliocentric transfer cannot end at one. "
                f"Name its planet{_moon_hint(name)}."
            )
        if name not in PLANETS:
            error = unknown("body", spec.name, PLANETS)
            raise StudyError(
                f"{error} Give an asteroid or a comet by its elements, or as a `file`."
            )
        body = read_body(spec.model_copy(update={"name": name}), name, PLANETS)
        assert body.naif is not None
        return Target(body, Ephemeris(body.naif, self._ephemeris))


def _moon_hint(moon: str) -> str:
    if moon == "moon":
        return "; or fly between it and Earth in a porkchop"
    return (
        f"; or for a transfer about that planet, add `body: {parent_planet(moon)}`"
        if moon in MOONS
        else ""
    )


def _name_of(written: Mapping[str, Any]) -> str:
    nested = written.get("elements")
    name = written.get("name", nested.get("name") if isinstance(nested, Mapping) else None)
    return "small body" if name is None else str(name)


def recorded_target(target: Target) -> dict[str, Any]:
    """A target's entry in a record: its constants, and its elements if it is on a conic."""
    body, motion = target.body, target.motion
    fields = constants(body) if body.mu else {"name": body.name}
    if isinstance(motion, Conic):
        return fields | dict(zip(Conic._fields[:6], motion, strict=False))
    return fields | ({"naif": motion.naif} if isinstance(motion, Ephemeris) and motion.own else {})


def _is_ecliptic(written: object) -> bool:
    frame = Heading("", "").qualified(str(written).replace("_", " "))
    if frame.unit.lower() not in ("", "heliocentric") or frame.frame not in (
        ECLIPTIC,
        ICRF,
        EQUATOR,
    ):
        raise unknown("frame", written, ("ecliptic", "icrf"), ("frame",))
    return frame.frame == ECLIPTIC


def _axes_named(frame: object, centre: Body) -> np.ndarray | None:
    """The axes of the named frame in ICRF, or None for the ecliptic.

    About the Sun the default frame is the ecliptic. About a planet it is that planet's equator.
    """
    if not is_sun(centre) and canonical(str(frame or "equator")) in ("equator", "equatorial"):
        return axes_of(centre)
    return None if frame is None or _is_ecliptic(frame) else np.eye(3)


def _from_elements(written: Mapping[str, Any], centre: Body) -> Conic:
    """The conic that a study's orbital elements describe."""
    primary = BODIES["sun"] if is_sun(centre) else centre
    pairs = [(key, value) for key, value in written.items() if key not in (*_BODY_KEYS, "frame")]
    if isinstance(nested := written.get("elements"), Mapping):
        pairs = [pair for pair in (*pairs, *nested.items()) if pair[0] not in ("elements", "name")]
    given: dict[str, elements.Figure] = {}
    for key, value in pairs:
        if not (name := elements.element_named(key)):
            raise unknown("element", key, [*elements.NAMES, "file", "r", "v", *_BODY_KEYS], (key,))
        if name in given:
            raise StudyError(f"{name} is given twice, under two names. Keep one.", (key,))
        with at(key):
            if name in elements.DATES:
                given[name] = elements.parse_date_element(value)
            elif not (name in ("Q", "n", "per") and is_absent(value)):
                in_km = not is_sun(centre) and elements.UNITS[name] == "au"
                given[name] = elements.figure(name, value, 1.0 / AU if in_km else None, primary)
    conic = elements.to_conic(given, centre.mu, primary)
    if "M" in given and "epoch" not in given:
        note(f"The elements of {_name_of(written)} have no epoch, so M is not used, and tp is.")
    axes = _axes_named(written.get("frame"), centre)
    return conic if axes is None else conic.from_icrf(axes)


def _from_state(spec: StateSpec, centre: Body) -> Conic:
    """The conic through a position and velocity. Values that suggest a wrong unit are refused."""
    mu = centre.mu
    with at("r"):
        r, bare = _vector(spec.r, "km")
        distance = math.hypot(*r)
        if not is_sun(centre):
            satellites.require_within(centre, "this", distance)
        elif not BODIES["sun"].radius * 10 < distance < (300.0 if bare else 1e6) * AU:
            raise StudyError(
                f"this is {distance / AU:.3g} au from the Sun. A state is heliocentric, and a bare "
                "number is in km. For another unit, write [1.2 au, 0.4 au, 0 au]."
            )
    with at("v"):
        v, bare = _vector(spec.v, "km/s")
        speed, circular = math.hypot(*v), math.sqrt(mu / distance)
        if bare and not 0.02 * circular < speed < 300.0:
            raise StudyError(
                f"{speed:.3g} km/s is an unlikely speed there, where a circular orbit has "
                f"{circular:.3g}. A bare number is in km/s. Give each its unit, such as au/d."
            )
    with at("epoch"):
        epoch = float(to_seconds(parse_date(spec.epoch)))
    state, axes = np.array([r, v]), _axes_named(spec.frame, centre)
    state = state if axes is None else icrf_to_ecliptic(state @ axes)
    conic = conic_through(mu, state.ravel(), epoch)
    if not (conic.periapsis_radius > 1.0 and conic.e < 1e9):
        raise StudyError("this state falls straight at the centre, or from it. Check r and v.")
    return conic


def _vector(written: Any, unit: str) -> tuple[list[float], bool]:
    """Parse a three-vector. Returns its components in `unit`, and whether they had no unit."""
    parts = objects.in_unit(written, unit)
    if parts.shape != (3,):
        raise StudyError(f"{shorten(written)} is not a vector. Write [x, y, z].")
    values = [parse_number(part, unit) for part in parts]
    bare = {is_bare(part) for part, value in zip(parts, values, strict=True) if value}
    if len(bare) > 1:
        raise StudyError("only some of these have a unit. Give each component its own.")
    return values, is_bare(written) and False not in bare
