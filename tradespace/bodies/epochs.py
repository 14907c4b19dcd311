"""Convert between users' dates (datetime64[µs]) and epochs (seconds from J2000), both in TDB."""

import numpy as np

DATE = np.dtype("datetime64[us]")
J2000 = np.datetime64("2000-01-01T12:00:00", "us")
J2000_JULIAN_DATE = 2451545.0
SECONDS_PER_DAY, MICROS_PER_DAY = 86400.0, 86_400_000_000


def to_seconds(dates: np.ndarray | np.datetime64) -> np.ndarray:
    whole, rest = np.divmod((np.asarray(dates, DATE) - J2000).astype(np.int64), 1_000_000)
    return np.asarray(whole + rest / 1e6)


def to_dates(seconds: np.ndarray | float) -> np.ndarray:
    """Convert seconds from J2000 to dates. NaN becomes NaT."""
    known = np.isfinite(seconds)
    rest, whole = np.modf(np.where(known, seconds, 0.0))
    micros = whole.astype(np.int64) * 1_000_000 + np.rint(rest * 1e6).astype(np.int64)
    return np.where(known, J2000 + micros.astype("timedelta64[us]"), np.datetime64("NaT", "us"))


def to_date(seconds: float) -> np.datetime64:
    date: np.datetime64 = to_dates(seconds).flat[0]
    return date


def date_text(date: np.ndarray | np.datetime64) -> str:
    """Format a date in ISO 8601, leaving out the time of day if it is midnight."""
    return str(np.asarray(date, DATE)).removesuffix(".000000").removesuffix("T00:00:00")


def epoch_text(seconds: float) -> str:
    """Format an epoch to the nearest second, accepting any float that a damaged file may hold."""
    return date_text(to_dates(np.rint(np.clip(seconds, -9e12, 9e12))))
