"""Parse dates in their common written forms, and convert them to TDB."""

import calendar
import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from tradespace.bodies.epochs import DATE, J2000_JULIAN_DATE, MICROS_PER_DAY, SECONDS_PER_DAY
from tradespace.errors import StudyError, shorten
from tradespace.reading import limits
from tradespace.reading.text import tidy
from tradespace.reading.values import objects
from tradespace.reading.values.numbers import last_place
from tradespace.reading.values.timescales import SCALES, after_j2000, tdb_to_utc, to_tdb

_JULIAN_DATES = (1_721_426, 5_373_484)  # the years 1 to 9999
_JULIAN_ORIGINS = {
    "jd": Decimal(0),
    "mjd": Decimal("2400000.5"),
    "mjd2000": Decimal("2451544.5"),
    "excel": Decimal("2415018.5"),
}
_COUNTS = {name: name for name in _JULIAN_ORIGINS} | {"jed": "jd", "serial": "excel"}
_FIRST_TRUE_SERIAL = 61  # Earlier serials are off, as Excel counts a 29 February 1900.
ORDERS = ("day_first", "month_first")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_MONTHS = "january february march april may june july august september october november december"

_SCALE = "|".join(sorted(SCALES, key=len, reverse=True))
_COUNT = r"mjd[ _]?2000(?![0-9.])(?!$)|mjd|jed|jd|excel"
_DAYS = re.compile(
    rf"(?P<before>{_COUNT})?[ _]?(?P<joined>{_SCALE})?[ =:]*"
    r"(?P<days>[-+]?[0-9]+(\.[0-9]*)?(?P<exponent>[ed][-+]?[0-9]{1,2})?)"
    rf" ?\(?(?P<after>mjd[ _]?2000|mjd|jed|jd)?\)? ?\(?(?P<scale>{_SCALE})?\)?"
)
_TIME = (
    r"(?P<fraction>\.[0-9]+)?"
    r"([t /:,_]+(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(:(?P<seconds>[0-9]{2}([.,][0-9]+)?))?"
    rf" ?(?P<half>am|pm)? ?(?P<offset>[-+][0-9]{{2}}(:?[0-9]{{2}})?)?)? ?\(?(?P<scale>{_SCALE})?\)?"
)
_CALENDAR = re.compile(
    rf"(a\.d\. |(?P<weekday>{'|'.join(_WEEKDAYS)})[a-z]{{0,6}},? )?"
    r"(?P<first>[0-9]{1,4}|[a-z]{3,9})(st|nd|rd|th)?[-/. ]+"
    rf"(?P<second>[0-9]{{1,2}}|[a-z]{{3,9}})(st|nd|rd|th)?[-/., ]+(?P<third>[0-9]{{1,4}}){_TIME}"
)
_DAY_OF_YEAR = re.compile(rf"(?P<year>[0-9]{{4}})[-/: ](?P<day>[0-9]{{3}}){_TIME}")
_SLASHED = re.compile(r"([0-9]{1,2})[-/. ]+([0-9]{1,2})[-/., ]+[0-9]{4}")
_PATTERN = re.compile(r"(dd?|mm?m?|yyyy)[-/.](dd?|mm?m?)[-/.](dd?|yyyy)")
_FILLERS = re.compile(r"date|time|calendar|iso|hh:mm(:ss)?|days?|d")


@dataclass(frozen=True)
class DateStyle:
    """The conventions that a heading or a file format sets for its dates; "" means unspecified.

    `count` is the day count of a bare number: jd, mjd, mjd2000 or excel. `scale` is the time scale.
    `order` is day_first or month_first, and is `firm` if it was stated rather than inferred.
    """

    count: str = ""
    scale: str = ""
    order: str = ""
    firm: bool = False

    def stated(self, written: str) -> "DateStyle":
        """Return a copy updated from a heading's text, such as `MJD, UTC` or `dd/mm/yyyy`."""
        style = self
        text = re.sub(r"mjd[ _]2000", "mjd2000", tidy(written).lower())
        text = text.replace("modified julian", "mjd").replace("julian", "jd")
        text = re.sub(rf"\b(m?jd)_?({_SCALE})\b", r"\1 \2", text)
        words = list(filter(None, re.split(r"[\s,;]+", text)))
        for meanings in (_COUNTS, SCALES):
            _agreed(written, *(meanings.get(word) for word in words))
        for word in words:
            if word in _COUNTS:
                style = replace(style, count=_COUNTS[word])
            elif word in SCALES:
                style = replace(style, scale=SCALES[word])
            elif word in ORDERS or _PATTERN.match(word):
                order = {"d": "day_first", "m": "month_first"}.get(word[0], "")
                style = replace(style, order=order, firm=True) if order else style
            elif not _FILLERS.fullmatch(word):
                raise StudyError(
                    f"{shorten(written)} is not a time scale or a count of days here. Use TDB, TT, "
                    "UTC, TAI, JD, MJD, MJD2000 or Excel."
                )
        return style

    def with_inferred_order(self, values: Iterable[object]) -> "DateStyle":
        """Return a copy with the order of day and month, if these dates imply exactly one order."""
        shown = set()
        for value in () if self.order else values:
            if isinstance(value, str) and (match := _SLASHED.match(tidy(value))):
                first, second = int(match[1]) > 12, int(match[2]) > 12
                shown.update([ORDERS[second]] if first != second else [])
        return replace(self, order=shown.pop()) if len(shown) == 1 else self

    def __str__(self) -> str:
        parts = (self.count.upper().replace("EXCEL", "Excel serial"), (self.scale or "tdb").upper())
        return " ".join(filter(None, (*parts, self.order.replace("_", " "))))


