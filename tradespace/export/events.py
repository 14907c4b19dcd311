"""An integrated path's burns and periapses, and its pieces about each centre."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from tradespace.astro.twobody import aiming
from tradespace.astro.twobody.hyperbola import speed_on_orbit
from tradespace.bodies.constants import BODIES, planet_of
from tradespace.bodies.epochs import date_text
from tradespace.bodies.spheres import sphere_of
from tradespace.dynamics.gravity import EARTH, MOON, NAMES, SUN, WITH_MOONS, mass_of
from tradespace.dynamics.paths import FlownLeg, Point
from tradespace.export.flight import Flight
from tradespace.export.integrated import Path, Stopover
from tradespace.formatting import table
from tradespace.native.equations import components

Event = dict[str, Any]
_SECOND, _SAMPLES = np.timedelta64(1_000_000, "us"), 256


def _burn(event: str, leg: int, date: np.datetime64, change: np.ndarray) -> Event:
    parts = dict(zip(components("dv"), (change + 0.0).tolist(), strict=True))
    size = float(np.linalg.norm(change))
    return {"event": event, "leg": leg, "date": date_text(date), "dv": size, **parts}


def _at_body(
    event: str, leg: int, stop: Stopover, point: Point, change: np.ndarray, sense: float
) -> Event:
    mu, (r, v) = mass_of(stop.body), map(tuple, point.state.reshape(2, 3).tolist())
    far, normal = aiming.asymptote_of(mu, r, v, sense), aiming.normal_of(r, v)
    found: Event = _burn(event, leg, point.date, change) | {
        "body": stop.body.name,
        "altitude": float(np.linalg.norm(r) - stop.body.radius),
        "c3": aiming.energy_of(mu, r, v),
        "inclination": float(np.degrees(np.arccos(np.clip(stop.pole @ normal, -1.0, 1.0)))),
    }
    if sense < 0.0:
        found["b_plane_angle"] = angle = aiming.aim_angle(far, normal, tuple(stop.pole.tolist()))
    if sense < 0.0 and found["c3"] > 0.0:
        aim = aiming.aiming_radius(mu, r, v) * np.exp(1j * np.radians(angle))
        found |= {"b_dot_t": float(aim.real), "b_dot_r": float(aim.imag)}
    return found


def _beyond_orbit(stop: Stopover, point: Point) -> np.ndarray:
    """Its velocity, less that on the closed orbit there; nothing if there is none."""
    radius, speed = np.linalg.norm(point.state.reshape(2, 3), axis=1)
    orbit = speed_on_orbit(mass_of(stop.body) / radius, radius, stop.apoapsis)
    return np.nan_to_num(1.0 - orbit / speed) * point.state[3:]


def events_of(path: Path) -> list[Event]:
    """In the order of time. Each Δv is in ICRF, and each angle on its body's equator."""
    events, legs = [], path.legs
    for k, (leg, (start, end)) in enumerate(zip(legs, path.ends, strict=True), 1):
        if k == 1 or np.isfinite(start.apoapsis):
            change = _beyond_orbit(start, leg.start)
            events.append(_at_body("departure", k, start, leg.start, change, 1.0))
        if leg.burn.any():
            kind = "deep_space_burn" if path.planned[k - 1] else "correction"
            events.append(_burn(kind, k, leg.meet, leg.burn))
        if np.isfinite(end.apoapsis):
            kind, change = "capture", -_beyond_orbit(end, leg.end)
        elif k < len(legs):
            kind, change = "flyby", (legs[k].start.state - leg.end.state)[3:]
        else:
            kind, change = "entry" if path.enters else "flyby", np.zeros(3)
        events.append(_at_body(kind, k, end, leg.end, change, -1.0))
    return events


def _crossing(path: Path, leg: FlownLeg, point: Point) -> np.datetime64:
    """A whole number of seconds from an end, where the path crosses that body's sphere."""
    sphere = sphere_of(BODIES[NAMES[point.body]])
    low, high = 0, int((leg.meet - point.date) / _SECOND)
    while abs(high - low) > 1:
        seconds = np.rint(np.linspace(low, high, _SAMPLES)).astype(int)
        r = leg.states(path.gravity, point.date + seconds * _SECOND, point.body, high < 0)[:, :3]
        outside = np.linalg.norm(r, axis=1) > sphere
        if outside[0] or not outside.any():
            return point.date if outside[0] else leg.meet
        low, high = seconds[outside.argmax() - 1], seconds[outside.argmax()]
    return point.date + high * _SECOND


def _offset_states(
    path: Path, leg: FlownLeg, date: np.datetime64, centre: int, seconds: np.ndarray
) -> np.ndarray:
    dates = date + np.rint(np.asarray(seconds) * 1e6).astype("timedelta64[us]")
    return leg.states(path.gravity, np.asarray(dates), centre, bool(date >= leg.meet))


def piece(path: Path, k: int, centre: int, first: np.datetime64, last: np.datetime64) -> Flight:
    """Of leg k, from 1."""
    leg = path.legs[k - 1]
    names = [path.ends[0][0].body.name, *(end.body.name for _, end in path.ends)]
    flown = partial(_offset_states, path, leg, first, centre)
    r, v = flown(np.array(0.0)).reshape(2, 3)
    burn = float(np.linalg.norm(leg.burn)) if first == leg.meet else 0.0
    about = NAMES[centre], float(path.gravity.mu[centre]), "ICRF", first, r, v, (1,), last - first
    return Flight(" to ".join(names), *about, leg=k, burn=burn, integrated=flown)


def centre_of(leg: FlownLeg) -> int:
    return EARTH if MOON in (leg.start.body, leg.end.body) else SUN


def pieces_of(path: Path) -> Iterator[Flight]:
    """Each is about one centre, and has no burn."""
    for k, leg in enumerate(path.legs, 1):
        outer = centre_of(leg)
        out, back = (p.date if p.body == outer else _crossing(path, leg, p) for p in leg[:2])
        dates = [leg.start.date, out, leg.meet if leg.burn.any() else out, back, leg.end.date]
        centres = leg.start.body, outer, outer, leg.end.body
        for centre, (first, last) in zip(centres, pairwise(dates), strict=True):
            if first < last:
                yield piece(path, k, centre, first, last)


def forces_text(path: Path) -> list[str]:
    lines = [
        "Integrated under the Sun, Mercury, Venus, Earth, the Moon and the barycentres of",
        "Mars to Pluto, as point masses with the GM values of DE440.",
    ]
    bodies = {planet_of(end.body.name): end.body for ends in path.ends for end in ends}
    replaced = {name: body for name, body in bodies.items() if body.mu != BODIES[name].mu}
    if replaced:
        lines[-1] = lines[-1].removesuffix(".") + ", except as follows."
    for name, body in replaced.items():
        lines.append(f"{name.title()} has the study's GM, {body.mu!r} km**3/s**2.")
    for name in (name for name in bodies if name in WITH_MOONS):
        lines.append(f"States and altitudes at {name.title()} are from its system's barycentre.")
    ends = {end.body.name: end for end in (path.ends[-1][1], path.ends[0][0])}
    for name, (body, pole, _) in reversed(ends.items()) if path.oblate else ():
        if body.j2:
            axis = ", ".join(f"{part:.12f}" for part in pole)
            lines.append(
                f"{name.title()} has J2 {body.j2} for {body.j2_radius} km, about ({axis})."
            )
    return lines


def describe_events(events: Sequence[Event]) -> list[str]:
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
