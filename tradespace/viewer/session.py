"""What the viewer's page can ask of a result. Each answer is plain data."""

import io
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from ruamel.yaml import YAML

from tradespace.bodies.epochs import date_text
from tradespace.engine.layout import OK
from tradespace.errors import StudyError
from tradespace.plots import style
from tradespace.plots.backends import plotly
from tradespace.plots.backends.plotly.looks import Json
from tradespace.plots.backends.plotly.readout import readout
from tradespace.plots.captions import caption_of
from tradespace.plots.describe import describe
from tradespace.plots.figure import Picture, Space
from tradespace.plots.kinds import windows
from tradespace.plots.kinds.scene import describe_cases
from tradespace.plots.request import thinning
from tradespace.plots.request.grids import outputs_in
from tradespace.plots.request.resolve import understand
from tradespace.plots.request.view import Room, View
from tradespace.reports import selection
from tradespace.reports.case import Case
from tradespace.reports.cell import Cell, study_behind
from tradespace.reports.limits import read_limits, tightened
from tradespace.reports.text import with_unit
from tradespace.store.datasets import known_best, lazy, study_of
from tradespace.store.result import Result
from tradespace.study.syntax.spec import PlotKind, PlotSpec, validated
from tradespace.viewer.memo import remembering

_ROOM = Room(cells=160_000, points=50_000, scanned=4_000_000, pointable=True)


