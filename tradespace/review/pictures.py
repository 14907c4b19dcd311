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
from tradespace.plots.request.resolve import period_view, resolve_view
from tradespace.plots.request.view import SizeLimits, View
from tradespace.review.markup import Markup, aside, image, prose, table
from tradespace.review.subject import Subject
from tradespace.study.syntax.spec import PlotSpec, validated

_DEFAULT_DAYS = 21
_DATES = ("departure", "arrival", "time_of_flight")


def _image_of(view: View, period: pd.DataFrame | None = None) -> Markup:
    picture = output.picture_of(view, SizeLimits(), period)
    output.write_figure(output.figure_of(picture), data := io.BytesIO(), "png")
    return image(data.getvalue(), f"{picture.title}. {picture.caption}")


def _standard_views(subject: Subject, specs: list[PlotSpec]) -> Iterator[View]:
    """Yield the standard plots of a review that the study did not request.

    These are the default plot if the study has none, the feasibility map, the trajectory, the
    thrust, the B-plane and the Sobol indices.
    """
    cell, kinds = subject.feasible_cell, {spec.kind for spec in specs}
    has_status_map = "feasibility" in kinds or any(spec.color == "status" for spec in specs)
    wanted = [(subject.data, PlotSpec())] * (not specs)
    if len(subject.counts) > 1 and not has_status_map and "reduce" not in subject.record:
        wanted.append((subject.data, PlotSpec(kind="feasibility")))
    if cell and cell.visited and ("trajectory" not in kinds or subject.at):
        wanted.append((cell.data, PlotSpec(kind="trajectory")))
    if cell and "navigation" in cell.record and ("b_plane" not in kinds or subject.at):
        wanted.append((cell.data, PlotSpec(kind="b_plane")))
    if cell and "engine" in cell.record and ("thrust" not in kinds or subject.at):
        wanted.append((cell.data, PlotSpec(kind="thrust")))
    if subject.cell and "sensitivity" not in kinds and (specs or subject.data["status"].size > 1):
        wanted.append((subject.cell.data, PlotSpec(kind="sensitivity")))
    for data, spec in wanted:
        with suppress(StudyError):
            view = resolve_view(data, spec, subject.study)
            # The failures may all lie in other slices.
            if spec.kind != "feasibility" or (view.load(SizeLimits()).data["status"] != OK).any():
                yield view


def plots(subject: Subject) -> list[Markup]:
    """The section of plots: the study's own, then the standard ones."""
    written = (
        subject.remarks.plots if subject.remarks else subject.study.plots if subject.study else ()
    )
    specs: list[PlotSpec] = []
    for spec in (validated(PlotSpec, entry).model_copy(update={"file": None}) for entry in written):
        specs += [spec] * (spec not in specs)
    figures = []
    for number, spec in enumerate(specs, 1):
        try:
            figures.append(_image_of(resolve_view(subject.whole, spec, subject.study)))
        except StudyError as error:
            figures.append(aside(f"Plot {number} is not drawn: {error}"))
    for view in _standard_views(subject, specs):
        with suppress(StudyError):
            figures.append(_image_of(view))
    return figures


def _fixed_values(subject: Subject) -> dict[str, Any]:
    """The chosen design's value on each axis that the launch-period search does not cover."""
    searched, cell = (*_DATES, *swept_legs(subject.whole)), subject.cell
    dims = (str(dim) for dim in subject.whole.dims if dim not in searched)
    return {dim: cell.held[dim] for dim in dims if cell and dim in cell.held}


def period(subject: Subject, days: int | None) -> list[Markup]:
    """The section on the launch period.

    If `days` is given, a period of that length must exist. Otherwise the section shows one of the
    default length, or the longest if that is shorter.
    """
    if days is None and (subject.whole.sizes.get("departure", 0) < 2 or not subject.feasible_cell):
        return []
    cuts, shorter = _fixed_values(subject), ""
    try:
        try:
            best_period = launch_period(
                subject.whole, days or _DEFAULT_DAYS, None, None, False, cuts
            )
        except ShortPeriodError as error:
            if days or error.longest < 2:
                raise
            best_period = launch_period(subject.whole, error.longest, None, None, False, cuts)
            shorter = f" This is the longest period; there is none of {_DEFAULT_DAYS} days."
    except StudyError as error:
        if days:
            raise
        return [aside(f"There is no launch period to show: {error}")]
    where = ", ".join(f"{dim} {value_text(value)}" for dim, value in cuts.items())
    text = f"{describe_period(best_period)[0]}.{shorter}" + f" It is for {where}." * bool(cuts)
    parts = [prose(text), table(targets.table_of(best_period))]
    color = (
        best_period.attrs["objective"]
        if best_period.attrs["objective"] in subject.whole.data_vars
        else None
    )
    with suppress(StudyError):
        parts.append(_image_of(period_view(subject.whole, color, cuts), best_period))
    return parts
