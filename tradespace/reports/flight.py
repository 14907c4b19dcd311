"""The conics that one cell of a result flies, in a frame that other tools know."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from tradespace.bodies.epochs import DATE, date_text, to_dates, to_seconds
from tradespace.bodies.targets import Target, Targets
from tradespace.errors import StudyError, note
from tradespace.kernels.vectors import from_angles
from tradespace.models import chain
from tradespace.models.asymptote import to_equator
from tradespace.models.declaration import Model, Setting
from tradespace.models.pictures import vector_in
from tradespace.reading.dates import parse_date
from tradespace.reading.timescales import utc_to_tdb
from tradespace.reports.selection import best_cell, statuses_of
from tradespace.store.datasets import study_of
from tradespace.study.recorded import target_in, worked
from tradespace.study.setting import setting_in
from tradespace.study.study import Study, fixed_in, model_in

_NEEDS_STUDY = (
    "this result alone cannot place its bodies, which came from files. Give its study too, "
    "with --study FILE (study= in Python)."
)
_ASYMPTOTES = {
    "origin": ("c3", "rla", "dla"),
    "target": ("arrival_v_inf", "arrival_right_ascension", "arrival_declination"),
}


@dataclass(frozen=True)
class Flight:
    """It has this state at the `epoch`, in TDB, and goes on in the `senses` of time given.

    A transfer lasts for its `duration`, and any other flight for as long as is asked.
    """

    name: str
    centre: str
    mu: float
    frame: str
    epoch: np.datetime64
    r: np.ndarray
    v: np.ndarray
    senses: tuple[int, ...]
    duration: np.timedelta64 | None = None
    remark: str = ""


def flights_of(dataset: xr.Dataset, epoch: Any, study: Study | None) -> list[Flight]:
    """Of the best cell, one for each leg. `study` is needed only where the record falls short."""
    record = study_of(dataset)
    if (model := model_in(record)) is None or "summarize" in record:
        raise StudyError(
            "this result does not hold each cell's inputs. Use one with no `summarize`."
        )
    cell = best_cell(dataset)
    status = statuses_of(cell)[int(cell["status"])]
    held = {str(name): array.values[()] for name, array in cell.variables.items()}
    varied = {
        *record.get("axes", ()),
        *record.get("cases", ()),
        *record.get("inputs", ()),
        *cell.coords,
    }
    labels = fixed_in(record) | {name: value for name, value in held.items() if name in varied}
    inputs = {name: value for name, value in labels.items() if name in model.input_by_name}
    if status != "ok":
        if not (status.startswith("violates_") or status.endswith("_vehicle")):
            raise StudyError(f"this cell has no path to fly: it is {status}. Choose another.")
        note(f"This cell is not feasible: it is {status}.")
    if epoch is not None and any(quantity.kind == "date" for quantity in model.inputs):
        raise StudyError(f"a {model.name} has its own dates. Leave out the epoch.")
    setting = setting_in(record, labels.get("body"))
    if setting.legs:
        return _tour(model, setting, record, inputs, study)
    if "origin" in inputs:
        return [_transfer(model, setting, record, inputs, held, study)]
    values = worked(model, setting, inputs)
    return [_about_body(model, setting, values, epoch or record.get("epoch"))]


def _target(record: Mapping[str, Any], study: Study | None, name: str) -> Target | None:
    if study is None or study.setting.targets is None:
        return target_in(record, name)
    return next(target for target in study.setting.targets.members if target.body.name == name)


def _tour(
    model: Model,
    setting: Setting,
    record: Mapping[str, Any],
    inputs: Mapping[str, Any],
    study: Study | None,
) -> list[Flight]:
    names, sun = [str(inputs["origin"])], setting.body.mu
    for k in range(1, setting.legs + 1):
        names.append(str(inputs.get(f"to_{k}", names[-1])))
    if not all(bodies := [_target(record, study, name) for name in dict.fromkeys(names)]):
        raise StudyError(_NEEDS_STUDY)
    values = worked(model, replace(setting, targets=Targets(filter(None, bodies), sun)), inputs)
    flights = []
    for k in range(setting.legs):
        leg = np.array([values[name] for name in chain.named(values, chain.flown(k))])
        (start, end), r, v = to_dates(leg[:2]), leg[2:5], leg[5:]
        flights.append(
            Flight(" to ".join(names), "sun", sun, "ICRF", start, r, v, (1,), end - start)
        )
    return flights


def _transfer(
    model: Model,
    setting: Setting,
    record: Mapping[str, Any],
    inputs: Mapping[str, Any],
    held: Mapping[str, Any],
    study: Study | None,
) -> Flight:
    names, sun = {end: str(inputs[end]) for end in _ASYMPTOTES}, setting.body.mu
    ends = {end: _target(record, study, name) for end, name in names.items()}
    departure = parse_date(inputs["departure"])
    if "arrival" in inputs:
        duration = parse_date(inputs["arrival"]) - departure
    else:
        duration = np.timedelta64(round(float(inputs["time_of_flight"]) * 86400e6), "us")
    flight = Flight(
        " to ".join(names.values()), "sun", sun, "ICRF", departure, np.zeros(3), np.zeros(3), (1,)
    )
    flight = replace(flight, duration=duration)
    if all(ends.values()):
        known = Targets(filter(None, ends.values()), sun)
        values = worked(model, replace(setting, targets=known), inputs)
        return replace(
            flight, r=vector_in(values, "departure_r"), v=vector_in(values, "departure_v")
        )
    # One end and its asymptote fix the arc as well.
    for end, target in ends.items():
        if target and all(name in held for name in _ASYMPTOTES[end]):
            leaving = end == "origin"
            epoch = departure if leaving else departure + duration
            size, *angles = (float(held[name]) for name in _ASYMPTOTES[end])
            excess = np.multiply(from_angles(*angles), size**0.5 if leaving else size)
            r, v = _state_past(target, sun, epoch, excess, leaving and setting.frame == "icrf")
            return replace(flight, epoch=epoch, r=r, v=v, senses=(1 if leaving else -1,))
    raise StudyError(_NEEDS_STUDY)


def _state_past(
    target: Target, sun: float, date: np.datetime64, excess: np.ndarray, in_icrf: bool
) -> tuple[np.ndarray, np.ndarray]:
    r, v, pole = Targets([target], sun).states(np.zeros(1, int), to_seconds(date)).reshape(3, 3)
    return r, v + (excess if in_icrf else _from_equator(target.body, pole, excess))


def _from_equator(body: Any, pole: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """To ICRF, from the frame with this pole, and with x at its node on ICRF's equator."""
    return vectors @ to_equator(Setting(replace(body, pole=tuple(pole))), np.eye(3)).T


