"""Reads transfer targets from orbit files: element catalogues, state tables and SPK kernels."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from tradespace.bodies import satellites, spk
from tradespace.bodies.conics import Conic, conic_through
from tradespace.bodies.constants import BODIES, Body
from tradespace.bodies.ephemeris import SUN, Ephemeris
from tradespace.bodies.epochs import epoch_text
from tradespace.bodies.frames import icrf_to_ecliptic
from tradespace.bodies.moons import is_sun, moons_of
from tradespace.bodies.needs import NeededEpochs
from tradespace.bodies.targets import PLANETS, Target, massless
from tradespace.bodies.tracks import Track
from tradespace.errors import StudyError, at, note, some
from tradespace.reading.orbits.catalogue import Catalogue, Entry, Orbit, States
from tradespace.reading.orbits.files import REQUEST, read_orbits
from tradespace.reading.tables.table import Reading
from tradespace.reading.text import canonical
from tradespace.study.environment.bodies import with_overrides
from tradespace.study.syntax.document import Document
from tradespace.study.syntax.spec import BodySpec, OrbitFileSpec

_BY_NAIF = {body.naif: body for body in PLANETS.values()}
_MAJOR = {*_BY_NAIF, 0, SUN, 301}
_MAX_FAULTS_LISTED = 20
_CONSTANTS = BodySpec.model_fields.keys() - {"name"}


def with_gravity(body: Body, spec: BodySpec) -> Body:
    """Apply a study's constants to a target.

    A small body needs both `mu` and `radius`, or neither.
    """
    if not body.mu and (spec.mu is None) != (spec.radius is None):
        raise StudyError(
            "a small body's gravity needs both `mu` and `radius`. Give the other, or neither.",
            ("radius" if spec.mu is None else "mu",),
        )
    for key in (
        ("pole", "j2", "j2_radius", "rotation_rate") if not body.mu and spec.mu is None else ()
    ):
        if getattr(spec, key) is not None:
            raise StudyError(
                "a body with no gravity has no use for this. Add `mu` and `radius`.", (key,)
            )
    return with_overrides(body, spec)


class OrbitFiles:
    """Reads the orbit files that a study names.

    `readings` says how each was read, for `tradespace check`. `records` holds each one's hash.
    """

    def __init__(self, document: Document, centre: Body, ephemeris: tuple[str, ...]) -> None:
        self.readings: list[Reading] = []
        self.records: list[dict[str, Any]] = []
        self._document, self._centre = document, centre
        self._centres = spk.over_de440(ephemeris)

    def read(self, spec: OrbitFileSpec) -> tuple[list[Target], bool]:
        """Read one file. Returns its targets, and whether they form an axis."""
        with at("file"):
            path = self._document.file(spec.file)
        if _is_spk(path):
            return self._from_spk(path, spec)
        if spec.id is not None and spec.name is not None:
            raise StudyError("`id` and `name` both choose an object of this file. Keep one.")
        request = replace(REQUEST, sheet=spec.sheet, columns=spec.columns)
        catalogue, digest = read_orbits(path, request, spec.frame, spec.decimal, spec.dates)
        wanted = spec.id if spec.name is None else spec.name
        entries, several = _chosen(catalogue, wanted, path)
        _check_constants_apply(spec, several)
        usable, faults = self._targets(
            entries, spec, path, strict=wanted is not None or not several
        )
        orbit, reading = usable[0][1], catalogue.describe(usable[0][0])
        count = f"{len(usable):,} of {len(catalogue.entries):,} objects, from " * several
        file_constants = [
            ("GM", "mu", "km^3/s^2", orbit.mu),
            ("radius", "radius", "km", orbit.radius),
        ]
        unused = "" if spec.gravity else " (used only with gravity: true)"
        shown = [
            (heading, name + unused, unit, v) for heading, name, unit, v in file_constants if v
        ]
        form = f"{reading.form}; {count}{usable[0][0].name}"
        self.readings.append(Reading(reading.source, form, (*reading.entries, *shown)))
        self.records.append({"sha256": digest} | ({"unusable": len(faults)} if faults else {}))
        targets = _with_unique_names([target for _, _, target in usable])
        if spec.gravity and (no_mu := [t.body.name for t in targets if not t.body.mu]):
            note(f"{path} lacks the GM or the size of {some(no_mu)}, so they have no gravity.")
        return targets, several

    def _targets(
        self, entries: Sequence[Entry], spec: OrbitFileSpec, path: Path, strict: bool
    ) -> tuple[list[tuple[Entry, Orbit, Target]], list[str]]:
        """Convert entries to targets, and list the faults of those that are unusable.

        An unusable entry is an error if `strict` or if none is usable, and is otherwise skipped.
        """
        usable, faults = [], []
        for entry in entries:
            try:
                orbit = entry.read((self._centre if is_sun(self._centre) else BODIES["sun"]).mu)
                motion = self._motion(orbit.motion, entry.name)
            except StudyError as error:
                faults.append(f"{path}, {entry.place}, {entry.name}: {error}")
            else:
                body = self._moon(entry.name, orbit, spec) or _body(entry.name, orbit, spec, strict)
                usable.append((entry, orbit, Target(body, motion)))
        targets = [target for *_, target in usable if is_sun(self._centre)]
        names, motions = [t.body.name for t in targets], [t.motion for t in targets]
        moons = satellites.among(names, motions, self._centre.mu)
        faults += [f"{path}, {usable[k][0].place}, {usable[k][0].name}: {moons[k]}" for k in moons]
        usable = [item for k, item in enumerate(usable) if k not in moons]
        if faults and (strict or not usable):
            raise StudyError(faults[0])
        for fault in faults[:_MAX_FAULTS_LISTED]:
            note(f"Left out: {fault}")
        if rest := [
            fault.partition(": ")[0].removeprefix(f"{path}, ")
            for fault in faults[_MAX_FAULTS_LISTED:]
        ]:
            note(f"Left out {len(rest):,} more unusable rows of {path}: {some(rest, 200)}.")
        return usable, faults

    def _moon(self, name: str, orbit: Orbit, spec: OrbitFileSpec) -> Body | None:
        """The built-in moon of the central body that matches this object's NAIF id or name."""
        for moon in () if is_sun(self._centre) else moons_of(self._centre).values():
            if moon.naif == orbit.naif or (orbit.naif is None and moon.name == canonical(name)):
                return with_overrides(moon, spec.constants())
        return None

    def _motion(self, motion: Conic | list[States], name: str) -> Conic | Track:
        """An object's motion: a conic from elements or one state, or a track through states."""
        centre = self._centre
        if isinstance(motion, Conic):
            if not is_sun(centre):
                raise StudyError(
                    f"its elements are about the Sun, and the `body` is {centre.name}. Give a "
                    "table of states, or write the moon's elements in the study."
                )
            return motion
        segments = sorted(
            (self._about_centre(states, name) for states in motion), key=lambda s: s[0][0]
        )
        epochs, rows = (np.concatenate(parts) for parts in zip(*segments, strict=True))
        if len(epochs) > 1:
            lengths = [len(times) for times, _ in segments]
            if min(lengths) < 2 or np.any(np.diff(epochs) < 0.0):
                raise StudyError("its segments overlap, or one has a single state. Correct them.")
            digest = hashlib.sha256(epochs.tobytes() + rows.tobytes()).hexdigest()
            return Track(
                digest, epochs, rows, tuple(accumulate(lengths[:-1])), BODIES[centre.name].mu
            )
        if not is_sun(centre):
            satellites.require_within(centre, "it", float(np.linalg.norm(rows[0, :3])))
        conic = conic_through(centre.mu, icrf_to_ecliptic(rows[0]), float(epochs[0]))
        if not (conic.periapsis_radius > 1.0 and conic.e < 1e9):
            about = "the Sun" if is_sun(centre) else centre.name
            raise StudyError(
                f"its state is not an orbit about {about}. Check its target and centre."
            )
        return conic

    def _about_centre(self, states: States, name: str) -> tuple[np.ndarray, np.ndarray]:
        """A segment's epochs and states, translated to the study's central body.

        Epochs at which the ephemeris does not cover the segment's own centre are dropped.
        """
        epochs, rows = states.epochs, states.rows
        if states.centre == (naif := self._centre.naif or SUN):
            return epochs, rows
        centre = Ephemeris(states.centre, self._centres, centre=naif)
        covered = np.zeros(len(epochs), bool)
        for start, stop in centre.spans():
            covered |= (start <= epochs) & (epochs <= stop)
        if covered.sum() < min(2, len(epochs)):
            covered[:] = True  # Keeping every epoch makes the check below report the cause.
        centre.check(f"the centre of {name}", NeededEpochs(epochs[covered]))
        return epochs[covered], rows[covered] + centre.states(epochs[covered])

    def _from_spk(self, path: Path, spec: OrbitFileSpec) -> tuple[list[Target], bool]:
        """Choose the targets in an SPK kernel. Also returns whether they form an axis."""
        for key in ("sheet", "columns", "frame", "decimal", "dates"):
            if getattr(spec, key):
                raise StudyError(
                    f"{path} is an SPK, which needs no reading options. Remove this.", (key,)
                )
        file = spk.open_spk(str(path.resolve()))
        paths = (*self._centres, file.path)

        known = moons_of(self._centre)
        moons = {moon.naif: moon for moon in known.values()}

        def entry(naif: int) -> Entry:
            name = file.names.get(naif) or (_BY_NAIF[naif].name if naif in _BY_NAIF else None)
            name = moons[naif].name if naif in moons else name
            return Entry(name or f"NAIF {naif}", f"id {naif}", _unread, (str(naif),))

        ids = {entry(naif): naif for naif in file.segments}
        minor = [entry for entry, naif in ids.items() if naif not in _MAJOR] or list(ids)
        picks = len(minor) > 1 or canonical(str(spec.name)) in known
        wanted = spec.name if spec.id is None and picks else spec.id
        listed = some(
            [f"{ids[e]} ({e.name})" if ids[e] in file.names else ids[e] for e in minor], 20
        )
        if wanted is None and len(minor) != 1:
            raise StudyError(f"{path} holds {len(minor)} bodies. Choose one with `id`: {listed}.")
        try:
            entries, several = _chosen(
                Catalogue(list(ids) if wanted else minor, _unread), wanted, path
            )
        except StudyError:
            raise StudyError(
                f"{path} has no one body '{wanted}'. Choose with `id` from: {listed}."
            ) from None
        _check_constants_apply(spec, several)
        label = spec.name if wanted is not spec.name else None
        if label is not None and (several or isinstance(label, list)):
            raise StudyError(
                "beside `id`, a `name` is the label of one body. Remove it.", ("name",)
            )
        targets = []
        for chosen in entries:
            naif, name = ids[chosen], chosen.name if label is None else str(label)
            name = f"{name} (SPK)" if name in PLANETS and label is None else name
            planet = _BY_NAIF.get(naif)
            orbit = Orbit([], planet.mu, planet.radius, naif) if planet else Orbit([])
            if naif in moons:
                body = with_overrides(replace(moons[naif], name=name), spec.constants())
            else:
                body = _body(name, orbit, spec, True)
            targets.append(Target(body, Ephemeris(naif, paths, True, self._centre.naif or 0)))
        shown = tuple(
            (
                f"NAIF {s.target}",
                f"type {s.kind}, about NAIF {s.centre}",
                _FRAMES.get(s.frame, ""),
                span,
            )
            for s in file.segments[ids[entries[0]]][:10]
            for span in [f"{epoch_text(s.start)} to {epoch_text(s.stop)}"]
        )
        self.readings.append(Reading(str(path), f"SPK; {targets[0].body.name}", shown))
        self.records.append({"sha256": file.sha256})
        return targets, several


