"""Writes CCSDS orbit ephemeris (OEM) and orbit parameter (OPM) messages.

They follow version 2.0 of the formats in CCSDS 502.0-B-2, in keyword-value notation.
"""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tradespace.astro.burns.finite_burn import STANDARD_GRAVITY
from tradespace.dynamics.gravity import WITH_MOONS
from tradespace.export import sampling
from tradespace.export.events import Event
from tradespace.export.flight import Flight
from tradespace.native.equations import components
from tradespace.version import __version__

STATE = [*components("r"), *components("v")]
_KEYWORDS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_LONGEST_LABEL = 80
_NOMINAL_MASS, _NOMINAL_IMPULSE = 1000.0, 320.0


def oem(
    flights: Sequence[Flight], legs: Sequence[pd.DataFrame], forces: Sequence[str]
) -> Iterator[str]:
    """The lines of an OEM, given a table of states for each flight.

    Each flight is a segment, so that no reader interpolates across an encounter or a burn.
    """
    yield from _header("OEM", flights, forces)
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
    for epoch, state in zip(epochs, frame[STATE].to_numpy().tolist(), strict=True):
        yield " ".join([epoch, *map(_number, state)])


def opm(flight: Flight, frame: pd.DataFrame, forces: Sequence[str]) -> Iterator[str]:
    """The lines of an OPM, without manoeuvres.

    Its state is a transfer's first, or for a single-body model that at the burn, periapsis or
    entry.
    """
    epoch, state = flight.epoch, [*flight.r, *flight.v]
    if flight.duration is not None:
        epoch, state = frame["epoch"].to_numpy()[0], list(frame[STATE].to_numpy()[0])
    yield from _header("OPM", [flight], forces)
    yield from _metadata(flight)
    yield from ("", f"EPOCH = {np.datetime_as_string(epoch, 'us')}")
    for keyword, value in zip(_KEYWORDS, state, strict=True):
        yield f"{keyword} = {_number(value)} [{'km/s' if keyword.endswith('DOT') else 'km'}]"


def covariance(matrix: np.ndarray) -> Iterator[str]:
    """The lines of an OPM's covariance, for a 6 × 6 matrix in ICRF."""
    yield from (
        "",
        "COMMENT The injection errors, at one standard deviation.",
        "COV_REF_FRAME = ICRF",
    )
    for i, j in zip(*np.tril_indices(6), strict=True):
        unit = ("km**2", "km**2/s", "km**2/s**2")[i // 3 + j // 3]
        yield f"C{_KEYWORDS[i]}_{_KEYWORDS[j]} = {_number(matrix[i, j])} [{unit}]"


def manoeuvres(
    burns: Sequence[Event], mass: float | None, impulse: float | None, matrix: Sequence[str] = ()
) -> Iterator[str]:
    """The manoeuvre lines of an OPM, with each burn as an impulse.

    The standard requires the spacecraft's mass and each burn's change in it. These come from the
    rocket equation, with `mass` in kg and the specific `impulse` in s, or with nominal values. The
    lines of a covariance `matrix` go between the mass and the burns.
    """
    if not burns:
        yield from matrix
        return
    yield ""
    if mass is None:
        yield f"COMMENT The study gives no mass, so {_NOMINAL_MASS:g} kg stands in."
    if impulse is None:
        yield f"COMMENT The study gives no specific impulse, so {_NOMINAL_IMPULSE:g} s stands in."
    mass, exhaust = mass or _NOMINAL_MASS, STANDARD_GRAVITY * (impulse or _NOMINAL_IMPULSE)
    yield f"MASS = {_number(mass)} [kg]"
    yield from matrix
    for burn in burns:
        change = mass * math.expm1(-burn["dv"] / exhaust)
        yield from ("", f"COMMENT Leg {burn['leg']}: {burn['event'].replace('_', ' ')}.")
        yield f"MAN_EPOCH_IGNITION = {np.datetime64(burn['date'], 'us')}"
        yield from ("MAN_DURATION = 0.0 [s]", f"MAN_DELTA_MASS = {_number(change)} [kg]")
        yield "MAN_REF_FRAME = ICRF"
        for k, name in enumerate(components("dv"), 1):
            yield f"MAN_DV_{k} = {_number(burn[name])} [km/s]"
        mass += change


def _header(kind: str, flights: Sequence[Flight], forces: Sequence[str]) -> Iterator[str]:
    yield f"CCSDS_{kind}_VERS = 2.0"
    two_body = f"Two-body, with GM {flights[0].mu!r} km**3/s**2, by tradespace {__version__}."
    lines = [*forces, f"By tradespace {__version__}."] if forces else [two_body]
    yield from (f"COMMENT {line}" for line in lines)
    yield from (f"COMMENT {flight.remark}" for flight in flights if flight.remark)
    yield f"CREATION_DATE = {dt.datetime.now(dt.UTC):%Y-%m-%dT%H:%M:%S}"
    yield from ("ORIGINATOR = TRADESPACE", "")


def _metadata(flight: Flight) -> Iterator[str]:
    yield from (f"OBJECT_NAME = {_label(flight.name)}", "OBJECT_ID = UNKNOWN")
    yield from (f"CENTER_NAME = {_label(_centre(flight))}", f"REF_FRAME = {flight.frame}")
    yield "TIME_SYSTEM = TDB"


def _centre(flight: Flight) -> str:
    """The name of a flight's centre.

    An integrated path places a planet with moons at its system's barycentre. Mars keeps its own
    name, since it is within a metre of that.
    """
    apart = flight.integrated and flight.centre in WITH_MOONS and flight.centre != "mars"
    return f"{flight.centre} barycenter" if apart else flight.centre


def _in_ascii(character: str) -> str:
    """Transliterate a character to ASCII.

    A Latin letter loses its accent or stroke, and any other letter becomes its code point.
    """
    if character.isascii() or unicodedata.combining(character):
        return character * character.isascii()
    if latin := re.match(r"LATIN \w+ LETTER (\w{1,2})( WITH|$)", unicodedata.name(character, "")):
        return latin[1]
    if unicodedata.category(character) == "Lm":  # This is a modifier letter, such as the ʻokina.
        return " "
    return f" U+{ord(character):04X} " if character.isalnum() else " "


def _label(text: str) -> str:
    """A name as one line of ASCII capitals, with nothing that a reader could take for syntax."""
    plain = "".join(map(_in_ascii, unicodedata.normalize("NFKD", text.replace("ß", "ss"))))
    words = re.findall(r"[A-Z0-9()/.+-]+", plain.upper().replace("COMMENT", "COMMEN T"))
    return " ".join(words)[:_LONGEST_LABEL].strip() or "UNKNOWN"


def _number(value: float) -> str:
    """Format a number with the 16 significant digits that the standard allows."""
    return f"{value + 0.0:.15E}"
