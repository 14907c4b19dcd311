"""The objective, columns and formatting of the launch-period and opportunity tables."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from tradespace.analysis.selection import statuses_of, stored
from tradespace.errors import StudyError, note
from tradespace.formatting import Table, clock_text, table, unit_text, value_text
from tradespace.models.sequences import CHOICE, is_missing
from tradespace.store import export, files
from tradespace.store.datasets import merit_of, study_of
from tradespace.store.paths import Location
from tradespace.study.study import is_integrated_in, model_in, searched_axes

COLUMNS = (
    *("c3", "rla", "dla", "arrival_v_inf", "departure_dv", "arrival_dv", "total_dv"),
    *("launch_mass", "delivered_mass", "arrival_right_ascension", "arrival_declination"),
)


def burn_columns(dataset: xr.Dataset) -> list[str]:
    """The extra columns of a table, among the variables that the result holds.

    They are each deep-space burn's Δv and date, an integrated path's departure RAAN and correction
    Δv, a budget's total masses, an engine's propellant and time, the light at a landing, eclipses,
    and navigation's Δv and biased launch targets. A cislunar model adds its planes, its entry
    point or amplitudes, and whatever the study constrains.
    """
    more = "|departure_raan|correction_dv" * is_integrated_in(study_of(dataset))
    more += "|propellant_mass|final_mass" * ("budget" in study_of(dataset))
    more += "|tcm_dv99|bias_dv|biased_(c3|rla|dla)" * ("navigation" in study_of(dataset))
    more += "|engine_propellant|thrust_time" * ("engine" in study_of(dataset))
    more += "|(sun|earth)_elevation|local_solar_time" * (
        "landing_latitude" in str(study_of(dataset))
    )
    more += "|shadow_time|longest_shadow|flyby_dv|insertion_dv" * is_integrated_in(
        study_of(dataset)
    )
    if (model := model_in(study_of(dataset))) and model.route:
        more += "|opportunity|return_plane|entry_(latitude|longitude)|[yz]_amplitude"
        more += "".join(f"|{name}" for name, *_ in study_of(dataset).get("constraints", ()))
    return [
        str(n)
        for n in dataset.data_vars
        if re.fullmatch(rf"(second_)?dsm_(dv|date)(_\d+)?{more}", str(n))
    ]


def drop_empty_leg_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns of leg options that none of the table's tours uses."""
    choices = (name for name in frame if CHOICE.fullmatch(str(name)))
    return frame.drop(columns=[name for name in choices if all(map(is_missing, frame[name]))])


def objective_of(
    dataset: xr.Dataset, minimize: str | None, maximize: str | None
) -> tuple[str, bool]:
    """The objective's name, and whether it is maximised. It defaults to the result's own merit."""
    statuses_of(dataset)
    record = study_of(dataset)
    for key, holds in (("pareto", "a front's designs"), ("summarize", "statistics")):
        if key in record and "departure" not in dataset.dims:
            raise StudyError(
                f"this result holds only {holds}, and not each departure's transfers. Run the "
                f"study again without `{key}`."
            )
    if "departure" in record.get("reduce", {}).get("over", ()):
        raise StudyError(
            "this result was reduced over `departure`, so it holds only the best day. For a "
            "`departure` axis, run the study again with that left out of `over`."
        )
    if minimize and maximize:
        raise StudyError("give one of minimize and maximize, not both.")
    chosen = minimize or maximize
    if not (merit := (chosen, bool(maximize)) if chosen else merit_of(dataset)):
        raise StudyError("this result has no objective. Name an output with minimize or maximize.")
    numeric = [name for name, array in dataset.variables.items() if array.dtype.kind == "f"]
    name = stored(dataset, merit[0], numeric, "output")
    sense = "maximize" if merit[1] else "minimize"
    if (cause := reduction_caveat(dataset)) and record["reduce"].get(sense) != name:
        note(
            f"{cause}, and {name} is compared only among those. A better {name} may have been "
            f"dropped: run the study again with `{sense}: {name}`, or without `reduce`."
        )
    return name, merit[1]


def reduction_caveat(dataset: xr.Dataset) -> str:
    """A sentence that says that `reduce` left one transfer for each day, or empty if it did not."""
    if not (search := study_of(dataset).get("reduce")):
        return ""
    best = f"least {search['minimize']}" if "minimize" in search else f"most {search['maximize']}"
    over = ", ".join(searched_axes(study_of(dataset)))
    return (
        f"The result is already reduced over {over}, so each day keeps only its transfer of {best}"
    )


def table_attrs(
    grid: xr.Dataset, frame: pd.DataFrame, objective: str, maximizing: bool
) -> dict[str, Any]:
    """The `attrs` of a table: its objective, the direction of that, and its columns' units."""
    present = (name for name in (*frame, objective) if name in grid.variables)
    units = {name: grid[name].attrs.get("units", "") for name in present}
    return {"objective": objective, "maximize": maximizing, "units": units}


def launch_days(frame: pd.DataFrame) -> np.ndarray:
    """The days of a launch period's table: those of lift-off from a site, or else of departure."""
    return frame["day" if "day" in frame else "departure"].to_numpy()


def table_of(frame: pd.DataFrame) -> Table:
    units = frame.attrs["units"]
    columns = (
        [_cell(v, str(name), units.get(name)) for v in values.to_numpy()]
        for name, values in frame.items()
    )
    rows, shown = [*zip(*columns, strict=True)], units | {"liftoff_time": "UTC"}
    return Table([*map(str, frame)], [unit_text(shown.get(name, "")) for name in frame], rows, 0)


def as_table(frame: pd.DataFrame) -> list[str]:
    formatted = table_of(frame)
    return table(
        [formatted.headings, formatted.units, *formatted.rows], ">" * len(formatted.headings), ""
    )


def _cell(value: Any, name: str, unit: str | None) -> str:
    if not isinstance(value, np.floating) or name in ("opportunity", "return_plane", "point"):
        return value_text(value)
    if name == "liftoff_time":
        return clock_text(float(value))
    if name.startswith("time_to_"):
        return f"{value:.3f}"
    return f"{value:.{1 if unit in ('kg', 'd') else 4}f}"


def write_csv(frame: pd.DataFrame, path: Location) -> None:
    """Write a table as CSV. Its columns have the names of inputs, so it can serve as `cases`."""
    targets = pa.Table.from_pandas(frame, preserve_index=False)
    with files.atomically(path) as draft, draft.open("wb") as file:
        export.write_csv(file, targets, header=True, whole_days=export.at_midnight(targets))
