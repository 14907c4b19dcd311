"""The review page's sections on the chosen design, the ranking and the launch windows."""

from tradespace.analysis import windows as launch
from tradespace.analysis.ranking import ranking_of
from tradespace.engine.layout import AT_EDGE, DESIGN
from tradespace.formatting import with_unit
from tradespace.models.sequences import is_missing
from tradespace.review.markup import Markup, aside, pairs, prose, table
from tradespace.review.subject import Subject
from tradespace.store.datasets import merit_of
from tradespace.study.axes.distributions import SAMPLE

_RANKED = 25


def design(subject: Subject) -> list[Markup]:
    """The section that says why the design was chosen, and lists its inputs and outputs."""
    cell, merit = subject.cell, merit_of(subject.data)
    if cell is None:
        if merit or "ok" not in subject.counts:
            return [prose("No cell here is feasible, so there is no design to show.")]
        return [aside("No output of this model says which cell is best. To show one, give `--at`.")]
    paragraphs = []
    if cell.status != "ok":
        paragraphs.append(prose(f"This cell is not feasible: it is `{cell.status}`."))
    elif merit and subject.is_best:
        value = with_unit(cell.held[merit[0]], cell.data[merit[0]].attrs.get("units", ""), 6)
        paragraphs.append(
            prose(f"This design has the {'most' if merit[1] else 'least'} `{merit[0]}`: {value}.")
        )
    if subject.is_best and SAMPLE in subject.data.dims:
        paragraphs.append(
            prose("This is the luckiest random draw. For statistics, use `summarize`.")
        )
    if cell.held.get(AT_EDGE):
        paragraphs.append(
            prose("It lies at the end of a searched range, so a better one may lie beyond.")
        )
    omitted = {"status", "feasible", AT_EDGE}
    if subject.feasible_cell and (masses := cell.additions.budget):
        omitted |= {name for item in masses.items for name in (item.mass, item.propellant)}
    # A cell of a sequence search holds its choices in its labels, and not in its variables.
    first_cell = subject.data.isel(dict.fromkeys(subject.data.dims, 0))
    names = [str(name) for name in (*cell.data.coords, *cell.data.data_vars) if name not in omitted]
    held = {name: cell.held[name] for name in names} | {
        name: value
        for name, value in cell.labels.items()
        if name in first_cell and name not in names
    }
    entries = (
        (name, with_unit(value, attrs.get("units", ""), 6), attrs.get("long_name", ""))
        for name, value in held.items()
        if not ("sequences" in subject.record and is_missing(value))
        for attrs in [first_cell[name].attrs]
    )
    return [*paragraphs, pairs(entries)]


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


def windows(subject: Subject) -> list[Markup]:
    window_table = launch.windows_of(subject.data)
    return (
        [table(window_table), aside(launch.WINDOWS_CAPTION)]
        if window_table and window_table.rows
        else []
    )