def _about_body(model: Model, setting: Setting, values: Mapping[str, Any], epoch: Any) -> Flight:
    assert model.scene is not None
    scene, body = model.scene(setting, values), setting.body
    if "injection_utc" in values:
        date = utc_to_tdb(to_dates(values["injection_utc"]).flat[0])
    elif epoch is None:
        raise StudyError(
            f"the {model.name} model has no date. Give that of the {scene.point} with "
            "--epoch 2028-11-24T12:00 (epoch= in Python)."
        )
    else:
        date = np.datetime64(parse_date(epoch)).astype(DATE)
    senses = (-1 if values["leg"] == "arrival" else 1,) if "leg" in values else scene.senses
    r, v, remark = scene.r, scene.v, f"The {scene.point} is at {date_text(date)}."
    frame = "ICRF" if setting.frame == "icrf" else "EME2000"
    if "rla" not in model.input_by_name:
        frame, doubt = "PERIFOCAL", "The model has no orientation, so x is towards periapsis."
    elif setting.frame == "icrf" or (body.name == "earth" and not body.pole):
        doubt = ""
    elif body.pole or not body.spin:
        frame, doubt = "STUDY", "The frame is the study's own. If that is ICRF, add frame: icrf."
    else:
        r, v = _from_equator(body, body.spin.pole(to_seconds(date)), np.array([r, v]))
        frame = "ICRF"
        doubt = "The study's equator is taken at that date, with x at its node on ICRF's equator."
    if doubt:
        note(doubt)
    name, remark = f"{body.name} {model.name}", f"{remark} {doubt}".strip()
    return Flight(name, body.name, body.mu, frame, date, r, v, senses, remark=remark)
