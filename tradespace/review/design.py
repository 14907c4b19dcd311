"""The review page's sections on the chosen design and the ranking."""

from collections.abc import Iterator

import numpy as np

from tradespace.analysis.cell import Cell
from tradespace.analysis.ranking import ranking_of
from tradespace.analysis.relevance import irrelevant, massless_in, meaning_of
from tradespace.analysis.selection import value_for
from tradespace.engine.layout import AT_EDGE, DESIGN
from tradespace.formatting import Table, clock_text, unit_text, value_text, with_unit
from tradespace.models.sequences import is_missing
from tradespace.plots.style import unit_of
from tradespace.review.markup import Markup, aside, pairs, prose, table
from tradespace.review.subject import Subject
from tradespace.store.datasets import merit_of
from tradespace.study.axes.distributions import SAMPLE
from tradespace.study.study import model_in

_RANKED = 25
_NO_BURN = 1e-7  # km/s; a smaller speed is rounding, or what an optimiser left of a burn
_COMPARED = (
    *("c3", "departure_dv", "dsm_dv", "powered_dv", "correction_dv", "arrival_dv", "total_dv"),
    *("tcm_dv99", "launch_mass", "delivered_mass", "propellant_mass", "final_mass"),
)


def design(subject: Subject) -> list[Markup]:
    """The section that says why the design was chosen, and lists its inputs and outputs."""
    cell, merit = subject.stored_cell, merit_of(subject.data)
    if cell is None or subject.cell is None:
        if merit or "ok" not in subject.counts:
            return [prose("No cell here is feasible, so there is no design to show.")]
        return [aside("No output of this model says which cell is best. To show one, give `--at`.")]
    paragraphs = []
    if cell.status != "ok":
        paragraphs.append(prose(f"This cell is not feasible: its status is `{cell.status}`."))
    elif merit and subject.is_best:
        value = with_unit(cell.held[merit[0]], cell.data[merit[0]].attrs.get("units", ""), 6)
        best = f"the {'most' if merit[1] else 'least'} `{merit[0]}`"
        which = f"Of the cells with {subject.at_text}, this design" if subject.at else "This design"
        paragraphs.append(
            prose(f"{which} has {best}{' on conics' * subject.is_converted}: {value}.")
        )
    if subject.is_best and SAMPLE in subject.data.dims:
        paragraphs.append(
            prose("This is the luckiest random draw. For statistics, use `summarize`.")
        )
    if edges := [*_edges(subject, cell)] if subject.is_best and cell.status == "ok" else []:
        ends = " and ".join(f"`{name}`" for name in edges)
        paragraphs.append(
            prose(f"It is at an end of the range of {ends}, so a better one may lie beyond.")
        )
    elif cell.held.get(AT_EDGE):
        paragraphs.append(
            prose("It is at an end of a searched range, so a better one may lie beyond.")
        )
    if subject.is_converted:
        paragraphs += _changes_on_integration(cell, subject.cell)
    return [*paragraphs, pairs(_entries(subject, subject.cell))]


def _edges(subject: Subject, cell: Cell) -> Iterator[str]:
    """Yield each range of dates or times in which the design has the first or the last value."""
    for name, given in cell.record.get("inputs", {}).items():
        is_fixed = name in subject.whole.dims and name not in subject.data.dims
        if is_fixed or name not in cell.held or name not in cell.record.get("axes", ()):
            continue
        array = subject.whole[name]
        if array.dtype.kind != "M" and array.attrs.get("units") != "d":
            continue
        ends = [given.get(end) for end in ("start", "stop")] if isinstance(given, dict) else given
        values = [value_for(array, end) for end in ends if end is not None]
        if values and min(values) < max(values) and cell.held[name] in (min(values), max(values)):
            yield name


def _entries(subject: Subject, cell: Cell) -> Iterator[tuple[str, str, str]]:
    """Yield the name, value and meaning of each of the design's stored variables that applies."""
    omitted = {"status", "feasible", AT_EDGE}
    if model := model_in(cell.record):
        omitted |= irrelevant(model, cell.labels, massless_in(cell.record))
    if subject.feasible_cell and (masses := cell.additions.budget):
        omitted |= {name for item in masses.items for name in (item.mass, item.propellant)}
    # A cell of a sequence search holds its choices in its labels, and not in its variables.
    stored = {str(name): cell.held[str(name)] for name in (*cell.data.coords, *cell.data.data_vars)}
    choices = {n: v for n, v in cell.labels.items() if n in subject.whole and n not in stored}
    for name, value in (stored | choices).items():
        if name not in omitted and not ("sequences" in subject.record and is_missing(value)):
            array = (cell.data if name in stored else subject.whole)[name]
            unit = unit_of(array)
            is_noise = unit == "km/s" and abs(value) < _NO_BURN
            meaning = meaning_of(name, array.attrs.get("long_name", ""), cell.labels | stored)
            text = with_unit(0.0 if is_noise else value, unit, 6)
            if name == "liftoff_time" and value == value:
                text = f"{clock_text(value)} UTC"
            yield name, text, meaning * (meaning != name)


def _changes_on_integration(conic: Cell, integrated: Cell) -> list[Markup]:
    """The text and the table that compare a design's conics with its integrated path."""
    before, after = conic.as_case().outputs, integrated.as_case().outputs
    quantities = conic.model.quantities | conic.additions.quantities
    rows = [
        (
            name,
            *(value_text(values.get(name, 0.0), 6) for values in (before, after)),
            unit_text(quantities[name].unit),
        )
        for name in _COMPARED
        if name in after and (name in before or name == "correction_dv")
    ]
    text = (
        "The design was then integrated in the full force model. Its values, events, budget and "
        "trajectory on this page are those of the integrated path. The ranking, the other plots "
        "and the launch targets are still on conics."
    )
    is_free = {"arrival_inclination", "b_plane_angle", "b_dot_t"}.isdisjoint(conic.inputs)
    if is_free and np.isfinite(inclination := after.get("arrival_inclination", np.nan)):
        text += (
            f" The study leaves the arrival's plane free, and this path has an inclination of "
            f"{inclination:.1f}° there, which can differ from the aim on conics."
        )
    failed = prose(
        f"Once it is integrated, it is not feasible: its status is `{integrated.status}`."
    )
    comparison = Table(("", "on conics", "integrated", ""), ("",) * 4, rows)
    return [prose(text), *[failed] * (integrated.status != "ok"), table(comparison)]


def ranking(subject: Subject) -> list[Markup]:
    """The section that ranks the alternatives, such as sequences, bodies or Pareto designs."""
    if (ranked := ranking_of(subject.data, _RANKED)) is None or ranked.feasible_count < 2:
        return []
    truncated = len(ranked.places) < ranked.feasible_count
    if ranked.dim == DESIGN:
        text = (
            f"The front has {ranked.feasible_count:,} designs."
            + f" These {_RANKED} are evenly spaced." * truncated
        )
    else:
        text = (
            f"Each {ranked.dim} at its best: {ranked.feasible_count:,} of {ranked.size:,} "
            "have a feasible cell."
        )
        text += f" These are the first {_RANKED}." * truncated
    return [prose(text), table(ranked.table)]
