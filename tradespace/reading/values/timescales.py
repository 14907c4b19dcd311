"""Convert between TDB and the time scales TT, TAI, GPS and UTC, using ERFA."""

import warnings
from decimal import Decimal
from typing import Any

import numpy as np

from tradespace.bodies.epochs import J2000, J2000_JULIAN_DATE, MICROS_PER_DAY, SECONDS_PER_DAY

UTC_DAY_TOLERANCE = 4e-3  # seconds: a bound on how far whole UTC days differ from whole TDB days
_UTC_BEGAN, _FIRST_UTC_DAY = 2436934.5, np.datetime64("1960-01-01")
_GPS_BEHIND_TAI = 19.0  # seconds
SCALES = {
    word: scale
    for scale, words in {
        "tdb": "tdb et ct",
        "tt": "tt tdt",
        "utc": "utc ut z gmt utcg",
        "tai": "tai",
        "gps": "gps",
    }.items()
    for word in words.split()
}


def after_j2000(micros: Decimal | float) -> np.datetime64:
    return J2000 + np.timedelta64(round(micros), "us")


def to_tdb(day: float, fraction: float, scale: str) -> np.datetime64:
    """Convert the two-part Julian date `day + fraction`, in TT, TAI, GPS or UTC, to a TDB date."""
    day, fraction, tdb_minus_tt = _to_tt(day, fraction, scale)
    days = Decimal(day - J2000_JULIAN_DATE) + Decimal(fraction)
    return after_j2000(days * MICROS_PER_DAY + Decimal(tdb_minus_tt * 1e6))


def utc_to_tdb(clock: np.datetime64) -> np.datetime64:
    """Convert a UTC date to TDB.

    ERFA stretches a day that has a leap second, so midnight is converted and the time of day is
    added afterwards.
    """
    midnight = clock.astype("datetime64[D]")
    day = J2000_JULIAN_DATE + (midnight - J2000) / np.timedelta64(1, "D")
    return to_tdb(max(day, _UTC_BEGAN), 0.0, "utc") + (clock - max(midnight, _FIRST_UTC_DAY))


def tdb_to_utc(date: np.datetime64) -> np.datetime64:
    """Convert a TDB date to UTC by fixed-point iteration, rounded to 0.1 ms."""
    clock = date - (utc_to_tdb(date) - date)
    clock -= utc_to_tdb(clock) - date
    return J2000 + np.timedelta64(round(int((clock - J2000).astype(np.int64)), -2), "us")


def from_astropy(time: Any) -> np.ndarray:
    """Convert an Astropy Time to TDB dates, with NaT where it is masked.

    Astropy's own conversion from UTC is avoided, because it may download leap seconds.
    """
    time = time if time.scale in SCALES.values() else time.tdb
    day, fraction, tdb_minus_tt = np.asarray(time.jd1), np.asarray(time.jd2), 0.0
    if time.scale != "tdb":
        day, fraction, tdb_minus_tt = _to_tt(day, fraction, time.scale, strict=False)
    micros = np.rint((day - J2000_JULIAN_DATE) * 2).astype(np.int64) * (MICROS_PER_DAY // 2)
    rest = day - np.rint(day * 2) / 2 + fraction
    micros = micros + np.rint(rest * MICROS_PER_DAY + tdb_minus_tt * 1e6).astype(np.int64)
    return np.where(time.mask, np.datetime64("NaT", "us"), J2000 + micros.astype("m8[us]"))


def _to_tt(day: Any, fraction: Any, scale: str, strict: bool = True) -> tuple[Any, Any, Any]:
    """Convert a two-part Julian date to TT, and also return TDB − TT in seconds.

    Beyond ERFA's table of leap seconds, the last offset holds. If `strict`, a UTC date before 1960
    is an error.
    """
    import erfa

    if strict and scale == "utc" and day + fraction < _UTC_BEGAN:
        raise ValueError("UTC began in 1960, so an earlier date must be in TDB")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        if scale == "utc":
            day, fraction = erfa.utctai(day, fraction)
        elif scale == "gps":
            fraction = fraction + _GPS_BEHIND_TAI / SECONDS_PER_DAY
        if scale != "tt":
            day, fraction = erfa.taitt(day, fraction)
    return day, fraction, erfa.dtdb(day, fraction, 0.0, 0.0, 0.0, 0.0)