_FRAMES = {1: "J2000", 17: "ECLIPJ2000"}


def _unread(_: Any) -> Any:
    raise AssertionError("an SPK's entries only name its bodies")


def _is_spk(path: Path) -> bool:
    with suppress(OSError, ValueError):  # The text reader reports an unreadable file.
        if path.is_file():
            with path.open("rb") as file:
                return file.read(8).startswith(spk.SIGNATURES)
    return False


def _chosen(catalogue: Catalogue, wanted: Any, path: Path) -> tuple[Sequence[Entry], bool]:
    """The entries that `wanted` names (all of them, if None), and whether they form an axis."""
    if wanted is None:
        return catalogue.entries, len(catalogue.entries) > 1
    if wanted == []:
        raise StudyError("the list names no object. Name one or more, or remove it.")
    names = wanted if isinstance(wanted, list) else [wanted]
    return [catalogue.find(name, path) for name in names], isinstance(wanted, list)


def _check_constants_apply(spec: OrbitFileSpec, several: bool) -> None:
    for key in ("mu", "radius", "pole") if several else ():
        if getattr(spec, key) is not None:
            raise StudyError(
                "this would apply to every object of the file. Choose one with `name`, or use "
                "the file's own values with `gravity: true`.",
                (key,),
            )


def _body(name: str, orbit: Orbit, spec: OrbitFileSpec, strict: bool) -> Body:
    """An object's body, which is massless unless `gravity` is set or the study gives constants."""
    body = massless(name)
    if spec.gravity:
        mu, radius = (value if value and value > 0 else None for value in (orbit.mu, orbit.radius))
        if (mu or spec.mu is not None) and (radius or spec.radius is not None):
            planet = _BY_NAIF.get(orbit.naif)
            body = Body(name, mu or 1.0, radius or 1.0, spin=planet.spin if planet else None)
        elif strict:
            raise StudyError(
                f"the file gives no {'radius' if mu or spec.mu else 'GM'} for {name}. Give `mu` "
                "and `radius` yourself.",
                ("gravity",),
            )
    untouched = spec.model_fields_set.isdisjoint(_CONSTANTS)
    return body if untouched else with_gravity(body, spec.constants())


def _with_unique_names(targets: list[Target]) -> list[Target]:
    """Number repeated names, such as two orbit solutions for one object, as `name #2`."""
    seen: Counter[str] = Counter()
    repeated = []
    for index, target in enumerate(targets):
        seen[name := target.body.name] += 1
        if seen[name] > 1:
            repeated.append(f"{name} #{seen[name]}")
            targets[index] = replace(target, body=replace(target.body, name=repeated[-1]))
    if repeated:
        note(f"Some names are repeated, and the later ones are labelled {some(repeated)}.")
    return targets
