"""Samples a cell's trajectory as a table of states, and writes it as an OEM, an OPM or a CSV."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from tradespace.analysis import targets
from tradespace.analysis.cell import Cell
from tradespace.bodies.epochs import MICROS_PER_DAY
from tradespace.errors import StudyError, note, unknown
from tradespace.export import ccsds, continuity, sampling
from tradespace.export.ccsds import STATE
from tradespace.export.events import Event, events_of, forces_text
from tradespace.export.flight import Flight, flights_of, require_path
from tradespace.export.integrated import integrated_flights, integrated_trajectory
from tradespace.native.equations import components
from tradespace.reading.text import canonical
from tradespace.reading.values.numbers import parse_number
from tradespace.store import files
from tradespace.store.paths import Location
from tradespace.trajectories.trajectory import Trajectory

if TYPE_CHECKING:
    from tradespace.trajectories.low_thrust.history import History

FORMATS = (".oem", ".opm", ".csv")
_NONSTANDARD_FRAMES = {
    "PERIFOCAL": "For a frame that they know, use a model that has `rla` and `dla`.",
    "STUDY": "If the study's frame is ICRF, add `frame: icrf`.",
}
_MOST_STATES = 1_000_000


class Exported(NamedTuple):
    """A trajectory to export.

    An integrated one also has its `events` and the text of its `forces`. With navigation, it has
    the `covariance` of its first state.
    """

    flights: Sequence[Flight]
    events: Sequence[Event] = ()
    forces: Sequence[str] = ()
    covariance: np.ndarray | None = None


def wants_integration(cell: Cell, dynamics: object) -> bool:
    """Whether `dynamics` asks to integrate a conic cell. Raises if the cell cannot follow it."""
    if cell.model.is_own:
        raise StudyError(f"the {cell.model.name} model has no trajectory. Use `tradespace export`.")
    wanted = None if dynamics is None else canonical(str(dynamics))
    if wanted not in (None, "conic", "integrated"):
        raise unknown("dynamics", dynamics, ("conic", "integrated"))
    if wanted and "engine" in cell.record:
        raise StudyError(
            "a low-thrust path is integrated under the Sun alone. Leave out the dynamics."
        )
    if wanted == "conic" and cell.integrated:
        raise StudyError("this result is integrated, and has no conics. Leave out the dynamics.")
    return wanted == "integrated" and not cell.integrated


def trajectory_of(cell: Cell, epoch: Any, dynamics: object) -> Exported:
    """A cell's trajectory on conics or integrated, as `dynamics` asks, checked for continuity."""
    if not (wants_integration(cell, dynamics) or cell.integrated):
        continuity.check_conics(flights := flights_of(cell, epoch))
        return Exported(
            flights,
            covariance=_covariance(cell.trajectory) if "navigation" in cell.record else None,
        )
    require_path(cell, epoch)
    continuity.check_integrated(path := integrated_trajectory(cell))
    flights = integrated_flights(cell, path, near_bodies=True)
    return Exported(flights, events_of(cell, path), forces_text(cell, path), _covariance(path))


def _covariance(path: Trajectory) -> np.ndarray | None:
    """The covariance of the first state in ICRF, if the study has navigation."""
    sources = np.array(path.injection_errors, float).reshape(-1, 6)
    return sources.T @ sources if sources.size and np.isfinite(sources).all() else None


def states(trajectory: Exported, step: Any, duration: Any) -> tuple[pd.DataFrame, list[int]]:
    """Tabulate a trajectory's states, and count the rows of each flight.

    Where one flight gives way to the next, two rows share an epoch. There is a `leg` column if
    there are several legs or a deep-space burn, and a `center` column if the centre changes.
    """
    flights = trajectory.flights
    frames = [_states(flight, step, duration) for flight in flights]
    frame, counts = pd.concat(frames, ignore_index=True), list(map(len, frames))
    frame.attrs = {"center": flights[0].centre, "frame": flights[0].frame, "time_scale": "TDB"}
    if flights[-1].leg > 1 or any(flight.burn for flight in flights):
        frame["leg"] = np.repeat([flight.leg for flight in flights], counts)
    if len({flight.centre for flight in flights}) > 1:
        frame["center"] = np.repeat([flight.centre for flight in flights], counts)
    if events := list(trajectory.events):
        frame.attrs |= {"events": events, "total_dv": sum(event["dv"] for event in events)}
    return frame, counts


