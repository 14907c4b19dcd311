"""Export the viewer's plot as YAML: an entry of a study's `plots`, or a whole study."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from tradespace.analysis.limits import read_limits, study_bounds
from tradespace.bodies.epochs import date_text, to_dates
from tradespace.errors import StudyError, collecting_notes_silently
from tradespace.export import written
from tradespace.jobs.prepare import prepare
from tradespace.study.syntax.document import Document, from_mapping
from tradespace.study.syntax.spec import PlotSpec, validated

Plot = Mapping[str, Any]


def plain(value: Any) -> Any:
    """Convert a NumPy scalar to a value for YAML: dates to text, and floats to 14 digits."""
    if isinstance(value, np.datetime64):
        return date_text(value)
    value = value.item() if isinstance(value, np.generic) else value
    return float(f"{value:.14g}") if isinstance(value, float) else value


def plot_yaml(plot: Plot) -> str:
    return written.as_yaml({"plots": [dict(plot)]}) + "\n"


def study_yaml(dataset: xr.Dataset, source: Document | None, plot: Plot) -> tuple[str, list[str]]:
    """The YAML of a whole study that reproduces the plot, and the constraints left in the plot.

    Each of the plot's constraints moves into the study's `constraints`. One that a study cannot
    have, such as a bound on a label of its cases, stays with the plot.
    """
    study = {k: v for k, v in written.whole_study(dataset, source).items() if k != "plots"}
    remaining = dict(plot.get("constraints", {}))
    limits = read_limits(dataset, validated(PlotSpec, plot).constraints)
    for key, limit in zip([*remaining], limits, strict=True):
        low, high = study_bounds(dataset, limit.name)
        ends = {"min": max(low, limit.low), "max": min(high, limit.high)}
        bounds = {
            end: plain(to_dates(value)[()] if limit.unit == "date" else value)
            for end, value in ends.items()
            if math.isfinite(value)
        }
        tighter = study | {"constraints": (study.get("constraints") or {}) | {limit.name: bounds}}
        if _is_valid(tighter):
            study = tighter
            del remaining[key]
    plot_entry = {key: value for key, value in {**plot, "constraints": remaining}.items() if value}
    return written.as_yaml(study | {"plots": [plot_entry]}) + "\n", [*remaining]


def _is_valid(study: dict[str, Any]) -> bool:
    """Whether the study passes validation."""
    try:
        with collecting_notes_silently():
            prepare(from_mapping(study))
    except StudyError:
        return False
    return True
