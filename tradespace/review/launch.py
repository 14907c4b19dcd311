"""The review page's sections on a launch from a site: its place, daily targets and windows."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from tradespace.analysis.selection import fixed_inputs
from tradespace.analysis.windows import WINDOWS_CAPTION, windows_of
from tradespace.bodies.earth import SITES
from tradespace.formatting import Table, unit_text, value_text
from tradespace.plots.style import proper
from tradespace.review.markup import Markup, aside, prose, table, tag
from tradespace.review.subject import Subject
from tradespace.study.study import model_in

_TARGETS = ("c3", "v_inf", "rla", "dla", "v_inf_x", "v_inf_y", "v_inf_z")
_MOST_DAYS = 400


def _values_of(data: xr.Dataset, name: str) -> np.ndarray | None:
    """An input's values, whether it is fixed, swept or a column of the cases."""
    if name in data.coords:
        return np.atleast_1d(data[name].values)
    return np.array([fixed[name]]) if name in (fixed := fixed_inputs(data)) else None


def _site_sentences(data: xr.Dataset) -> Iterator[str]:
    def place(latitude: float, longitude: float) -> str:
        east = (longitude + 180.0) % 360.0 - 180.0
        north_south, east_west = "NS"[bool(latitude < 0.0)], "EW"[bool(east < 0.0)]
        return f"{abs(latitude):g}° {north_south} (geodetic), {abs(east):g}° {east_west}"

    names, latitude, longitude = (_values_of(data, n) for n in ("site", "latitude", "longitude"))
    for name in dict.fromkeys(() if names is None else names.tolist()):
        yield f"{proper(name).title()} is at {place(*SITES[name])}."
    if latitude is not None and longitude is not None and latitude.size == longitude.size == 1:
        yield f"The site is at {place(latitude[0], longitude[0])}."


def site_and_targets(subject: Subject) -> list[Markup]:
    """The section that gives the site's coordinates, and each day's C3, RLA and DLA."""
    data, model = subject.data, model_in(subject.record)
    if model is None or model.is_own or "site" not in model.input_by_name:
        return []
    content = [prose(text) for text in _site_sentences(data)]
    if (days := _values_of(data, "day")) is None:
        return content
    along = data["day"].dims if "day" in data.coords else ()
    columns = {
        name: np.broadcast_to(values, days.shape)
        for name in _TARGETS
        if (values := _values_of(data, name)) is not None
        and (values.size == 1 or data[name].dims == along)
    }
    if not columns:
        return content
    rows = [[*map(value_text, row)] for row in zip(days, *columns.values(), strict=True)]
    units = ["UTC", *(unit_text(model.quantities[name].unit) for name in columns)]
    rest = aside(f"These are the first {_MOST_DAYS} of the {len(rows):,} rows.")
    listed = table(Table(["day", *columns], units, rows[:_MOST_DAYS]))
    return [*content, tag("h3", "Daily targets"), listed, *[rest] * (len(rows) > _MOST_DAYS)]


def windows(subject: Subject) -> list[Markup]:
    found = windows_of(subject.data)
    return [table(found), aside(WINDOWS_CAPTION)] if found and found.rows else []
