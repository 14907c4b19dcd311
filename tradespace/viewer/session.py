"""The queries that the viewer's page makes of a result, independent of HTTP."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from tradespace.analysis import selection
from tradespace.analysis.cell import Cell, resolve_source_study
from tradespace.analysis.limits import filters_optima, looser, read_limits, with_constraints
from tradespace.analysis.ranking import rankable_dim, ranking_of
from tradespace.analysis.windows import window_of_cell, windows_of
from tradespace.engine.layout import OK
from tradespace.errors import StudyError
from tradespace.plots.backends import plotly
from tradespace.plots.backends.plotly.looks import Json
from tradespace.plots.backends.plotly.readout import readout
from tradespace.plots.captions import caption_of
from tradespace.plots.describe import describe
from tradespace.plots.figure import Picture
from tradespace.plots.kinds import sensitivity, windows
from tradespace.plots.request.grids import outputs_in
from tradespace.plots.request.resolve import resolve_view
from tradespace.plots.request.view import SizeLimits, View
from tradespace.plots.zoom import zoomed
from tradespace.store.datasets import known_best, lazy, merit_of, study_of
from tradespace.store.paths import Location
from tradespace.store.result import Result
from tradespace.study.objectives.constraints import Constraint
from tradespace.study.syntax.document import read_study
from tradespace.study.syntax.spec import PlotSpec, validated
from tradespace.viewer.cases import case_of, key_names
from tradespace.viewer.copying import plain, plot_yaml, study_yaml
from tradespace.viewer.memo import with_slice_cache
from tradespace.viewer.sliders import cut_text, span_of

_SIZE_LIMITS = SizeLimits(cells=160_000, points=50_000, scanned=4_000_000, interactive=True)
_MOST_SCANNED, _MOST_RANKED, _MOST_WINDOWS = 1 << 24, 200, 800
_RANKED_FIGURES = 6


class Session:
    """A result that is open in the viewer.

    A `plot` argument is an entry of a study's `plots`, except that its `at` gives an index on each
    axis instead of a value. A cell's `number` is its flat (C-order) index in the result.
    """

    def __init__(self, result: Location | xr.Dataset, study: Any = None) -> None:
        if isinstance(result, xr.Dataset):
            self.name, dataset = str(result.attrs.get("model", "result")), result
        else:
            stored = Result.open(result)
            self.name = result.resolve().name
            dataset = lazy(stored, stored.survey(verify=False), partial=True)
        self.complete = not selection.so_far(dataset)
        self.dataset = with_slice_cache(dataset.transpose(*dataset["status"].dims, ...))
        self.study = resolve_source_study(self.dataset, study)
        self._source = None if study is None else read_study(study)

    def about(self) -> Json:
        """Describe the result for the page's controls: its axes, outputs and kinds of plot."""
        data, best = self.dataset, known_best(self.dataset) or {}
        axes = {str(dim): size for dim, size in data["status"].sizes.items() if size > 1}
        along = {str(n): str(c.dims[0]) for n, c in data.coords.items() if c.ndim == 1}
        along = {dim: dim for dim in axes} | {n: dim for n, dim in along.items() if dim in axes}
        kinds = [*["map"] * (len(axes) > 1), *["lines", "scatter", "histogram"] * bool(axes)]
        kinds += ["launch_window"] * (bool(axes) and windows.launches(data))
        sensitive = list(sensitivity.indices_in(data))
        kinds += ["sensitivity"] * bool(sensitive)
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
            "kinds": kinds,
            "sensitive": sensitive,
            "window": windows.dims_of(data),
            "start": self._default_plot() if kinds else None,
            "merit": merit_of(data),
            "rivals": rankable_dim(data),
            "key": key_names(data),
        }

    def _default_plot(self) -> Json:
        """The plot that `tradespace plot` would draw."""
        try:
            view = resolve_view(self.dataset, PlotSpec())
        except StudyError:
            return {}
        kind = "map" if view.kind in ("porkchop", "feasibility") else view.kind
        y, color = (view.value, view.y) if kind == "lines" else (view.y, view.value)
        color = None if color == y or kind in ("histogram", "sensitivity") else color
        overlay = next((name for name, _ in view.overlay), None)
        return {"kind": kind, "x": view.x, "y": y, "color": color, "overlay": overlay}

    def _as_study_plot(self, plot: Mapping[str, Any]) -> Json:
        """Convert a `plot` to a study's form, with values in `at` and no empty keys."""
        at = {}
        for dim, k in validated(PlotSpec, plot).at.items():
            if not (isinstance(k, int) and 0 <= k < self.dataset.sizes.get(dim, 0)):
                raise StudyError(f"this result has no such place on {dim}. Reload the page.")
            at[dim] = plain(self.dataset[dim].values[k])
        return {key: value for key, value in {**plot, "at": at}.items() if value}

    def _view(self, plot: Mapping[str, Any]) -> View:
        return resolve_view(
            self.dataset, validated(PlotSpec, self._as_study_plot(plot)), self.study
        )

    def picture(self, plot: Mapping[str, Any], zoom: Mapping[str, Any]) -> Picture:
        """The picture to save as an image, with the browser's zoom applied."""
        return zoomed(describe(self._view(plot).load(SizeLimits())), zoom)

    def figure(self, plot: Mapping[str, Any], watched: list[str]) -> Json:
        """The plot's figure, with its YAML, its cell counts and the data for its sliders.

        `watched` names the quantities that have a constraint slider.
        """
        written, view = self._as_study_plot(plot), self._view(plot).load(_SIZE_LIMITS)
        status, limits = view.data["status"].values, self._constraints(plot)
        cut = self.dataset.isel(dict(plot.get("at", {})))
        return {
            "figure": plotly.figure_of(describe(view)),
            "yaml": plot_yaml(written),
            "counts": [int(np.count_nonzero(status == OK)), status.size],
            "pending": int(np.count_nonzero(view.pending)),
            "looser": looser(self.dataset, limits),
            "filtered": view.filtered,
            "windows": self._windows(plot) if view.kind == "launch_window" else None,
            "cuts": [
                [dim, cut_text(self.dataset, cut, str(dim))]
                for dim in self.dataset.dims
                if dim in cut.coords and dim not in cut.dims
            ],
            "spans": [span_of(cut, name, limits) for name in watched],
        }

    def whole_study(self, plot: Mapping[str, Any]) -> Json:
        text, left = study_yaml(self.dataset, self._source, self._as_study_plot(plot))
        return {"yaml": text, "unsearched": left}

    def _windows(self, plot: Mapping[str, Any]) -> Json | None:
        """The table of the launch windows in the plotted slice, under the plot's constraints."""
        table = windows_of(self._constrained(plot).isel(dict(plot.get("at", {}))))
        if table is None:
            return None
        words, rows = table.headings.index("opens"), table.rows[:_MOST_WINDOWS]
        return table._replace(rows=rows, words=words)._asdict() | {"count": len(table.rows)}

    def _constraints(self, plot: Mapping[str, Any]) -> list[Constraint]:
        return read_limits(self.dataset, validated(PlotSpec, plot).constraints)

    def _constrained(self, plot: Mapping[str, Any]) -> xr.Dataset:
        """The result with the plot's constraints applied to its status."""
        return with_constraints(self.dataset, self._constraints(plot))

    def _checked_cell(self, number: int) -> int:
        if not 0 <= number < self.dataset["status"].size:
            raise StudyError("this result has no such cell. Reload the page.")
        return number

    def readout(self, plot: Mapping[str, Any], number: int) -> list[Json]:
        return readout(self._constrained(plot), np.array([self._checked_cell(number)]))

    def cell(self, plot: Mapping[str, Any], number: int) -> Cell:
        data = self._constrained(plot)
        return Cell(
            data.isel(selection.place_of(data, self._checked_cell(number))).compute(), self.study
        )

    def case(self, plot: Mapping[str, Any], number: int) -> Json:
        data = self._constrained(plot)
        window = window_of_cell(data, selection.place_of(data, self._checked_cell(number)))
        return case_of(self.cell(plot, number), window)

    def _cell_json(self, place: Mapping[str, int]) -> Json:
        """A cell's number and its index on each axis, as JSON."""
        status = self.dataset["status"]
        index = [int(place[str(dim)]) for dim in status.dims]
        number = int(np.ravel_multi_index(index, status.shape)) if index else 0
        return {"cell": number, "places": list(zip(map(str, status.dims), index, strict=True))}

    def best(self, plot: Mapping[str, Any]) -> Json:
        """Find the best cell that meets the plot's constraints.

        The whole result is searched, or only the plotted slice if the result is too large to read.
        """
        self._as_study_plot(plot)
        data, cuts = self._constrained(plot), {}
        if data["status"].size > _MOST_SCANNED and known_best(data) is None:
            cuts = dict(plot.get("at", {}))
        if not (place := selection.best_place(data.isel(cuts))):
            raise StudyError(self._why_no_best(self._constraints(plot), bool(cuts)))
        return self._cell_json(place | cuts) | {"whole": not cuts}

    def _why_no_best(self, limits: list[Constraint], in_slice: bool) -> str:
        cell = "no cell" + " of this slice" * in_slice
        within = " within these limits" * bool(limits)
        if not self.complete:
            return (
                f"{cell} computed so far is feasible{within}, but the run is unfinished. Finish "
                "it, and start the viewer again."
            )
        if filters_optima(self.dataset, limits):
            return (
                "no stored optimum meets these limits, but other solutions may. Copy the study "
                "that searches again, and run it."
            )
        fix = "Loosen one." if limits else "Open a cell to see why."
        return f"{cell} is feasible{within}. {fix}"

    def ranking(self, plot: Mapping[str, Any]) -> Json:
        """Rank the result's alternatives, such as sequences, under the plot's constraints."""
        limits = self._constraints(plot)
        first = [*(limit.name for limit in limits), *key_names(self.dataset)[:_RANKED_FIGURES]]
        if (ranked := ranking_of(self._constrained(plot), _MOST_RANKED, first)) is None:
            raise StudyError("this result has no names or designs to rank. Reload the page.")
        cells = [self._cell_json(place) for place in ranked.places]
        return ranked.table._asdict() | {
            "cells": cells,
            "fly": ranked.feasible_count,
            "size": ranked.size,
            "filtered": filters_optima(self.dataset, limits),
        }
