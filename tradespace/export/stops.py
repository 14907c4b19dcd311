"""Lists a transfer's encounters with bodies: their dates, positions and burns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tradespace.analysis.cell import Cell
from tradespace.export.flight import Flight


class Stop(NamedTuple):
    """An encounter of a transfer with a body.

    `number` is that of the leg that ends there, as in the outputs' names, and 0 at the first
    departure. `r` is in km in ICRF. `facts` maps a display name to an output's value and unit.
    """

    number: int
    body: str
    event: str
    date: np.datetime64
    r: np.ndarray
    facts: dict[str, tuple[float, str]]


def span_of(flight: Flight) -> tuple[float, float]:
    """A transfer's two ends, in seconds from its epoch."""
    assert flight.duration is not None
    seconds = flight.duration / np.timedelta64(1, "s")
    return (0.0, seconds) if 1 in flight.senses else (-seconds, 0.0)


def stops_of(cell: Cell, flights: Sequence[Flight]) -> list[Stop]:
    """List a transfer's departure, flybys, stays and arrival, in order."""
    outputs, stops = cell.as_case().outputs, []

    def add(k: int, end: int, event: str, **names: str) -> None:
        """Add the stop at the start (0) or the end (1) of leg k, counted from 0."""
        flight = [arc for arc in flights if arc.leg == k + 1][-end]
        seconds = span_of(flight)[end]
        facts = {
            word.replace("dv", "Δv").replace("v_inf", "v∞"): (
                float(outputs[name]),
                cell.model.quantities[name].unit,
            )
            for word, name in names.items()
            if name in outputs and outputs[name] == outputs[name]
        }
        date = flight.epoch + np.timedelta64(round(seconds * 1e6), "us")
        r = flight.states(seconds)[:3]
        stops.append(Stop(k + end, cell.visited[k + end], event, date, r, facts))

    add(0, 0, "departure", C3="c3", dv="departure_dv")
    for k in range(1, flights[-1].leg):
        if f"stay_{k}" in cell.inputs:
            add(k - 1, 1, "capture", v_inf=f"v_inf_in_{k}", dv=f"arrival_dv_{k}")
            add(k, 0, "departure", v_inf=f"v_inf_out_{k}", dv=f"departure_dv_{k}")
        else:
            add(k - 1, 1, "flyby", altitude=f"altitude_{k}", dv=f"powered_dv_{k}")
    mode = str(cell.inputs.get("arrival_mode", "arrival"))
    add(flights[-1].leg - 1, 1, mode, v_inf="arrival_v_inf", dv="arrival_dv")
    return stops
