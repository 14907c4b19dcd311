"""Chooses the review page's launch period, which should hold its design, and writes its section."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from tradespace.analysis import targets
from tradespace.analysis.period import (
    Period,
    ShortPeriodError,
    describe_period,
    family_jumps,
    find_period,
    is_no_worse,
    options_of,
)
from tradespace.errors import StudyError
from tradespace.formatting import value_text, with_unit
from tradespace.plots.request.resolve import period_view
from tradespace.review.markup import Markup, aside, prose, table
from tradespace.review.pictures import image_of
from tradespace.review.subject import Subject

_DEFAULT_DAYS = 21


class Choice(NamedTuple):
    """The page's `period`, the axes' values at which it was sought, and `remarks` on it.

    If there is no period, the remarks say why.
    """

    period: Period | None
    cuts: dict[str, Any]
    remarks: list[str]


def _day_axis(subject: Subject) -> str:
    return "day" if "departure" in subject.whole.data_vars else "departure"


def _cuts(subject: Subject) -> dict[str, Any]:
    """The design's value on each axis that `at` fixes, or that a period does not search."""
    searched = {"arrival", "time_of_flight", *options_of(subject.whole)} & {*subject.data.dims}
    dims = (str(dim) for dim in subject.whole.dims if dim not in (*searched, _day_axis(subject)))
    return {dim: subject.label(dim) for dim in dims if subject.place is not None}


def choose(subject: Subject, days: int | None) -> Choice:
    """Choose the best period, and among equally good ones that which holds the design.

    If `days` is given, a period of that length must exist. Otherwise the period has the default
    length, or is the longest if that is shorter.
    """
    axis, remarks = _day_axis(subject), list[str]()
    if days is None and (subject.whole.sizes.get(axis, 0) < 2 or not subject.feasible_cell):
        return Choice(None, {}, [])
    cuts = _cuts(subject)
    try:
        try:
            best = find_period(subject.whole, days or _DEFAULT_DAYS, at=cuts)
        except ShortPeriodError as error:
            if days or error.longest < 2:
                raise
            best = find_period(subject.whole, error.longest, at=cuts)
            span = np.ptp(subject.whole[axis].values) / np.timedelta64(1, "D")
            remarks.append(
                "It has every day that the study sweeps."
                if error.longest > span
                else "No longer period is feasible."
            )
    except StudyError as error:
        if days:
            raise
        return Choice(None, {}, [f"There is no launch period to show: {error}"])
    if subject.stored_cell is None or subject.stored_cell.status != "ok":
        infeasible = ["It does not hold the design, which is infeasible."] * bool(
            subject.stored_cell
        )
        return Choice(best, cuts, remarks + infeasible)
    day, length, own = subject.label(axis), len(best.cells), None
    with suppress(ShortPeriodError):
        # On a grid finer than a day, the design's own time of day is the one that matters.
        best = find_period(subject.whole, length, at=cuts, anchor=day)
        own = find_period(subject.whole, length, at=cuts, anchor=day, holds_anchor=True)
    if own and is_no_worse(own, best):
        return Choice(own, cuts, [*remarks, f"It holds the design, on {value_text(day)}."])
    if own and axis not in subject.data.dims:  # The user chose the design's day.
        remarks.append(f"It is the best that holds the design. The best of all is {_summary(best)}")
        return Choice(own, cuts, remarks)
    remarks.append(f"It does not hold the design, which leaves on {value_text(day)}.")
    remarks.append(
        f"The best that does is {_summary(own)}" if own else f"No period of {length} days does."
    )
    return Choice(best, cuts, remarks)


def _summary(period: Period) -> str:
    return f"{describe_period(period.targets)[0].strip()}."


def section(subject: Subject, choice: Choice) -> list[Markup]:
    if (period := choice.period) is None:
        return [aside(text) for text in choice.remarks]
    where = ", ".join(
        f"{dim} {with_unit(value, subject.whole[dim].attrs.get('units', ''))}"
        for dim, value in choice.cuts.items()
    )
    sentences = [_summary(period), *[f"It is for {where}."] * bool(where), *choice.remarks]
    jumps = (prose(text, class_="caution") for text in family_jumps(subject.whole, period))
    parts = [prose(" ".join(sentences)), *jumps, table(targets.table_of(period.targets))]
    objective = period.targets.attrs["objective"]
    color = objective if objective in subject.whole.data_vars else None
    with suppress(StudyError):
        view = period_view(subject.whole, color, choice.cuts)
        parts.append(image_of(view, subject, period.targets))
    return parts
