"""The review page's sections of plots and of the launch period."""

import io
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pandas as pd

from tradespace.analysis import targets
from tradespace.analysis.period import ShortPeriodError, describe_period, launch_period
from tradespace.analysis.selection import swept_legs
from tradespace.engine.layout import OK
from tradespace.errors import StudyError
from tradespace.formatting import value_text
from tradespace.plots import output
from tradespace.plots.request.resolve import period_view, understand
from tradespace.plots.request.view import Room, View
from tradespace.review.markup import Markup, aside, image, prose, table
from tradespace.review.subject import Subject
from tradespace.study.syntax.spec import PlotSpec, validated

_USUAL_DAYS = 21
_DATES = ("departure", "arrival", "time_of_flight")


def _drawn(view: View, period: pd.DataFrame | None = None) -> Markup:
    picture = output.picture_of(view, Room(), period)
    output.write_figure(output.figure_of(picture), data := io.BytesIO(), "png")
    return image(data.getvalue(), f"{picture.title}. {picture.caption}")


def _usual(subject: Subject, specs: list[PlotSpec]) -> Iterator[View]:
    """Yield the standard plots of a review that the study did not request.

    These are the default plot if the study has none, the feasibility map and the trajectory.
    """
    cell, kinds = subject.flown, {spec.kind for spec in specs}
    reasons = "feasibility" in kinds or any(spec.color == "status" for spec in specs)
    wanted = [(subject.data, PlotSpec())] * (not specs)
    if len(subject.counts) > 1 and not reasons and "reduce" not in subject.record:
        wanted.append((subject.data, PlotSpec(kind="feasibility")))
    if cell and cell.visited and ("trajectory" not in kinds or subject.at):
        wanted.append((cell.data, PlotSpec(kind="trajectory")))
    for data, spec in wanted:
        with suppress(StudyError):
            view = understand(data, spec, subject.study)
            # The failures may all lie in other slices.
            if spec.kind != "feasibility" or (view.load(Room()).data["status"] != OK).any():
                yield view


def plots(subject: Subject) -> list[Markup]:
    """The section of plots: the study's own, then the standard ones."""
    written = (
        subject.remarks.plots if subject.remarks else subject.study.plots if subject.study else ()
    )
    specs: list[PlotSpec] = []
    for spec in (validated(PlotSpec, each).model_copy(update={"file": None}) for each in written):
        specs += [spec] * (spec not in specs)
    found = []
    for number, spec in enumerate(specs, 1):
        try:
            found.append(_drawn(understand(subject.whole, spec, subject.study)))
        except StudyError as error:
            found.append(aside(f"Plot {number} is not drawn: {error}"))
    for view in _usual(subject, specs):
        with suppress(StudyError):
            found.append(_drawn(view))
    return found


def _cuts(subject: Subject) -> dict[str, Any]:
    """The chosen design's value on each axis that the launch-period search does not cover."""
    searched, cell = (*_DATES, *swept_legs(subject.whole)), subject.cell
    dims = (str(dim) for dim in subject.whole.dims if dim not in searched)
    return {dim: cell.held[dim] for dim in dims if cell and dim in cell.held}


def period(subject: Subject, days: int | None) -> list[Markup]:
    """The section on the launch period.

    If `days` is given, a period of that length must exist. Otherwise the section shows one of the
    default length, or the longest if that is shorter.
    """
    if days is None and (subject.whole.sizes.get("departure", 0) < 2 or not subject.flown):
        return []
    cuts, shorter = _cuts(subject), ""
    try:
        try:
            found = launch_period(subject.whole, days or _USUAL_DAYS, None, None, False, cuts)
        except ShortPeriodError as error:
            if days or error.longest < 2:
                raise
            found = launch_period(subject.whole, error.longest, None, None, False, cuts)
            shorter = f" This is the longest period; there is none of {_USUAL_DAYS} days."
    except StudyError as error:
        if days:
            raise
        return [aside(f"There is no launch period to show: {error}")]
    where = ", ".join(f"{dim} {value_text(value)}" for dim, value in cuts.items())
    text = f"{describe_period(found)[0]}.{shorter}" + f" It is for {where}." * bool(cuts)
    parts = [prose(text), table(targets.table_of(found))]
    color = (
        found.attrs["objective"] if found.attrs["objective"] in subject.whole.data_vars else None
    )
    with suppress(StudyError):
        parts.append(_drawn(period_view(subject.whole, color, cuts), found))
    return parts