class Session:
    """A `plot` is one of a study's `plots`, but that its `at` has each axis's index."""

    def __init__(self, folder: Path, study: Path | None = None) -> None:
        result = Result.open(folder)
        survey = result.survey(verify=False)
        self.name, self.complete = folder.resolve().name, survey.summary.complete
        self.dataset = remembering(lazy(result, survey, partial=True))
        self.study = study_behind(self.dataset, study)

    def about(self) -> Json:
        data, best = self.dataset, known_best(self.dataset) or {}
        axes = {str(dim): size for dim, size in data.sizes.items() if size > 1}
        along = {str(n): str(c.dims[0]) for n, c in data.coords.items() if c.ndim == 1}
        along = {dim: dim for dim in axes} | {n: dim for n, dim in along.items() if dim in axes}
        kinds = [*["map"] * (len(axes) > 1), *["lines", "scatter", "histogram"] * bool(axes)]
        return {
            "name": self.name,
            "caption": caption_of(data),
            "complete": self.complete,
            "axes": [[dim, size, best.get(dim, size // 2)] for dim, size in axes.items()],
            "along": list(along.items()),
            "outputs": [name for name in outputs_in(data) if name != "feasible"],
            "quantities": [name for name in selection.quantities_in(data) if name != "feasible"],
            "names": [
                n for n, array in data.variables.items() if array.dtype.kind == "O" and array.ndim
            ],
            "limited": [
                c[0] for c in study_of(data).get("constraints", ()) if c[0] in data.variables
            ],
            "kinds": kinds + ["launch_window"] * (bool(axes) and windows.launches(data)),
            "window": windows.dims_of(data),
            "start": self._usual() if axes else None,
        }

    def _usual(self) -> Json:
        """The plot that `tradespace plot` would draw."""
        try:
            view = understand(self.dataset, PlotSpec())
        except StudyError:
            return {}
        kind = "map" if view.kind in ("porkchop", "feasibility") else view.kind
        y, color = (view.value, view.y) if kind == "lines" else (view.y, view.value)
        color = None if color == y or kind == "histogram" else color
        overlay = next((name for name, _ in view.overlay), None)
        return {"kind": kind, "x": view.x, "y": y, "color": color, "overlay": overlay}

    def _written(self, plot: Mapping[str, Any]) -> Json:
        """As a study would have it."""
        at = {}
        for dim, k in validated(PlotSpec, plot).at.items():
            if not (isinstance(k, int) and 0 <= k < self.dataset.sizes.get(dim, 0)):
                raise StudyError(f"this result has no such place on {dim}. Reload the page.")
            at[dim] = _plain(self.dataset[dim].values[k])
        return {key: value for key, value in {**plot, "at": at}.items() if value}

    def _view(self, plot: Mapping[str, Any]) -> View:
        return understand(self.dataset, validated(PlotSpec, self._written(plot)), self.study)

    def picture(self, plot: Mapping[str, Any]) -> Picture:
        return describe(self._view(plot).load(Room()))

    def figure(self, plot: Mapping[str, Any], watched: list[str]) -> Json:
        """With its YAML, the values of its cuts, and the span of each quantity `watched`."""
        written, view = self._written(plot), self._view(plot).load(_ROOM)
        status = view.data["status"].values
        cut = self.dataset.isel(dict(plot.get("at", {})))
        return {
            "figure": plotly.figure_of(describe(view)),
            "yaml": _yaml(written),
            "counts": [int(np.count_nonzero(status == OK)), status.size],
            "cuts": [
                [dim, with_unit(cut[dim].values, cut[dim].attrs.get("units", ""))]
                for dim in self.dataset.dims
                if dim in cut.coords and dim not in cut.dims
            ],
            "spans": [_span(cut, name) for name in watched],
        }

    def _limited(self, plot: Mapping[str, Any]) -> xr.Dataset:
        constraints = validated(PlotSpec, plot).constraints
        return tightened(self.dataset, read_limits(self.dataset, constraints))

    def _checked(self, number: int) -> int:
        if not 0 <= number < self.dataset["status"].size:
            raise StudyError("this result has no such cell. Reload the page.")
        return number

    def readout(self, plot: Mapping[str, Any], number: int) -> list[Json]:
        return readout(self._limited(plot), np.array([self._checked(number)]))

    def cell(self, plot: Mapping[str, Any], number: int) -> Cell:
        data = self._limited(plot)
        return Cell(
            data.isel(selection.place_of(data, self._checked(number))).compute(), self.study
        )

    def case(self, plot: Mapping[str, Any], number: int) -> Json:
        cell, pictures = self.cell(plot, number), []
        drawers: dict[str, Callable[[Cell], Picture | Space]] = {"At the body": scene_of}
        if "origin" in cell.labels:
            drawers = {"Trajectory": partial(_picture_of, "trajectory"), "Departure": scene_of}
            if "summarize" not in cell.record and len(cell.visited) > 2:
                drawers["Tisserand"] = partial(_picture_of, "tisserand")
        for name, draw in drawers.items():
            try:
                pictures.append({"name": name, "figure": plotly.figure_of(draw(cell))})
            except StudyError as error:
                pictures.append({"name": name, "refusal": f"No picture: {error}"})
        return {"report": "\n".join(cell.report()), "pictures": pictures}


def _picture_of(kind: PlotKind, cell: Cell) -> Picture | Space:
    return describe(understand(cell.data, PlotSpec(kind=kind), cell.study).load(Room()))


def scene_of(cell: Cell) -> Picture | Space:
    case = Case(cell.inputs, {}, cell.status)
    if not case.has_path:
        raise StudyError(f"this cell has no path to fly: it is {cell.status}. Choose another.")
    case = replace(case, outputs=cell.values)
    return describe_cases(cell.model, cell.setting, [case])


def _plain(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        return date_text(value)
    value = value.item() if isinstance(value, np.generic) else value
    return float(f"{value:.14g}") if isinstance(value, float) else value


def _yaml(plot: Json) -> str:
    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.default_flow_style, writer.width, writer.allow_unicode = True, 1 << 20, True
    writer.representer.sort_base_mapping_type_on_output = False
    writer.dump(plot, text)
    return f"plots:\n  - {text.getvalue()}"


def _span(cut: xr.Dataset, written: str) -> Json:
    """Over the feasible cells of the slice. A date is in milliseconds from 1970."""
    name = selection.stored(cut, written, selection.quantities_in(cut), "input or output")
    data = cut[list(dict.fromkeys(["status", name]))]
    data = thinning.sampled(data, int(_ROOM.cells), None)[0]
    values = View("", data.compute(), "", None, name).feasible(name)
    found = {"name": name, "unit": style.unit_of(cut[name]), "dated": style.is_dated(cut[name])}
    if np.isnan(values).all():
        return found
    ends = np.nanpercentile(values, np.linspace(0.0, 100.0, 101))
    steps = style.dates_of(ends).astype(np.int64) if found["dated"] else ends
    return found | {"steps": steps.tolist()}
