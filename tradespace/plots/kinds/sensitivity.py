"""The bar chart of each drawn input's total Sobol index in one output."""

import numpy as np
import xarray as xr

from tradespace.analysis import selection
from tradespace.errors import StudyError
from tradespace.plots import style
from tradespace.plots.figure import Axis, Boxes, Label, Look, Panel
from tradespace.plots.request.choosing import check_counts, requested_name
from tradespace.plots.request.view import View
from tradespace.store.datasets import study_of
from tradespace.study.objectives.statistics import SENSITIVITY
from tradespace.study.study import merit_in
from tradespace.study.syntax.spec import PlotSpec

_HALF_HEIGHT = 0.35


def indices_in(data: xr.Dataset) -> dict[str, list[str]]:
    """For each output that has Sobol indices, the variables that hold them."""
    found = {
        output: [str(n) for n in data.data_vars if str(n).startswith(f"{output}_{SENSITIVITY}_")]
        for output in study_of(data).get("outputs", ())
    }
    return {output: names for output, names in found.items() if names}


def kind_of(data: xr.Dataset, spec: PlotSpec) -> str | None:
    """Infer "sensitivity" for a result that has indices and no axis to plot along."""
    return SENSITIVITY if data["status"].size == 1 and indices_in(data) else None


def _default_output(data: xr.Dataset, outputs: list[str]) -> str:
    """The output behind the study's objective or the model's merit, or else the first."""
    record = study_of(data)
    merit = merit_in(record, record.get("model", ""), [*outputs, *data.data_vars])
    behind = (name for name in outputs if merit and name in (merit[0], merit[0].rpartition("_")[0]))
    return next(behind, outputs[0])


def sensitivity_view(data: xr.Dataset, spec: PlotSpec) -> View:
    if not (indices := indices_in(data)):
        raise StudyError(
            "this result has no Sobol indices. Add `sensitivity` to the statistics of `summarize`."
        )
    output = requested_name(data, spec, "x", list(indices), "summarised output")
    output = output or _default_output(data, list(indices))
    facet = requested_name(data, spec, "facet", list(data.dims), "axis")
    data = selection.drop_constant_axes(data, indices[output], [facet or ""])
    selection.require_chosen(data, [facet or ""])
    check_counts(data, None, facet)
    first, *others = indices[output]
    title = f"Sensitivity of {output}"
    return View(SENSITIVITY, data, output, None, first, (*others,), facet=facet, title=title)


def sensitivity_panel(view: View) -> Panel:
    names = (view.value, *view.extra_values)
    values = np.array([view.feasible(name).item() for name in names])
    rows = np.arange(len(names), dtype=float)
    lengths, look = np.nan_to_num(values), Look(style.SKY, filled=True)
    bars = Boxes(0.0 * rows, lengths, rows - _HALF_HEIGHT, rows + _HALF_HEIGHT, look)
    labels = [
        Label(length, row, "undefined" if np.isnan(value) else f"{value:.3f}", (1, 0))
        for length, row, value in zip(lengths, rows, values, strict=True)
    ]
    inputs = (name.removeprefix(f"{view.x}_{SENSITIVITY}_") for name in names)
    return Panel(
        Axis("total Sobol index", limits=(0.0, 1.2 * max(1.0, lengths.max()))),
        Axis(ticks=dict(zip(rows, inputs, strict=True)), limits=(-0.6, len(names) - 0.4)),
        [bars, *labels],
        grid=False,
    )
