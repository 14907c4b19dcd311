"""A flight as states at steps, and as the files that other tools read.

OEM and OPM are version 2.0 of CCSDS 502.0-B-2, in its keyword-value notation.
"""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tradespace import kernels
from tradespace.bodies.epochs import MICROS_PER_DAY
from tradespace.errors import StudyError, note
from tradespace.native.equations import components
from tradespace.reading.values.numbers import parse_number
from tradespace.reports import sampling, targets
from tradespace.reports.flight import Flight
from tradespace.store import files
from tradespace.version import __version__

FORMATS = (".oem", ".opm", ".csv")
_STATE = [*components("r"), *components("v")]
_KEYWORDS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_OWN_FRAMES = {
    "PERIFOCAL": "For a frame that they know, use a model that has `rla` and `dla`.",
    "STUDY": "If the study's frame is ICRF, add `frame: icrf`.",
}
_MOST_STATES, _LONGEST_LABEL = 1_000_000, 80


def states(flights: Sequence[Flight], step: Any, duration: Any) -> pd.DataFrame:
    """Those of several conics have the number of their `leg`. At a flyby or a burn, two share an
    epoch."""
    frames = [_states(flight, step, duration) for flight in flights]
    if len(frames) == 1:
        return frames[0]
    numbered = (frame.assign(leg=f.leg) for f, frame in zip(flights, frames, strict=True))
    return pd.concat(numbered, ignore_index=True)


def _states(flight: Flight, step: Any, duration: Any) -> pd.DataFrame:
    if flight.duration is None:
        span, usual = _micros("duration", 1 if duration is None else duration), "1 min"
    elif duration is None:
        span, usual = int(flight.duration / np.timedelta64(1, "us")), "1 d"
    else:
        raise StudyError("a transfer lasts from departure to arrival. Leave out the duration.")
    first, last = -span * (-1 in flight.senses), span * (1 in flight.senses)
    stride = _micros("step", usual if step is None else step)
    if (last - first) // stride >= _MOST_STATES:
        raise StudyError(f"that makes over {_MOST_STATES:,} states. Use a longer step.")
    offsets = sampling.even(first, last, stride)
    if step is None:
        offsets = sampling.refined(offsets, _positions(flight), _MOST_STATES)
    r, v = kernels.propagate(flight.mu, flight.r, flight.v, offsets / 1e6)
    frame = pd.DataFrame(np.hstack([r, v]), columns=_STATE)
    frame.insert(0, "epoch", flight.epoch + offsets.astype("timedelta64[us]"))
    frame.attrs = {"center": flight.centre, "frame": flight.frame, "time_scale": "TDB"}
    return frame


def _positions(flight: Flight) -> sampling.Positions:
    return lambda micros: kernels.propagate(flight.mu, flight.r, flight.v, micros / 1e6)[0]


def _micros(name: str, written: Any) -> int:
    """A bare number is in days, as a range's step is."""
    try:
        micros = round(parse_number(written, "d") * MICROS_PER_DAY)
    except StudyError as error:
        raise StudyError(f"{name}: {error}") from None
    if not 0 < micros <= 1e6 * MICROS_PER_DAY:
        raise StudyError(f"a {name} of {written} is impossible. Give one such as 1d or 10min.")
    return micros


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise StudyError(f"{path} names no trajectory format. End it in {', '.join(FORMATS)}.")


def write(flights: Sequence[Flight], frame: pd.DataFrame, path: Path) -> None:
    if (suffix := path.suffix.lower()) == ".csv":
        targets.write_csv(frame, path)
        return
    if not 1 <= frame["epoch"].iloc[0].year <= frame["epoch"].iloc[-1].year <= 9999:
        raise StudyError("CCSDS years have four digits. Use a shorter duration, or a CSV.")
    legs = [frame]
    if "leg" in frame:
        starts = (frame["leg"].diff() != 0) | ~(frame["epoch"].diff() > pd.Timedelta(0))
        legs = [conic for _, conic in frame.groupby(starts.cumsum())]
    if flights[0].frame in _OWN_FRAMES:
        note(
            f"REF_FRAME {flights[0].frame} is not a CCSDS frame, so Orekit and other strict "
            f"readers reject this file when it is used. {_OWN_FRAMES[flights[0].frame]}"
        )
    if suffix == ".oem":
        _note_on_oem(flights, legs)
    elif flights[0].within:
        note(
            f"This OPM's state is at the centre of {flights[0].within}, where a patched conic "
            "starts, so it cannot be integrated with that body's gravity. For a state that can, "
            "give this C3, RLA and DLA to `injection` or `launch`, and export that."
        )
    if suffix == ".opm" and any(flight.burn for flight in flights):
        note("An OPM holds only the first state, and no deep-space burn. An OEM has them.")
    lines = _oem(flights, legs) if suffix == ".oem" else _opm(flights[0], frame)
    files.write(path, "".join(f"{line}\n" for line in lines).encode("ascii"))