UNSTATED = DateStyle()


def parse_date(value: object, style: DateStyle = UNSTATED) -> np.datetime64:
    """Parse a calendar date, a day of the year or a day count such as a Julian date, to TDB."""
    text = _text(value)
    try:
        if match := _DAYS.fullmatch(text):
            return _from_days(match, value, style)
        if match := _DAY_OF_YEAR.fullmatch(text) or _CALENDAR.fullmatch(text):
            return _from_calendar(match, value, style)
    except StudyError:
        raise
    except (ValueError, OverflowError) as error:
        raise StudyError(f"'{value}' is not a date: {error}. Correct it.") from None
    raise _not_a_date_error(value)


def parse_utc(value: object) -> np.datetime64:
    """Parse a date and return it in UTC. A date with no time scale is taken to be in UTC."""
    return tdb_to_utc(parse_date(value, DateStyle(scale="utc")))


def date_place(value: object) -> float:
    """The place value, in seconds, of the last digit of a date that `parse_date` accepts."""
    text = _text(value)
    if match := _DAYS.fullmatch(text):
        return SECONDS_PER_DAY * last_place(match["days"])
    match = _DAY_OF_YEAR.fullmatch(text) or _CALENDAR.fullmatch(text)
    assert match is not None
    if match["seconds"]:
        return last_place(match["seconds"].replace(",", "."))
    return 60.0 if match["minute"] else SECONDS_PER_DAY * last_place(match["fraction"] or "0")


def _text(value: object) -> str:
    """A date of any type as normalised lower-case text, or "" if it cannot be a date."""
    if not isinstance(value, str | int | float | dt.date | np.generic):
        array = objects.as_array(objects.split_unit(value)[0])
        value = array[()] if array.shape == () and array.dtype.kind == "M" else value
    if isinstance(value, np.datetime64) and not np.isnat(value):
        value = str(value.astype(DATE))
    elif isinstance(value, dt.date):
        value = value.isoformat()
    elif isinstance(value, int | float | np.integer | np.floating) and -1e9 < value < 1e9:
        value = str(value)
    if isinstance(value, str) and len(value) <= limits.VALUE_CHARACTERS:
        return " ".join(tidy(value).lower().split())
    return ""


def _not_a_date_error(value: object) -> StudyError:
    return StudyError(
        f"{shorten(value)} is not a date. Write 2026-10-31, 2026-10-31T12:00:00, 2026-Oct-31, "
        "2026-304 or a Julian date such as 2461344.5."
    )


def _agreed(written: object, *statements: str | None) -> str:
    """Return the value that all the non-empty statements share, or "" if there are none.

    Conflicting statements are an error.
    """
    said = list(dict.fromkeys(filter(None, statements)))
    if len(said) > 1:
        raise StudyError(f"'{written}' says both {' and '.join(map(str.upper, said))}. Remove one.")
    return "".join(said)


def _scale(written: object, written_scale: str | None, style: DateStyle) -> str:
    """A date's time scale: its own, else its heading's, else TDB. A conflict is an error."""
    scale = SCALES[written_scale] if written_scale else style.scale or "tdb"
    if style.scale and scale != style.scale:
        raise StudyError(
            f"'{written}' is in {scale.upper()}, but its heading says {style.scale.upper()}. "
            "Correct one."
        )
    return scale


