"""Dates as people write them, to TDB."""

import calendar
import datetime as dt
import re
import warnings
from decimal import Decimal

import numpy as np

from tradespace.bodies.epochs import DATE, J2000, J2000_JULIAN_DATE
from tradespace.errors import StudyError, shorten
from tradespace.reading import limits
from tradespace.reading.text import tidy

_MICROS_PER_DAY = 86_400_000_000
_JULIAN_DATES = (1_721_426, 5_373_484)  # the years 1 to 9999
_MONTHS = "january february march april may june july august september october november december"
_JULIAN = re.compile(r"(?P<kind>m?jd)? ?(?P<days>[0-9]+(\.[0-9]*)?)( ?tdb)?")
_CALENDAR = re.compile(
    r"(a\.d\. )?(?P<first>[0-9]{1,4}|[a-z]{3,9})[-/. ]+(?P<second>[0-9]{1,2}|[a-z]{3,9})[-/., ]+"
    r"(?P<third>[0-9]{1,4})(?P<fraction>\.[0-9]+)?"
    r"([t ]+(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(:(?P<seconds>[0-9]{2}(\.[0-9]+)?))?"
    r" ?(?P<half>am|pm)?(?P<offset>[-+][0-9]{2}:?[0-9]{2})?)? ?(?P<scale>z|utc|tdb)?"
)


def parse_date(value: object) -> np.datetime64:
    """A calendar date with the year first or the month named, or a Julian date."""
    if isinstance(value, np.datetime64) and not np.isnat(value):
        value = str(value.astype(DATE))
    elif isinstance(value, dt.date):
        value = value.isoformat()
    elif isinstance(value, int | float | np.integer | np.floating) and -1e9 < value < 1e9:
        value = str(value)
    if isinstance(value, str) and len(value) <= limits.VALUE_CHARACTERS:
        text = tidy(value).lower()
        if match := _JULIAN.fullmatch(text):
            days = Decimal(match["days"]) + Decimal("2400000.5" if match["kind"] == "mjd" else 0)
            if _JULIAN_DATES[0] <= days <= _JULIAN_DATES[1]:
                return _after_j2000((days - Decimal(J2000_JULIAN_DATE)) * _MICROS_PER_DAY)
        elif match := _CALENDAR.fullmatch(text):
            try:
                return _from_calendar(match, value)
            except StudyError:
                raise
            except (ValueError, OverflowError) as error:
                raise StudyError(f"'{value}' is not a date: {error}. Correct it.") from None
    raise StudyError(
        f"{shorten(value)} is not a date. Write 2026-10-31, 2026-10-31T12:00:00, 2026-Oct-31 "
        "or a Julian date such as 2461344.5."
    )


def _after_j2000(micros: Decimal | float) -> np.datetime64:
    return J2000 + np.timedelta64(round(micros), "us")


def _month(text: str) -> int:
    for number, name in enumerate(_MONTHS.split(), 1):
        if name.startswith(text):
            return number
    if text.isdigit():
        return int(text)
    raise ValueError(f"'{text}' is no month")


def _day_of(match: re.Match[str], written: str) -> dt.datetime:
    first, second, third = match["first"], match["second"], match["third"]
    if first.isdigit() and len(first) == 4:
        return dt.datetime(int(first), _month(second), int(third))
    if len(third) != 4 or match["fraction"]:
        raise StudyError(f"'{written}' is ambiguous. Write the year first, in full: 2028-04-03.")
    if (
        first.isdigit()
        and second.isdigit()
        and 0 < min(int(first), int(second)) < max(int(first), int(second)) <= 12
    ):
        a, b = int(first), int(second)
        raise StudyError(
            f"'{written}' is ambiguous: {a} {calendar.month_name[b]} or {b} "
            f"{calendar.month_name[a]}? Write {third}-{b:02}-{a:02} or {third}-{a:02}-{b:02}."
        )
    month_first = not first.isdigit() or (second.isdigit() and int(second) > 12)
    month, day = (first, second) if month_first else (second, first)
    return dt.datetime(int(third), _month(month), int(day))


def _from_calendar(match: re.Match[str], written: str) -> np.datetime64:
    hour, seconds = int(match["hour"] or 0), Decimal(match["seconds"] or 0)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "pm" else 0)
    minute = _day_of(match, written).replace(hour=hour, minute=int(match["minute"] or 0))
    extra = np.timedelta64(round(Decimal(match["fraction"] or 0) * _MICROS_PER_DAY), "us")
    if offset := match["offset"]:
        if match["scale"] == "tdb":
            raise ValueError("TDB has no time zones")
        shift = dt.timedelta(hours=int(offset[1:3]), minutes=int(offset[-2:]))
        minute -= shift if offset[0] == "+" else -shift
    if offset or match["scale"] in ("z", "utc"):
        return _utc_to_tdb(minute, float(seconds)) + extra
    if seconds >= 60:
        raise ValueError("only UTC has leap seconds")
    return np.datetime64(minute, "us") + np.timedelta64(round(seconds * 1_000_000), "us") + extra


def _utc_to_tdb(minute: dt.datetime, seconds: float) -> np.datetime64:
    """Beyond ERFA's table of leap seconds, the last offset holds."""
    import erfa

    if minute.year < 1960:
        raise ValueError("UTC began in 1960, so an earlier date must be in TDB")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        day, fraction, status = erfa.ufunc.dtf2d("UTC", *minute.timetuple()[:5], seconds)
        if status not in (0, 1):  # 1 is a year past the table
            raise ValueError("that minute has no such second")
        day, fraction = erfa.taitt(*erfa.utctai(day, fraction))
    periodic = erfa.dtdb(day, fraction, 0.0, 0.0, 0.0, 0.0)
    days = Decimal(day - J2000_JULIAN_DATE) + Decimal(fraction)
    return _after_j2000(days * _MICROS_PER_DAY + Decimal(periodic * 1e6))
