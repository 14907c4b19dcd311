"""Converts one cell of a result into conic arcs, in a frame that other tools know."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tradespace import kernels
from tradespace.analysis.cell import NEEDS_STUDY, Cell, has_path
from tradespace.bodies.body_states import states_of
from tradespace.bodies.constants import Body
from tradespace.bodies.epochs import DATE, MICROS_PER_DAY, date_text, to_date, to_dates, to_seconds
from tradespace.bodies.targets import Target, Targets
from tradespace.errors import StudyError, note
from tradespace.models.declaration import Model, Setting
from tradespace.models.local.asymptote import to_equator
from tradespace.numerics.vectors import from_angles
from tradespace.reading.values.dates import parse_date
from tradespace.reading.values.timescales import utc_to_tdb
from tradespace.trajectories.legs import SolvedLeg

if TYPE_CHECKING:
    from tradespace.trajectories.low_thrust.history import History

_ASYMPTOTES = (
    ("c3", "rla", "dla"),
    ("arrival_v_inf", "arrival_right_ascension", "arrival_declination"),
)


@dataclass(frozen=True)
class Flight:
    """A coast of a trajectory about a single centre, through the state r, v at `epoch`.

    Units are km, km/s and TDB. `senses` lists the directions of time in which the coast runs from
    the epoch: 1, −1 or both. A transfer's coast lasts for `duration`; any other lasts as long as is
    asked.

    `within` names the body with gravity at whose centre a patched conic starts. `leg` counts from
    1, and `burn` is the Δv of a deep-space burn at the start. `integrated` gives the states of a
    coast that is not a conic. `end` is the position that a transfer's conic must reach. A
    low-thrust leg is one flight, with its `history`.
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
    within: str = ""
    leg: int = 1
    burn: float = 0.0
    integrated: Callable[[np.ndarray], np.ndarray] | None = None
    end: np.ndarray | None = None
    history: "History | None" = None

    def states(self, seconds: Any) -> np.ndarray:
        """The states (r, v) at these times from the epoch, with shape (..., 6)."""
        if self.integrated:
            return self.integrated(seconds)
        return np.concatenate(kernels.propagate(self.mu, self.r, self.v, seconds), axis=-1)


def require_path(cell: Cell, epoch: Any = None) -> None:
    """Refuse a cell that has no trajectory, and an `epoch` for a model that has its own dates."""
    through_sun = cell.status == "impact" and cell.visited and not cell.integrated
    if not (has_path(cell.status) or through_sun):
        raise StudyError(f"this cell has no trajectory: it is {cell.status}. Choose another.")
    if epoch is not None and any(quantity.kind == "date" for quantity in cell.model.inputs):
        raise StudyError(f"a {cell.model.name} has its own dates. Leave out the epoch.")


def flights_of(cell: Cell, epoch: Any = None) -> list[Flight]:
    """The cell's trajectory as one `Flight` for each conic arc."""
    model = cell.model
    require_path(cell, epoch)
    if "engine" in cell.record:
        return _thrust_flights(cell)
    if cell.visited and (cell.has_targets or cell.setting.legs or cell.allows_deep_space_burns):
        return [
            flight
            for k, leg in enumerate(cell.trajectory.legs, 1)
            for flight in _leg_flights(cell, k, leg)
        ]
    if cell.visited:
        return [_from_one_end(cell)]
    return [
        _single_body_flight(model, cell.setting, cell.values, epoch or cell.record.get("epoch"))
    ]


def _transfer_flight(
    cell: Cell, epoch: np.datetime64, r: np.ndarray, v: np.ndarray, duration: np.timedelta64
) -> Flight:
    name, centre = " to ".join(cell.visited), cell.setting.body
    origin = cell.record.get("targets", {}).get(cell.visited[0], {})
    within = cell.visited[0] if "mu" in origin else ""
    return Flight(name, centre.name, centre.mu, "ICRF", epoch, r, v, (1,), duration, within=within)


def _thrust_flights(cell: Cell) -> list[Flight]:
    from tradespace.trajectories.low_thrust.history import histories_of

    assert cell.trajectory.statement is not None
    flights = []
    for k, history in enumerate(histories_of(cell.trajectory.statement), 1):
        leg = cell.trajectory.legs[k - 1]
        start, end = to_dates(np.array([leg.start_date, leg.end_date]))
        r, v = history.states[0].reshape(2, 3)
        flight = _transfer_flight(cell, start, r, v, end - start)
        remark = f"Leg {k} is under low thrust. A CSV of this trajectory has its thrust and mass."
        flights.append(
            replace(flight, leg=k, integrated=history.states_at, history=history, remark=remark)
        )
    return flights