def _from_days(match: re.Match[str], written: object, style: DateStyle) -> np.datetime64:
    counts = (_COUNTS.get(re.sub("[ _]", "", match[end] or "")) for end in ("before", "after"))
    count = _agreed(written, *counts) or style.count
    days = Decimal(match["days"].replace("d", "e"))
    if count not in ("", "jd") and days >= _JULIAN_DATES[0]:  # This would be after the year 6500.
        raise StudyError(
            f"{shorten(written)} is a Julian date, not an {count.upper()} date. Write "
            f"`JD {days}`; in a table, add (JD) to this heading, in the file or with `columns`."
        )
    if not count and 0 < days < 100_000:
        raise StudyError(
            f"{shorten(written)} could be an MJD, an MJD2000 or a spreadsheet's serial. Say which: "
            f"write `MJD {days}`, `MJD2000 {days}` or `Excel {days}`; in a table, add (MJD), "
            "(MJD2000) or (Excel) to the heading."
        )
    if match["exponent"] and last_place(match["days"]) > 1.0:
        raise StudyError(
            f"{shorten(written)} has too few digits to identify a day. Write it in full."
        )
    if count == "excel":  # Spreadsheets keep times to the millisecond.
        days = Decimal(round(days * 86_400_000)) / 86_400_000
    julian = days + _JULIAN_ORIGINS[count or "jd"]
    if not _JULIAN_DATES[0] <= julian <= _JULIAN_DATES[1] or (
        count == "excel" and days < _FIRST_TRUE_SERIAL
    ):
        raise _not_a_date_error(written)
    written_scale = _agreed(written, SCALES.get(match["joined"]), SCALES.get(match["scale"]))
    if (scale := _scale(written, written_scale, style)) == "tdb":
        return after_j2000((julian - Decimal(J2000_JULIAN_DATE)) * MICROS_PER_DAY)
    return to_tdb(float(int(julian)), float(julian % 1), scale)


def _month(text: str) -> int:
    for number, name in enumerate(_MONTHS.split(), 1):
        if name.startswith(text):
            return number
    if text.isdigit():
        return int(text)
    raise ValueError(f"'{text}' is not a month")


def _day_of(match: re.Match[str], written: object, style: DateStyle) -> dt.datetime:
    """The midnight that starts a matched date, with the order of its day and month resolved."""
    if match.re is _DAY_OF_YEAR:
        year, day = int(match["year"]), int(match["day"])
        if not 1 <= day <= 365 + calendar.isleap(year):
            raise ValueError(f"{year} has no day {day}")
        return dt.datetime(year, 1, 1) + dt.timedelta(days=day - 1)
    first, second, third = match["first"], match["second"], match["third"]
    if first.isdigit() and len(first) == 4:
        return dt.datetime(int(first), _month(second), int(third))
    if len(third) != 4 or match["fraction"]:
        raise StudyError(f"'{written}' is ambiguous. Write the year first, in full: 2028-04-03.")
    month_first = not first.isdigit() or (second.isdigit() and int(second) > 12)
    if first.isdigit() and second.isdigit():
        a, b = int(first), int(second)
        unclear = 0 < min(a, b) < max(a, b) <= 12
        if unclear and not style.order:
            raise StudyError(
                f"'{written}' is ambiguous: {a} {calendar.month_name[b]} or {b} "
                f"{calendar.month_name[a]}? Write {third}-{b:02}-{a:02} or {third}-{a:02}-{b:02}; "
                "for a table, add `dates: day_first` or `dates: month_first` beside its `file`."
            )
        month_first = style.order == "month_first" if unclear or style.firm else month_first
    month, day_text = (first, second) if month_first else (second, first)
    return dt.datetime(int(third), _month(month), int(day_text))


def _from_calendar(match: re.Match[str], written: object, style: DateStyle) -> np.datetime64:
    hour, seconds = int(match["hour"] or 0), Decimal((match["seconds"] or "0").replace(",", "."))
    if half := match["half"]:
        if hour not in (range(13) if half == "am" else range(1, 24)):
            raise ValueError(f"hour {hour} is not {half}")
        hour = hour % 12 + (12 if half == "pm" else 0)
    if match["fraction"] and match["hour"]:
        raise ValueError("it has both a fraction of a day and a time of day")
    minute = _day_of(match, written, style).replace(hour=hour, minute=int(match["minute"] or 0))
    if match.groupdict().get("weekday") not in (None, _WEEKDAYS[minute.weekday()]):
        raise ValueError(f"that day is a {calendar.day_name[minute.weekday()]}")
    extra = np.timedelta64(round(Decimal(match["fraction"] or 0) * MICROS_PER_DAY), "us")
    scale = _scale(written, match["scale"] or (match["offset"] and "utc"), style)
    if offset := match["offset"]:
        if scale != "utc":
            raise ValueError(f"{scale.upper()} has no time zones")
        hours, minutes = int(offset[1:3]), int(offset[3:].lstrip(":") or 0)
        if hours > 14 or minutes > 59:
            raise ValueError(f"there is no time zone {offset}")
        if (shift := dt.timedelta(hours=hours, minutes=minutes)) and match["scale"] == "z":
            raise ValueError(f"Z is +00:00, and not {offset}")
        minute -= shift if offset[0] == "+" else -shift
    if scale != "utc" and seconds >= 60:
        raise ValueError("only UTC has leap seconds")
    if scale == "tdb":
        return np.datetime64(minute, "us") + np.timedelta64(round(seconds * 10**6), "us") + extra
    import erfa

    clock = (*minute.timetuple()[:5], float(seconds))
    day, fraction, status = erfa.ufunc.dtf2d("UTC" if scale == "utc" else "TT", *clock)
    if status not in (0, 1):  # Status 1 only warns of a year outside the leap-second table.
        raise ValueError("that minute has no such second")
    return to_tdb(day, fraction, scale) + extra