def _note_on_oem(flights: Sequence[Flight], legs: Sequence[pd.DataFrame]) -> None:
    worst = 0.0
    for flight, leg in zip(flights, legs, strict=True):
        times = (leg["epoch"].to_numpy() - flight.epoch) // np.timedelta64(1, "us")
        errors = sampling.errors(times, leg[_STATE[:3]].to_numpy(), _positions(flight))
        worst = max(worst, errors.max())
    if worst > sampling.TOLERANCE:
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


def _oem(flights: Sequence[Flight], legs: Sequence[pd.DataFrame]) -> Iterator[str]:
    """Each conic is a segment, so that no reader interpolates across an encounter or a burn."""
    yield from _header("OEM", flights)
    for flight, leg in zip(flights, legs, strict=True):
        yield from _segment(flight, leg)


def _segment(flight: Flight, frame: pd.DataFrame) -> Iterator[str]:
    epochs = np.datetime_as_string(frame["epoch"].to_numpy(), "us")
    yield "META_START"
    yield from _metadata(flight)
    yield from (f"START_TIME = {epochs[0]}", f"STOP_TIME = {epochs[-1]}")
    yield from (
        "INTERPOLATION = LAGRANGE",
        f"INTERPOLATION_DEGREE = {min(sampling.DEGREE, len(frame) - 1)}",
    )
    yield from ("META_STOP", "")
    for epoch, state in zip(epochs, frame[_STATE].to_numpy().tolist(), strict=True):
        yield " ".join([epoch, *map(_number, state)])


def _opm(flight: Flight, frame: pd.DataFrame) -> Iterator[str]:
    """A transfer's first state, or that at the burn, periapsis or entry."""
    epoch, state = flight.epoch, [*flight.r, *flight.v]
    if flight.duration is not None:
        epoch, state = frame["epoch"].to_numpy()[0], list(frame[_STATE].to_numpy()[0])
    yield from _header("OPM", [flight])
    yield from _metadata(flight)
    yield from ("", f"EPOCH = {np.datetime_as_string(epoch, 'us')}")
    for keyword, value in zip(_KEYWORDS, state, strict=True):
        yield f"{keyword} = {_number(value)} [{'km/s' if keyword.endswith('DOT') else 'km'}]"


def _header(kind: str, flights: Sequence[Flight]) -> Iterator[str]:
    yield f"CCSDS_{kind}_VERS = 2.0"
    yield f"COMMENT Two-body, with GM {flights[0].mu!r} km**3/s**2, by tradespace {__version__}."
    yield from (f"COMMENT {flight.remark}" for flight in flights if flight.remark)
    yield f"CREATION_DATE = {dt.datetime.now(dt.UTC):%Y-%m-%dT%H:%M:%S}"
    yield from ("ORIGINATOR = TRADESPACE", "")


def _metadata(flight: Flight) -> Iterator[str]:
    yield from (f"OBJECT_NAME = {_label(flight.name)}", "OBJECT_ID = UNKNOWN")
    yield from (f"CENTER_NAME = {_label(flight.centre)}", f"REF_FRAME = {flight.frame}")
    yield "TIME_SYSTEM = TDB"


def _label(text: str) -> str:
    """One line of plain capitals, with none of the marks that a reader takes for syntax."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    words = re.findall(r"[A-Z0-9()/.+-]+", plain.upper().replace("COMMENT", "COMMEN T"))
    return " ".join(words)[:_LONGEST_LABEL].strip() or "UNKNOWN"


def _number(value: float) -> str:
    """The standard allows 16 digits."""
    return f"{value + 0.0:.15E}"
