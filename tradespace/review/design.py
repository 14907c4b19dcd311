"""The chosen design's values, events and budget, and the tables of its rivals and windows."""

from collections.abc import Iterator

import numpy as np

from tradespace.engine.layout import AT_EDGE, DESIGN
from tradespace.errors import StudyError
from tradespace.models.tour.sequences import is_missing
from tradespace.reports import windows as launch
from tradespace.reports.cell import Cell
from tradespace.reports.ranking import ranking_of
from tradespace.reports.stops import stops_of
from tradespace.reports.text import Table, value_text, with_unit
from tradespace.reports.trajectory import trajectory_of
from tradespace.review.markup import Markup, aside, pairs, prose, table
from tradespace.review.subject import Subject
from tradespace.store.datasets import merit_of
from tradespace.study.masses import amount_name

_RANKED = 25
_Event = tuple[np.datetime64, str, str, str, float]  # when, what, where, more, and Δv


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
    if cell.held.get(AT_EDGE):
        found.append(prose("It lies at the end of a searched range, and better may lie beyond."))
    told = {"status", "feasible", AT_EDGE}
    if subject.flown and (masses := cell.additions.budget):
        told |= {name for item in masses.items for name in (item.mass, item.propellant)}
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


def _events(cell: Cell) -> Iterator[_Event]:
    path = trajectory_of(cell, None, None)
    for each in path.events:
        more = [f"altitude {each['altitude']:,.0f} km"] if "altitude" in each else []
        more += (
            [f"C3 {each['c3']:.3f} km²/s²", f"inclination {each['inclination']:.2f}°"]
            if more
            else []
        )
        yield (
            np.datetime64(each["date"]),
            each["event"],
            each.get("body", ""),
            ", ".join(more),
            each["dv"],
        )
    if path.events:
        return
    for stop in stops_of(cell, path.flights):
        facts = (
            f"{word} {value:,.0f} km"
            if unit == "km"
            else f"{word} {with_unit(f'{value:.3f}', unit)}"
            for word, (value, unit) in stop.facts.items()
            if word != "Δv"
        )
        yield stop.date, stop.event, stop.body, ", ".join(facts), stop.facts.get("Δv", (0.0,))[0]
    for flight in (flight for flight in path.flights if flight.burn):
        yield flight.epoch, "deep-space burn", "", f"on leg {flight.leg}", flight.burn


def events(subject: Subject) -> list[Markup]:
    if (cell := subject.flown) is None:
        return []
    try:
        if "origin" in cell.inputs:
            found, scale = sorted(_events(cell), key=lambda event: event[0]), "TDB"
        elif cell.model.name == "launch":
            told, scale = cell.inputs | cell.as_case().outputs, "UTC"
            found = [
                (
                    told["liftoff_utc"],
                    "lift-off",
                    "earth",
                    f"azimuth {told['launch_azimuth']:.2f}°",
                    0.0,
                ),
                (
                    told["injection_utc"],
                    "injection",
                    "earth",
                    f"coast {told['coast_time'] / 60.0:.1f} min",
                    told["dv"],
                ),
            ]
        else:
            return []
    except StudyError as error:
        return [aside(f"They cannot be listed, since {error}")]
    rows = [
        (
            what.replace("_", " "),
            body,
            more,
            value_text(date).replace("T", " "),
            f"{(date - found[0][0]) / np.timedelta64(1, 'D'):,.2f}",
            f"{dv:.4f}",
        )
        for date, what, body, more, dv in found
    ]
    rows.append(("total", "", "", "", "", f"{sum(event[-1] for event in found):.4f}"))
    headings = ("event", "body", "", "date", "day", "Δv"), ("", "", "", scale, "", "km/s")
    return [table(Table(*headings, rows, 3), total=True)]


def budget(subject: Subject) -> list[Markup]:
    if (cell := subject.flown) is None or (masses := cell.additions.budget) is None:
        return []
    try:
        values = cell.values
    except StudyError as error:
        return [aside(f"It cannot be itemised, since {error}")]
    rows = [(masses.start.replace("_", " "), *[""] * 7, f"{values[masses.start]:,.1f}")]
    burnt = dropped = 0.0
    for item in masses.items:
        written, amount = dict(item.written), values[amount_name(item.name)]
        whole, source = amount * (1.0 + item.margin), written.get("dv", written.get("drop"))
        row = [item.name, source if isinstance(source, str) else ""]
        margin = f"{100.0 * item.margin:g}" * bool(item.margin)
        if item.drops:
            row, dropped = [*row, "", margin, "", "", "", f"{whole:,.1f}"], dropped + whole
        else:
            engine = value_text(written.get("specific_impulse", values.get("specific_impulse")), 5)
            row += [f"{1e3 * amount:,.1f}", margin, f"{1e3 * whole:,.1f}", engine]
            row, burnt = [*row, f"{values[item.propellant]:,.1f}", ""], burnt + whole
        rows.append((*row, f"{values[item.mass]:,.1f}"))
    totals = f"{values['propellant_mass']:,.1f}", f"{dropped:,.1f}", f"{values['final_mass']:,.1f}"
    rows.append(("total", "", "", "", f"{1e3 * burnt:,.1f}", "", *totals))
    headings = (
        "item",
        "from",
        "Δv",
        "margin",
        "with margin",
        "Isp",
        "propellant",
        "dropped",
        "mass after",
    )
    units = "", "", "m/s", "%", "m/s", "s", "kg", "kg", "kg"
    return [table(Table(headings, units, rows, 2), total=True)]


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
