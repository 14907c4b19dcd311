"""The chosen design's values, and the tables of its rivals and windows."""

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
    cell, merit = subject.cell, merit_of(subject.data)
    if cell is None:
        if merit or "ok" not in subject.counts:
            return [prose("No cell here is feasible, so there is no design to show.")]
        return [aside("No output of this model says which cell is best. To show one, give `--at`.")]
    found = []
    if cell.status != "ok":
        found.append(prose(f"This cell is not feasible: it is `{cell.status}`."))
    elif merit and subject.is_best:
        value = with_unit(cell.held[merit[0]], cell.data[merit[0]].attrs.get("units", ""), 6)
        found.append(prose(f"It has the {'most' if merit[1] else 'least'} `{merit[0]}`: {value}."))
    if subject.is_best and SAMPLE in subject.data.dims:
        found.append(prose("That is the luckiest random draw. For what to count on, `summarize`."))
    if cell.held.get(AT_EDGE):
        found.append(prose("It lies at the end of a searched range, and better may lie beyond."))
    told = {"status", "feasible", AT_EDGE}
    if subject.flown and (masses := cell.additions.budget):
        told |= {name for item in masses.items for name in (item.mass, item.propellant)}
    # A sequence's cell has its choices among its labels, and no longer among its variables.
    whole = subject.data.isel(dict.fromkeys(subject.data.dims, 0))
    names = [str(name) for name in (*cell.data.coords, *cell.data.data_vars) if name not in told]
    held = {name: cell.held[name] for name in names} | {
        name: value for name, value in cell.labels.items() if name in whole and name not in names
    }
    entries = (
        (name, with_unit(value, attrs.get("units", ""), 6), attrs.get("long_name", ""))
        for name, value in held.items()
        if not ("sequences" in subject.record and is_missing(value))
        for attrs in [whole[name].attrs]
    )
    return [*found, pairs(entries)]


def rivals(subject: Subject) -> list[Markup]:
    if (found := ranking_of(subject.data, _RANKED)) is None or found.fly < 2:
        return []
    some = len(found.places) < found.fly
    if found.dim == DESIGN:
        text = (
            f"The front has {found.fly:,} designs." + f" These {_RANKED} are evenly spaced." * some
        )
    else:
        text = (
            f"Each {found.dim} at its best: {found.fly:,} of {found.size:,} have a feasible cell."
        )
        text += f" These are the first {_RANKED}." * some
    return [prose(text), table(found.table)]


def windows(subject: Subject) -> list[Markup]:
    found = launch.windows_of(subject.data)
    return [table(found), aside(launch.HOW)] if found and found.rows else []
