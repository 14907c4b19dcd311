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
from tradespace.study.recorded import keys_in

_Event = tuple[np.datetime64, str, str, str, float]  # date, event, body, details, Δv in km/s


def _events(cell: Cell) -> Iterator[_Event]:
    """Yield a trajectory's own events if it lists any, or else its encounters and burns."""
    trajectory = trajectory_of(cell, None, None)
    for event in trajectory.events:
        # A libration path ends far from any body, where a conic about Earth means nothing.
        is_near = "altitude" in event and (
            event is trajectory.events[0] or "point" not in cell.values
        )
        details = [f"altitude {event['altitude']:,.0f} km"] if is_near else []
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
        assert flight.history is not None
        first = flight.history.seconds[flight.history.thrust.any(axis=1).argmax()]
        start = flight.epoch + np.timedelta64(round(first), "s")
        yield start, "low thrust begins", "", used, float(leg.thrusting.dv)
    for flight in (flight for flight in trajectory.flights if flight.burn):
        yield flight.epoch, "deep-space burn", "", f"on leg {flight.leg}", flight.burn


def _ground_events(cell: Cell, arrival: np.datetime64) -> Iterator[_Event]:
    """Yield a transfer's lift-off and landing, if its study has a site for them."""
    if "day" in cell.inputs:
        outputs = cell.inputs | cell.as_case().outputs
        seconds = sum(float(outputs.get(name, 0.0)) for name in ("ascent_time", "coast_time"))
        date = outputs["departure"] - np.timedelta64(round(1e6 * seconds), "us")
        yield (
            date,
            "lift-off",
            "earth",
            f"{value_text(outputs['liftoff_utc'])[11:] or '00:00:00'} UTC",
            0.0,
        )
    if "landing_latitude" in cell.inputs:
        delay = np.timedelta64(round(cell.inputs.get("landing_delay", 0.0) * SECONDS_PER_DAY), "s")
        light = f"Sun's elevation {cell.values['sun_elevation']:.1f}°; the descent is not modelled"
        yield arrival + delay, "landing", cell.visited[-1], light, 0.0


def events(subject: Subject) -> list[Markup]:
    if (cell := subject.feasible_cell) is None:
        return []
    try:
        if cell.visited:
            timeline, scale = [*_events(cell)], "TDB"
            timeline += _ground_events(cell, max(event[0] for event in timeline))
            timeline.sort(key=lambda event: event[0])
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
    is_launched = cell.visited and "vehicle" in keys_in(cell.record)
    launcher = [aside("The launch vehicle makes the departure burn.")] * bool(is_launched)
    return [table(Table(*headings, rows, 3), total=True), *lossless, *launcher]
