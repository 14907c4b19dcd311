"""The review page's timeline of the chosen design: its burns, flybys and arrival."""

from collections.abc import Iterator

import numpy as np

from tradespace.analysis.cell import Cell
from tradespace.errors import StudyError
from tradespace.export.stops import stops_of
from tradespace.export.trajectory import trajectory_of
from tradespace.formatting import Table, value_text, with_unit
from tradespace.review.markup import Markup, aside, table
from tradespace.review.subject import Subject

_Event = tuple[np.datetime64, str, str, str, float]  # date, event, body, details, Δv in km/s


def _events(cell: Cell) -> Iterator[_Event]:
    """Yield a trajectory's own events if it lists any, or else its encounters and burns."""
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
        return [aside(f"The events cannot be listed, since {error}")]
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
    losses = cell.integrated and any("thrust" in name for name in cell.inputs)
    lossless = [aside("These burns are impulses, with no gravity loss.")] * losses
    return [table(Table(*headings, rows, 3), total=True), *lossless]
