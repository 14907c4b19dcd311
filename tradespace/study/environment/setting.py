"""Reads and records a study's `Setting`: its body, frame, epoch, ephemeris and vehicle."""

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, replace
from functools import partial
from itertools import groupby, repeat
from operator import itemgetter
from pathlib import Path
from typing import Any, TypeVar

from tradespace.bodies.constants import BODIES, Body
from tradespace.bodies.epochs import date_text, epoch_text, to_dates, to_seconds
from tradespace.bodies.moons import SYSTEMS, is_sun
from tradespace.bodies.spk import DE440, open_spk
from tradespace.errors import StudyError, at, note, shorten, some
from tradespace.models.declaration import Model, Setting
from tradespace.models.local.asymptote import pole_of
from tradespace.reading.tables.table import Reading
from tradespace.reading.values.dates import parse_date
from tradespace.study import engine
from tradespace.study.environment.bodies import body_in, constants, overridden_constants, read_body
from tradespace.study.environment.vehicles import read_vehicle
from tradespace.study.syntax.document import Document
from tradespace.study.syntax.spec import BodySpec, StudySpec, VehicleSpec
from tradespace.trajectories.vehicle import Curve, Vehicle

Named = TypeVar("Named", Body, Vehicle)


def read_setting(
    spec: StudySpec, model: Model, document: Document
) -> tuple[Setting, list[Reading]]:
    """Read the setting, and describe how each file in it was read."""
    for key in (
        "frame",
        "epoch",
        "ephemeris",
        "vehicle",
        "legs",
        "sequences",
        "budget",
        "navigation",
        "engine",
    ):
        if getattr(spec, key) is not None and key not in model.settings:
            raise StudyError(f"the {model.name} model has no use for this. Remove it.", (key,))
    if model.is_own and spec.body is not None:
        raise StudyError(f"the {model.name} model has no use for this. Remove it.", ("body",))
    bodies = _read_named(
        "body", spec.body or BodySpec.model_construct(), partial(_body, spec, model)
    )
    if model.visits and (len(bodies) > 1 or bodies[0].name not in SYSTEMS):
        ends = "`origin` and `to`" if model.with_legs else "the inputs `origin` and `target`"
        raise StudyError(
            f"a {model.name}'s transfers are about the Sun, or about one of "
            f"{', '.join([*SYSTEMS][1:])}. Remove `body`, and name the planets as {ends}.",
            ("body",),
        )
    with at("epoch"):
        epoch = 0.0 if spec.epoch is None else float(to_seconds(parse_date(spec.epoch)))
    listed = isinstance(spec.vehicle, list)
    tables: list[Reading | None] = []

    def vehicle(written: VehicleSpec) -> Vehicle:
        launcher, table = read_vehicle(written, document)
        tables.append(table)
        return replace(launcher, name=vehicle_label(written)) if listed else launcher

    vehicles = _read_named("vehicle", spec.vehicle, vehicle) if spec.vehicle else ()
    with at("ephemeris"):
        ephemeris = _ephemeris(spec.ephemeris, document) if "ephemeris" in model.settings else ()
        readings = [_spk_reading(path) for path in ephemeris if path != DE440]
    frame, several = spec.frame or "equatorial", bodies * (len(bodies) > 1)
    setting = Setting(bodies[0], frame, epoch, ephemeris, vehicles=vehicles, bodies=several)
    return setting, [*readings, *filter(None, tables)]


def _read_named(key: str, written: Any, read: Callable[[Any], Named]) -> tuple[Named, ...]:
    """Read one body or vehicle, or a list of them, whose names must differ."""
    by_name: dict[str, Named] = {}
    for index, item in enumerate(written if isinstance(written, list) else [written]):
        with at(key, *[index] * isinstance(written, list)):
            if (named := read(item)).name in by_name:
                raise StudyError(f"'{named.name}' is listed twice. Give each its own `name`.")
            by_name[named.name] = named
    return tuple(by_name.values())


def _body(spec: StudySpec, model: Model, written: BodySpec) -> Body:
    body = read_body(written, model.default_body)
    if spec.frame == "icrf" and body.spin is None and body.pole is None:
        raise StudyError(f"the ICRF pole of {body.name} is not known. Give it as `pole`.")
    return body


def vehicle_label(vehicle: VehicleSpec) -> str:
    """A vehicle's label on the `vehicle` axis: its `name`, or else its file's stem."""
    if "name" in vehicle.model_fields_set and vehicle.name:
        return vehicle.name
    if isinstance(file := vehicle.file or vehicle.table, str | os.PathLike):
        return Path(file).stem
    raise StudyError("a vehicle in a list needs a label. Give it a `name`.")


def _ephemeris(written: Any, document: Document) -> tuple[str, ...]:
    paths = []
    for name in written if isinstance(written, list) and written else [written]:
        if name is None or str(name).lower() == DE440.lower():
            paths.append(DE440)
        elif (path := document.file(name)).is_file():
            paths.append(str(path.resolve()))
        else:
            raise StudyError(
                f"{shorten(name)} is not a readable file. Name an SPK, relative to the study."
            )
    return tuple(paths)


