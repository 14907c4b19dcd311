"""The review page's sections on the chosen design and the ranking."""

from collections.abc import Iterator

from tradespace.analysis.cell import Cell
from tradespace.analysis.ranking import ranking_of
from tradespace.analysis.relevance import irrelevant, massless_in, meaning_of
from tradespace.engine.layout import AT_EDGE, DESIGN
from tradespace.formatting import Table, unit_text, value_text, with_unit
from tradespace.models.sequences import is_missing
from tradespace.review.markup import Markup, aside, pairs, prose, table
from tradespace.review.subject import Subject
from tradespace.store.datasets import merit_of
from tradespace.study.axes.distributions import SAMPLE
from tradespace.study.study import model_in

_RANKED = 25
_NO_BURN = 1e-9  # km/s; an optimiser leaves less than this in a burn that it removed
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
        paragraphs.append(prose(f"This cell is not feasible: it is `{cell.status}`."))
    elif merit and subject.is_best:
        value = with_unit(cell.held[merit[0]], cell.data[merit[0]].attrs.get("units", ""), 6)
        best = f"the {'most' if merit[1] else 'least'} `{merit[0]}`"
        paragraphs.append(
            prose(f"This design has {best}{' on conics' * subject.is_converted}: {value}.")
        )
    if subject.is_best and SAMPLE in subject.data.dims:
        paragraphs.append(
            prose("This is the luckiest random draw. For statistics, use `summarize`.")
        )
    if cell.held.get(AT_EDGE):
        paragraphs.append(
            prose("It lies at the end of a searched range, so a better one may lie beyond.")
        )
    if subject.is_converted:
        paragraphs += _changes_on_integration(cell, subject.cell)
    return [*paragraphs, pairs(_entries(subject, subject.cell))]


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
            attrs = (cell.data if name in stored else subject.whole)[name].attrs
            is_noise = attrs.get("units") == "km/s" and abs(value) < _NO_BURN
            meaning = meaning_of(name, attrs.get("long_name", ""), cell.labels | stored)
            yield name, with_unit(0.0 if is_noise else value, attrs.get("units", ""), 6), meaning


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
        "and the launch period are still on conics."
    )
    failed = prose(f"Once it is integrated, it is not feasible: it is `{integrated.status}`.")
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