def _states(flight: Flight, step: Any, duration: Any) -> pd.DataFrame:
    """Tabulate one flight. With no `step`, the default steps are refined for interpolation."""
    if flight.duration is None:
        span, default_step = _micros("duration", 1 if duration is None else duration), "1 min"
    elif duration is None:
        span = int(flight.duration / np.timedelta64(1, "us"))
        default_step = "1 d" if flight.centre == "sun" else "1 h"
    else:
        raise StudyError("a transfer lasts from departure to arrival. Leave out the duration.")
    first, last = -span * (-1 in flight.senses), span * (1 in flight.senses)
    stride = _micros("step", default_step if step is None else step)
    if (last - first) // stride >= _MOST_STATES:
        raise StudyError(f"that makes over {_MOST_STATES:,} states. Use a longer step.")
    offsets = sampling.uniform_times(first, last, stride)
    if flight.history:
        return _thrust_states(flight, flight.history, offsets)
    if step is None:
        offsets = sampling.refine_times(offsets, _positions(flight), _MOST_STATES)
    frame = pd.DataFrame(flight.states(offsets / 1e6), columns=STATE)
    frame.insert(0, "epoch", flight.epoch + offsets.astype("timedelta64[us]"))
    return frame


def _thrust_states(flight: Flight, history: "History", offsets: np.ndarray) -> pd.DataFrame:
    """Tabulate a low-thrust leg at these microseconds, and wherever its thrust changes."""
    knots = np.minimum(np.rint(1e6 * history.seconds).astype(np.int64), offsets[-1])
    knots[-1] = offsets[-1]
    changes = np.flatnonzero(np.diff(history.thrust, axis=0).any(axis=1)) + 1
    offsets = np.union1d(offsets, knots[changes])
    frame = pd.DataFrame(flight.states(offsets / 1e6), columns=STATE)
    frame.insert(0, "epoch", flight.epoch + offsets.astype("timedelta64[us]"))
    frame["mass"] = np.interp(offsets, knots, history.mass)
    frame[[*components("thrust")]] = history.thrust[np.searchsorted(knots, offsets, "right") - 1]
    return frame


def _positions(flight: Flight) -> sampling.Positions:
    return lambda micros: flight.states(micros / 1e6)[:, :3]


def _micros(name: str, written: Any) -> int:
    """Parse a duration to microseconds. A bare number is in days, as a range's step is."""
    try:
        micros = round(parse_number(written, "d") * MICROS_PER_DAY)
    except StudyError as error:
        raise StudyError(f"{name}: {error}") from None
    if not 0 < micros <= 1e6 * MICROS_PER_DAY:
        raise StudyError(f"a {name} of {written} is impossible. Give one such as 1d or 10min.")
    return micros


def check_format(path: Location) -> None:
    if path.suffix.lower() not in FORMATS:
        raise StudyError(f"{path} names no trajectory format. End it in {', '.join(FORMATS)}.")


