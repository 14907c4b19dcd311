"""A flight as states at even steps, and as the files that other tools read.

OEM and OPM are version 2.0 of CCSDS 502.0-B-2, in its keyword-value notation.
"""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tradespace import kernels
from tradespace.bodies.epochs import MICROS_PER_DAY
from tradespace.errors import StudyError
from tradespace.native.equations import components
from tradespace.reading.numbers import parse_number
from tradespace.reports import targets
from tradespace.reports.flight import Flight
from tradespace.store import files
from tradespace.version import __version__

FORMATS = (".oem", ".opm", ".csv")
_STATE = [*components("r"), *components("v")]
_KEYWORDS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_MOST_STATES, _LONGEST_LABEL, _DEGREE = 1_000_000, 80, 7


def states(flights: Sequence[Flight], step: Any, duration: Any) -> pd.DataFrame:
    """Those of a tour have the number of their `leg`. At a flyby, two share an epoch."""
    frames = [_states(flight, step, duration) for flight in flights]
    if len(frames) == 1:
        return frames[0]
    return pd.concat([frame.assign(leg=k) for k, frame in enumerate(frames, 1)], ignore_index=True)


def _states(flight: Flight, step: Any, duration: Any) -> pd.DataFrame:
    """One `step` apart from the first, and then the last."""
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
    offsets = np.append(np.arange(first, last, stride), last)
    r, v = kernels.propagate(flight.mu, flight.r, flight.v, offsets / 1e6)
    frame = pd.DataFrame(np.hstack([r, v]), columns=_STATE)
    frame.insert(0, "epoch", flight.epoch + offsets.astype("timedelta64[us]"))
    frame.attrs = {"center": flight.centre, "frame": flight.frame, "time_scale": "TDB"}
    return frame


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


def write(flight: Flight, frame: pd.DataFrame, path: Path) -> None:
    if (suffix := path.suffix.lower()) == ".csv":
        targets.write_csv(frame, path)
        return
    if not 1 <= frame["epoch"].iloc[0].year <= frame["epoch"].iloc[-1].year <= 9999:
        raise StudyError("CCSDS years have four digits. Use a shorter duration, or a CSV.")
    lines = _oem(flight, frame) if suffix == ".oem" else _opm(flight, frame)
    files.write(path, "".join(f"{line}\n" for line in lines).encode("ascii"))


def _oem(flight: Flight, frame: pd.DataFrame) -> Iterator[str]:
    """Each leg is a segment, so that no reader interpolates across an encounter."""
    yield from _header("OEM", flight)
    for leg in (leg for _, leg in frame.groupby("leg")) if "leg" in frame else [frame]:
        yield from _segment(flight, leg)


def _segment(flight: Flight, frame: pd.DataFrame) -> Iterator[str]:
    epochs = np.datetime_as_string(frame["epoch"].to_numpy(), "us")
    yield "META_START"
    yield from _metadata(flight)
    yield from (f"START_TIME = {epochs[0]}", f"STOP_TIME = {epochs[-1]}")
    yield from (
        "INTERPOLATION = LAGRANGE",
        f"INTERPOLATION_DEGREE = {min(_DEGREE, len(frame) - 1)}",
    )
    yield from ("META_STOP", "")
    for epoch, state in zip(epochs, frame[_STATE].to_numpy().tolist(), strict=True):
        yield " ".join([epoch, *map(_number, state)])


def _opm(flight: Flight, frame: pd.DataFrame) -> Iterator[str]:
    """A transfer's first state, or that at the burn, periapsis or entry."""
    epoch, state = flight.epoch, [*flight.r, *flight.v]
    if flight.duration is not None:
        epoch, state = frame["epoch"].to_numpy()[0], list(frame[_STATE].to_numpy()[0])
    yield from _header("OPM", flight)
    yield from _metadata(flight)
    yield from ("", f"EPOCH = {np.datetime_as_string(epoch, 'us')}")
    for keyword, value in zip(_KEYWORDS, state, strict=True):
        yield f"{keyword} = {_number(value)} [{'km/s' if keyword.endswith('DOT') else 'km'}]"


def _header(kind: str, flight: Flight) -> Iterator[str]:
    yield f"CCSDS_{kind}_VERS = 2.0"
    yield f"COMMENT Two-body, with GM {flight.mu!r} km**3/s**2, by tradespace {__version__}."
    yield from [f"COMMENT {flight.remark}"] * bool(flight.remark)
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
