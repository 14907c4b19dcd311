"""An integrated trajectory's events and forces, as a file or a table lists them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tradespace.analysis.cell import Cell
from tradespace.astro.twobody import aiming
from tradespace.bodies.constants import BODIES, planet_of
from tradespace.bodies.epochs import date_text, to_date
from tradespace.dynamics.gravity import NAMES, SUN, WITH_MOONS
from tradespace.export.integrated import ends_without_burn
from tradespace.formatting import table
from tradespace.native.equations import components
from tradespace.trajectories import trajectory as kinds
from tradespace.trajectories.trajectory import Trajectory

Event = dict[str, Any]
_NO_BURN = 1e-6  # A Δv below this many km/s is listed as zero.


def _event_row(kind: str, event: kinds.Event, change: np.ndarray) -> Event:
    parts = dict(zip(components("dv"), (change + 0.0).tolist(), strict=True))
    date, size = date_text(to_date(event.date)), float(np.linalg.norm(change))
    return {"event": kind, "leg": event.leg, "date": date, "dv": size, **parts}


def _encounter_row(cell: Cell, trajectory: Trajectory, event: kinds.Event) -> Event:
    """The row of an event at a body: its tangential impulse, and the osculating conic there.

    The Δv excludes gravity loss. A small body, whose state is heliocentric, has no conic.
    """
    leg, leaves = trajectory.legs[event.leg - 1], event.kind == kinds.DEPARTURE
    encounter, state = (leg.leaving, leg.start) if leaves else (leg.arriving, leg.end)
    kind, dv, small_body = event.kind, float(event.dv), event.state.centre == SUN
    for end in (end for end in (0, -1) if event is trajectory.events[end]):
        loss = (trajectory.departure, trajectory.arrival)[end].gravity_loss
        dv = 0.0 if end in ends_without_burn(cell) else dv - float(loss or 0.0)
    if kind == kinds.ARRIVAL and cell.model.route:
        kind = cell.model.route.ending
    elif kind == kinds.ARRIVAL:
        kind = str(cell.inputs.get("arrival_mode", "capture"))
        kind = "flyby" if -1 in ends_without_burn(cell) else kind
    speeds_up = leaves
    if event.kind == kinds.FLYBY:
        speeds_up = trajectory.legs[event.leg].leaving.energy.c3 > encounter.energy.c3
    along = np.array(encounter.excess if small_body else event.state.v, float)
    change = (dv if speeds_up else -dv) * (dv >= _NO_BURN) * along / np.linalg.norm(along)
    change = change if event.change is None else np.array(event.change)
    row: Event = _event_row(kind, event, change) | {"body": cell.visited[event.leg - leaves]}
    if small_body:
        return row
    mu = float(encounter.body.mu)
    r, v, pole = map(tuple, np.array([event.state.r, event.state.v, state.pole]).tolist())
    normal = aiming.normal_of(r, v)
    row["altitude"] = float(np.linalg.norm(r) - encounter.body.radius)
    row["c3"] = aiming.energy_of(mu, r, v)
    row["inclination"] = float(np.degrees(np.arccos(np.clip(np.dot(pole, normal), -1.0, 1.0))))
    if not leaves:
        angle = aiming.b_plane_angle_of(aiming.asymptote_of(mu, r, v, -1.0), normal, pole)
        row["b_plane_angle"] = angle
        if row["c3"] > 0.0:
            aim = aiming.aiming_radius(mu, r, v) * np.exp(1j * np.radians(angle))
            row |= {"b_dot_t": float(aim.real), "b_dot_r": float(aim.imag)}
    return row


def events_of(cell: Cell, trajectory: Trajectory) -> list[Event]:
    """List the events in time order. Δv is in km/s in ICRF, and angles use the body's equator."""
    return [
        _encounter_row(cell, trajectory, event)
        if event.kind not in (kinds.MANOEUVRE, kinds.CORRECTION)
        else _event_row(event.kind, event, np.array(event.change))
        for event in trajectory.events
        if event.made
    ]


def forces_text(cell: Cell, trajectory: Trajectory) -> list[str]:
    """Describe the force model of an integrated trajectory, as comment lines for a CCSDS file."""
    lines = [
        "Integrated under the Sun, Mercury, Venus, Earth, the Moon and the barycentres of",
        "Mars to Pluto, as point masses with the GM values of DE440.",
    ]
    visited = {planet_of(name): cell.targets[name].body for name in cell.visited}
    bodies = {name: body for name, body in visited.items() if name in BODIES}
    replaced = {name: body for name, body in bodies.items() if body.mu != BODIES[name].mu}
    if replaced:
        lines[-1] = lines[-1].removesuffix(".") + ", except as follows."
    for name, body in replaced.items():
        lines.append(f"{name.title()} has the study's GM, {body.mu!r} km**3/s**2.")
    for name in (name for name in bodies if name in WITH_MOONS):
        lines.append(f"States and altitudes at {name.title()} are from its system's barycentre.")
    poles: dict[str, Any] = {}
    for index, _, pole in (entry for entry in trajectory.oblate if entry.oblateness > 0.0):
        poles.setdefault(NAMES[int(index)], pole)
    for name, pole in poles.items():
        body, axis = bodies[name], ", ".join(f"{part:.12f}" for part in pole)
        lines.append(f"{name.title()} has J2 {body.j2} for {body.j2_radius} km, about ({axis}).")
    return lines


def describe_events(events: Sequence[Event]) -> list[str]:
    """Format the events as the lines of a text table, with their total Δv."""

    def shown(event: Event, name: str, form: str) -> str:
        return format(event[name], form) if name in event else ""

    rows: list[tuple[str, ...]] = [
        ("event", "body", "date (TDB)", "Δv (km/s)", "altitude (km)", "B·T (km)", "B·R (km)")
    ]
    for event in events:
        lengths = (shown(event, name, ",.1f") for name in ("altitude", "b_dot_t", "b_dot_r"))
        when = str(np.datetime64(event["date"], "s"))
        rows.append(
            (event["event"], shown(event, "body", ""), when, f"{event['dv']:.6f}", *lengths)
        )
    rows.append(("total", "", "", f"{sum(event['dv'] for event in events):.6f}", "", "", ""))
    return table(rows, "<<<>>>>", "") if events else []