def write(
    cell: Cell, trajectory: Exported, frame: pd.DataFrame, counts: Sequence[int], path: Location
) -> None:
    """Write the file in the format of its suffix, and note what other tools may not accept."""
    flights, events, forces, covariance = trajectory
    if (suffix := path.suffix.lower()) == ".csv":
        targets.write_csv(frame, path)
        return
    if not 1 <= frame["epoch"].iloc[0].year <= frame["epoch"].iloc[-1].year <= 9999:
        raise StudyError("CCSDS years have four digits. Use a shorter duration, or a CSV.")
    legs = [frame.iloc[first:stop] for first, stop in pairwise(np.cumsum([0, *counts]))]
    if flights[0].frame in _NONSTANDARD_FRAMES:
        note(
            f"REF_FRAME {flights[0].frame} is not a CCSDS frame, so Orekit and other strict "
            f"readers reject this file when it is used. {_NONSTANDARD_FRAMES[flights[0].frame]}"
        )
    if suffix == ".oem":
        _note_on_oem(flights, legs)
    elif flights[0].history:
        note("This OPM has only the first state, at the origin's centre. A CSV has the thrust too.")
    elif flights[0].within:
        note(
            f"This OPM's state is at the centre of {flights[0].within}, where a patched conic "
            "starts, so it cannot be integrated with that body's gravity. For a state that can, "
            "add --dynamics integrated, or give this C3, RLA and DLA to `injection` or `launch`."
        )
    if suffix == ".opm" and not events and any(flight.burn for flight in flights):
        note("A conic's OPM holds only the first state, and no deep-space burn. An OEM has them.")
    if suffix == ".oem":
        lines = [*ccsds.oem(flights, legs, forces)]
    else:
        matrix = [] if covariance is None else list(ccsds.covariance(covariance))
        lines = [*ccsds.opm(flights[0], frame, forces), *_manoeuvres(cell, events[1:], matrix)]
    files.write(path, "".join(f"{line}\n" for line in lines).encode("ascii"))


def _note_on_oem(flights: Sequence[Flight], legs: Sequence[pd.DataFrame]) -> None:
    """Note an OEM's interpolation error if that is too large, and any gap between its segments."""
    worst = 0.0
    for flight, leg in zip(flights, legs, strict=True):
        times = (leg["epoch"].to_numpy() - flight.epoch) // np.timedelta64(1, "us")
        errors = sampling.errors(times, leg[STATE[:3]].to_numpy(), _positions(flight))
        worst = max(worst, errors.max())
    if flights[0].history and worst > sampling.TOLERANCE:
        note(f"Where the thrust switches, the OEM's interpolation is up to {worst:,.0f} km off.")
    elif worst > sampling.TOLERANCE:
        note(
            f"At this step, the OEM's interpolation is up to {worst:,.0f} km off between its rows. "
            f"Leave out the step, to keep it within {sampling.TOLERANCE:g} km."
        )
    for flight, (before, after) in zip(flights, pairwise(legs), strict=False):
        if days := (after["epoch"].iloc[0] - before["epoch"].iloc[-1]) / pd.Timedelta(days=1):
            note(
                f"The OEM has a gap of {days:g} days for the stay after leg {flight.leg}. Orekit "
                "rejects a gap when the whole file is used, so take its segments one at a time."
            )


def _manoeuvres(cell: Cell, events: Sequence[Event], matrix: Sequence[str]) -> Iterator[str]:
    """The OPM's manoeuvres as far as the first capture, after which the orbit is not known."""
    count = next(
        (k for k, event in enumerate(events, 1) if event["event"] == "capture"), len(events)
    )
    if count < len(events):
        note("The OPM ends at the first stay, and omits its orbit. An OEM has the later legs.")
    burns = [event for event in events[:count] if event["dv"]]
    if burns and "budget" in cell.record:
        note("The OPM's masses pay for its own burns alone, and for no other item of the budget.")
    mass, impulse = _first_mass(cell), cell.inputs.get("specific_impulse")
    return ccsds.manoeuvres(burns, mass if mass > 0.0 else None, impulse, matrix)


def _first_mass(cell: Cell) -> float:
    """The mass in kg just after the departure burn, or NaN if the study does not give it."""
    if (budget := cell.additions.budget) is None:
        return float(cell.held.get("launch_mass", np.nan))
    escapes = (item.mass for item in budget.items if item.amount == "departure_dv")
    return float(cell.values[next(escapes, budget.start)])