def _spk_reading(path: str) -> Reading:
    shown = tuple(
        (f"NAIF {naif}", f"type {last.kind}, about NAIF {last.centre}", "", f"{start} to {stop}")
        for naif, segments in list(open_spk(path).segments.items())[:20]
        for last in segments[-1:]
        for start in [epoch_text(min(segment.start for segment in segments))]
        for stop in [epoch_text(max(segment.stop for segment in segments))]
    )
    return Reading(path, "SPK; the ephemeris", shown)


def check_setting(
    spec: StudySpec, model: Model, setting: Setting, turning: Collection[str], integrated: bool
) -> None:
    """Issue a note for each setting that is valid but has no effect.

    `turning` names the bodies whose J2 the study uses.
    """
    bodies = setting.bodies or (setting.body,)
    if spec.epoch is not None and (setting.frame != "icrf" or all(b.pole for b in bodies)):
        note(
            "epoch changes nothing here but a trajectory's date: it dates the built-in pole, which "
            "needs `frame: icrf`."
        )
    poles = (body.pole for body in bodies if is_sun(body) or not model.visits)
    if "epoch" not in model.settings and any(poles):
        note(f"The pole of `body` changes nothing in the {model.name} model.")
    ends = [target.body for target in setting.targets.members] if setting.targets else []
    massive = [body for body in (*bodies, *ends) if body.mu]
    rotating = [body.name for body in massive if overridden_constants(body, "rotation_rate")]
    if rotating and "relative_speed" not in model.output_by_name:
        note(f"The rotation_rate of {some(rotating)} changes nothing here: only `entry` uses it.")
    if unused_j2 := [
        b.name
        for b in massive
        if overridden_constants(b, "j2", "j2_radius") and b.name not in turning
    ]:
        note(
            f"The j2 and j2_radius of {some(unused_j2)} change nothing here: J2 turns a porkchop's "
            "parking orbit, from its `orbit_epoch`, and acts with `oblateness`."
        )
    if setting.targets is None:
        return
    files = [path for path in setting.ephemeris if path != DE440 and not integrated]
    for path in (path for path in files if not setting.targets.reads(path)):
        naif_ids = some(list(open_spk(path).segments))
        note(
            f"The ephemeris {path} changes nothing, since neither end needs what it holds (NAIF "
            f"{naif_ids}). To fly to one of its bodies, write `target: {{file: ...}}`."
        )


def record_of(spec: StudySpec, model: Model, setting: Setting) -> dict[str, Any]:
    """The setting's part of a study's record, with each ephemeris file given by its hash."""
    has_pole = setting.frame == "icrf" and "epoch" in model.settings and not setting.bodies
    files = [
        path if path == DE440 else {"sha256": open_spk(path).sha256} for path in setting.ephemeris
    ]
    several = "each body" if isinstance(spec.body, list) else "each case's body"
    vehicles = [_vehicle_record(asdict(vehicle)) for vehicle in setting.vehicles]
    return {
        "model": model.name,
        "legs": setting.legs,
        "navigation": setting.navigation and setting.navigation._asdict(),
        "engine": setting.engine and engine.record_of(setting.engine),
        "body": {"name": several} if setting.bodies else constants(setting.body),
        "bodies": {body.name: constants(body) for body in setting.bodies},
        "icrf_pole": pole_of(setting).tolist() if has_pole else None,
        "frame": setting.frame if "frame" in model.settings else None,
        "epoch": None if spec.epoch is None else date_text(to_dates(setting.epoch)),
        **({"vehicles": vehicles} if len(vehicles) != 1 else {"vehicle": vehicles[0]}),
        "ephemeris": files[0] if len(files) == 1 else files,
    }


def setting_in(record: Mapping[str, Any], body_name: object = None) -> Setting:
    """Rebuild a setting from a study's record.

    If the record has several central bodies, `body_name` chooses one.
    """
    body = body_in(record["bodies"][body_name] if "bodies" in record else record["body"], BODIES)
    epoch = float(to_seconds(parse_date(record["epoch"]))) if "epoch" in record else 0.0
    return Setting(body, record.get("frame", "equatorial"), epoch, legs=record.get("legs", 0))


def _vehicle_record(fields: dict[str, Any]) -> dict[str, Any]:
    """A vehicle's record, with its curves flattened into columns of C3, mass and DLA."""
    curves = fields.pop("curves")
    fields["c3"] = [c3 for curve in curves for c3 in curve.c3]
    fields["mass"] = [mass for curve in curves for mass in curve.mass]
    return fields | ({"dla": [c.dla for c in curves for _ in c.c3]} if len(curves) > 1 else {})


def vehicle_in(record: Mapping[str, Any], name: object) -> tuple[Vehicle, ...]:
    """Rebuild a recorded study's vehicle, as a tuple of one or none.

    If the record has several vehicles, `name` chooses one.
    """
    vehicles = []
    for fields in [record["vehicle"]] if "vehicle" in record else record.get("vehicles", ()):
        if "vehicle" in record or fields["name"] == name:
            rows = zip(fields.get("dla", repeat(0.0)), fields["c3"], fields["mass"], strict=False)
            tables = (zip(*points, strict=True) for _, points in groupby(rows, itemgetter(0)))
            curves = tuple(Curve(dla[0], c3, mass) for dla, c3, mass in tables)
            ranges = tuple(fields["c3_range"]), tuple(fields["dla_range"])
            vehicles.append(
                Vehicle(
                    fields["name"], *ranges, fields["margin"], curves, tuple(fields["polynomial"])
                )
            )
    return tuple(vehicles)
