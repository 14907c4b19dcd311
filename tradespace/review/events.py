"""The review page's timeline of the chosen design: its burns, flybys and arrival."""

from collections.abc import Iterator

import numpy as np

from tradespace.analysis.cell import Cell
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.errors import StudyError
from tradespace.export.stops import stops_of
from tradespace.export.trajectory import trajectory_of
from tradespace.formatting import Table, value_text, with_unit
from tradespace.review.markup import Markup, aside, table
from tradespace.review.subject import Subject

_Event = tuple[np.datetime64, str, str, str, float]  # date, event, body, details, Δv in km/s


def _events(cell: Cell) -> Iterator[_Event]:
    """Yield a trajectory's own events if it lists any, or else its encounters and burns."""
    trajectory = trajectory_of(cell, None, None)
    for event in trajectory.events:
        details = [f"altitude {event['altitude']:,.0f} km"] if "altitude" in event else []
        details += (
            [f"C3 {event['c3']:.3f} km²/s²", f"inclination {event['inclination']:.2f}°"]
            if details
            else []
        )
        yield (
            np.datetime64(event["date"]),
            event["event"],
            event.get("body", ""),
            ", ".join(details),
            event["dv"],
        )
    if trajectory.events:
        return
    for stop in stops_of(cell, trajectory.flights):
        facts = (
            f"{word} {value:,.0f} km"
            if unit == "km"
            else f"{word} {with_unit(f'{value:.3f}', unit)}"
            for word, (value, unit) in stop.facts.items()
            if word != "Δv"
        )
        yield stop.date, stop.event, stop.body, ", ".join(facts), stop.facts.get("Δv", (0.0,))[0]
    for flight, leg in zip(
        trajectory.flights, cell.trajectory.legs if "engine" in cell.record else (), strict=False
    ):
        assert leg.thrusting is not None
        kg, days = (
            leg.thrusting.start_mass - leg.thrusting.end_mass,
            leg.thrusting.seconds / SECONDS_PER_DAY,
        )
        used = f"on leg {flight.leg}: {kg:,.1f} kg, {days:,.1f} days at full throttle"
        yield flight.epoch, "low thrust", "", used, float(leg.thrusting.dv)
    for flight in (flight for flight in trajectory.flights if flight.burn):
        yield flight.epoch, "deep-space burn", "", f"on leg {flight.leg}", flight.burn


def events(subject: Subject) -> list[Markup]:
    if (cell := subject.feasible_cell) is None:
        return []
    try:
        if cell.visited:
            timeline, scale = sorted(_events(cell), key=lambda event: event[0]), "TDB"
        elif cell.model.name == "launch":
            values, scale = cell.inputs | cell.as_case().outputs, "UTC"
            timeline = [
                (
                    values["liftoff_utc"],
                    "lift-off",
                    "earth",
                    f"azimuth {values['launch_azimuth']:.2f}°",
                    0.0,
                ),
                (
                    values["injection_utc"],
                    "injection",
                    "earth",
                    f"coast {values['coast_time'] / 60.0:.1f} min",
                    values["dv"],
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
            details,
            value_text(date).replace("T", " "),
            f"{(date - timeline[0][0]) / np.timedelta64(1, 'D'):,.2f}",
            f"{dv:.4f}",
        )
        for date, what, body, details, dv in timeline
    ]
    rows.append(("total", "", "", "", "", f"{sum(event[-1] for event in timeline):.4f}"))
    headings = ("event", "body", "", "date", "day", "Δv"), ("", "", "", scale, "", "km/s")
    losses = cell.integrated and any("thrust" in name for name in cell.inputs)
    lossless = [aside("These burns are impulses, with no gravity loss.")] * losses
    return [table(Table(*headings, rows, 3), total=True), *lossless]
