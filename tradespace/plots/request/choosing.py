"""Check the names in a plot request against a result, and choose defaults for the rest."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from tradespace.analysis.selection import stored
from tradespace.errors import StudyError, at
from tradespace.store.datasets import merit_of, varying_dims
from tradespace.study.syntax.spec import PlotSpec

MAX_CURVES_OR_PANELS = 12  # curves in a family, or panels in a figure


def requested_name(
    data: xr.Dataset, spec: PlotSpec, key: str, choices: Sequence[Any], what: str
) -> str | None:
    """The name that the request gives for `key`, checked against `choices`, or None if unset.

    `what` describes the choices in an error message.
    """
    with at(key):
        if isinstance(written := getattr(spec, key), list):
            raise StudyError("only curves can have several outputs. Give one name.")
        return None if written is None else stored(data, written, choices, what)


def default_value(data: xr.Dataset, outputs: Sequence[str]) -> str:
    """Choose the output to plot when the request names none.

    The Δv penalty is preferred, then the figure of merit, then the first output that varies.
    """
    merit = merit_of(data)
    preferred = [name for name in ("dv_penalty", merit[0] if merit else "") if name in outputs]
    varying_first = sorted(
        outputs, key=lambda n: (n in ("status", "feasible"), not varying_dims(data[n]))
    )
    return [*preferred, *varying_first][0]


def check_counts(data: xr.Dataset, family: str | None, facet: str | None) -> None:
    """Reject a `family` or `facet` axis that would give too many curves or panels to read."""
    for name, what in ((family, "curves"), (facet, "panels")):
        if name and data[name].size > MAX_CURVES_OR_PANELS:
            raise StudyError(
                f"{name} has {data[name].size} values, "
                f"and more than {MAX_CURVES_OR_PANELS} {what} cannot be "
                "read. Make it the y of a map, or fix its value with `at`."
            )