def _leg_flights(cell: Cell, k: int, leg: SolvedLeg) -> list[Flight]:
    """The conic arcs of leg k, counted from 1, split at its deep-space burns."""
    start, end = to_dates(np.array([leg.start_date, leg.end_date]))
    flight = _transfer_flight(
        cell, start, np.array(leg.start.r), np.array(leg.velocity), end - start
    )
    flight = replace(flight, leg=k, end=np.array(leg.end.r))
    if burns := [burn for burn in leg.burns if burn.made]:
        flights = [flight]
        for burn in burns:
            date = to_date(leg.start_date + burn.seconds)
            r, dv, parts = np.array(burn.r), float(burn.dv), (f"{x:.9f}" for x in burn.change)
            remark = f"Leg {k} burns {dv:.9f} km/s at {date_text(date)}, "
            remark += f"which is ({', '.join(parts)}) in ICRF."
            flights[-1] = replace(flights[-1], duration=date - flights[-1].epoch, end=r)
            after = replace(flight, epoch=date, r=r, v=np.array(burn.v), duration=end - date)
            flights.append(replace(after, burn=dv, remark=remark))
        return flights
    if leg.arc or (jump := np.linalg.norm(np.subtract(leg.start.r, leg.end.r))) < 0.5:
        return [flight]
    note(
        remark := f"Resonant leg {k} ends where it began, {jump:,.0f} km from where its body "
        "then is, so the path jumps there. An integrated path closes that."
    )
    return [replace(flight, remark=remark, end=flight.r)]


def _from_one_end(cell: Cell) -> Flight:
    """The arc of a porkchop cell when the motion of only one of its bodies is known.

    That body's state and the stored v∞ there fix the arc.
    """
    inputs, stored = cell.inputs, cell.held
    departure = parse_date(inputs["departure"])
    if "arrival" in inputs:
        duration = parse_date(inputs["arrival"]) - departure
    else:
        duration = np.timedelta64(round(float(inputs["time_of_flight"]) * MICROS_PER_DAY), "us")
    for name, asymptote, leaving in zip(cell.visited, _ASYMPTOTES, (True, False), strict=True):
        if name in cell.targets and all(part in stored for part in asymptote):
            epoch = departure if leaving else departure + duration
            size, *angles = (float(stored[part]) for part in asymptote)
            excess = np.multiply(from_angles(*angles), size**0.5 if leaving else size)
            in_icrf = leaving and cell.setting.frame == "icrf"
            r, v = _state_at_body(cell.targets[name], cell.setting.body, epoch, excess, in_icrf)
            return replace(
                _transfer_flight(cell, epoch, r, v, duration), senses=(1 if leaving else -1,)
            )
    raise StudyError(NEEDS_STUDY)


def _state_at_body(
    target: Target, sun: Body, date: np.datetime64, excess: np.ndarray, in_icrf: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The spacecraft's ICRF state at a body: the body's own state, plus the excess velocity."""
    r, v, pole = states_of(Targets([target], sun), 0, to_seconds(date)).reshape(3, 3)
    return r, v + (excess if in_icrf else _from_equator(target.body, pole, excess))


def _from_equator(body: Any, pole: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Rotate vectors to ICRF from a body's equatorial frame.

    That frame has z along `pole`, and x at its equator's node on the ICRF equator.
    """
    return vectors @ to_equator(Setting(replace(body, pole=tuple(pole))), np.eye(3)).T


def _single_body_flight(
    model: Model, setting: Setting, values: Mapping[str, Any], epoch: Any
) -> Flight:
    """The conic of a single-body model, in ICRF or EME2000 where its orientation is known."""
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
        frame, caveat = "PERIFOCAL", "The model has no orientation, so x is towards periapsis."
    elif setting.frame == "icrf" or (body.name == "earth" and not body.pole):
        caveat = ""
    elif body.pole or not body.spin:
        frame, caveat = "STUDY", "The frame is the study's own. If that is ICRF, add frame: icrf."
    else:
        r, v = _from_equator(body, body.spin.pole(to_seconds(date)), np.array([r, v]))
        frame = "ICRF"
        caveat = "The study's equator is taken at that date, with x at its node on ICRF's equator."
    if caveat:
        note(caveat)
    name, remark = f"{body.name} {model.name}", f"{remark} {caveat}".strip()
    return Flight(name, body.name, body.mu, frame, date, r, v, senses, remark=remark)
