"""Axes written as ranges. Their length is known before any memory is spent on them."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from tradespace.bodies.epochs import MICROS_PER_DAY, date_text
from tradespace.errors import StudyError, at, shorten, unknown
from tradespace.models.declaration import Quantity
from tradespace.numerics.draws import DISTRIBUTIONS
from tradespace.reading import limits
from tradespace.reading.values.dates import UNSTATED
from tradespace.reading.values.numbers import parse_count, parse_number
from tradespace.reading.values.timescales import UTC_DAY_TOLERANCE
from tradespace.reading.values.units import Radii
from tradespace.study.axes.values import parse_value

KEYS = ("start", "stop", "step", "num", "log")


@dataclass(frozen=True)
class Range:
    """An evenly or logarithmically spaced axis of `size` values.

    `step` is exact: a decimal fraction for numbers, microseconds for dates, and None for a
    logarithmic range.
    """

    start: Any
    stop: Any
    step: Fraction | None
    size: int

    def values(self) -> np.ndarray:
        if self.step is None:
            values = np.geomspace(self.start, self.stop, self.size)
            rounded = 10.0 ** np.rint(np.log10(np.abs(values))) * np.sign(values)
            return np.where(np.abs(values / rounded - 1.0) < 4e-15, rounded, values)
        index = np.arange(self.size)
        if isinstance(self.start, np.datetime64):
            whole, part = divmod(self.step, 1)
            micros = index * whole + np.rint(index * float(part)).astype(np.int64)
            return self.start + micros.astype("timedelta64[us]")
        # Integer arithmetic and a single division give each label as it would be typed: 0.3, and
        # not 3 × 0.1 = 0.30000000000000004.
        start = _decimal(self.start)
        scale = math.lcm(start.denominator, self.step.denominator)
        last = start + self.step * (self.size - 1)
        if max(abs(start), abs(last), abs(self.step), Fraction(1)) * scale < 2**53:
            return (int(start * scale) + index * int(self.step * scale)) / scale
        reaches = abs(last - _decimal(self.stop)) <= abs(self.step) / 10**9
        return np.linspace(self.start, self.stop if reaches else float(last), self.size)

    def record(self) -> dict[str, Any]:
        start, stop = self.start, self.stop
        if self.step is None:
            return {"start": start, "stop": stop, "num": self.size, "log": True}
        if isinstance(start, np.datetime64):
            last = start + np.timedelta64(round(self.step * (self.size - 1)), "us")
            return {"start": date_text(start), "stop": date_text(last), "num": self.size}
        last_value = float(_decimal(start) + self.step * (self.size - 1))
        return {"start": start, "stop": last_value, "num": self.size}


def parse_range(quantity: Quantity, written: dict[str, Any], radii: Radii = ()) -> Range:
    """Parse `{start, stop, step}` or `{start, stop, num, log}`. A date's step is in days."""
    for key in written:
        if key not in KEYS:
            raise unknown("key of a range or distribution", key, (*KEYS, *DISTRIBUTIONS), (key,))
    if quantity.kind == "choice":
        raise StudyError(f"{quantity.name} has no ranges. List its values in brackets.")
    if not ("start" in written and "stop" in written and ("step" in written) != ("num" in written)):
        raise StudyError("a range needs `start`, `stop`, and one of `step` and `num`. Give those.")
    ends, style = [], UNSTATED.with_inferred_order((written["start"], written["stop"]))
    for key in ("start", "stop"):
        with at(key):
            ends.append(parse_value(quantity, written[key], radii, style))
    start, stop = ends
    dated = quantity.kind == "date"
    span = (
        Fraction(int((stop - start).astype(np.int64)))
        if dated
        else _decimal(stop) - _decimal(start)
    )
    log = written.get("log", False)
    if not isinstance(log, bool):
        raise StudyError(f"{shorten(log)} is neither true nor false. Write `log: true`.", ("log",))
    if log and (dated or "step" in written or not start * stop > 0):
        raise StudyError(
            "a log range needs `num`, and a `start` and `stop` of one sign, neither zero.", ("log",)
        )
    if "num" in written:
        with at("num"):
            size = _count(written["num"], span)
        step = span / max(size - 1, 1)
    else:
        with at("step"):
            step = _decimal(parse_number(written["step"], "d" if dated else quantity.unit, radii))
            step = Fraction(round(step * MICROS_PER_DAY)) if dated else step
            size = _count_from_step(span, step, round(1e6 * UTC_DAY_TOLERANCE) if dated else 0)
    check_length(size)
    return Range(start, stop, None if log else step if size > 1 else Fraction(0), size)


def check_length(size: int) -> None:
    if size > limits.AXIS_LENGTH:
        count = f"{size:,}" if size < 10**18 else "over 1e18"
        raise StudyError(
            f"{count} values are more than an axis's limit of {limits.AXIS_LENGTH:,}. "
            "Use a larger step or a smaller `num`."
        )


def _decimal(value: float) -> Fraction:
    return Fraction(repr(value))


def _count(written: object, span: Fraction) -> int:
    size = parse_count(written)
    if (size == 1) != (span == 0):
        raise StudyError("`num` must be 1 when `start` equals `stop`, and only then. Change one.")
    return size


def _count_from_step(span: Fraction, step: Fraction, slack: int) -> int:
    """The number of values in a range.

    The last may overshoot the span by `slack` (up to 1% of a step), or by rounding error.
    """
    if step == 0:
        raise StudyError("a step of zero never reaches `stop`. Give a larger one.")
    if span * step < 0:
        raise StudyError("this step leads away from `stop`. Change its sign, or swap the ends.")
    tolerance = max(Fraction(1, 10**9), min(slack / abs(step), Fraction(1, 100)))
    return math.floor(span / step + tolerance) + 1
