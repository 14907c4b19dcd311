"""The slice of a result that a picture shows, and the limits on how much of it is read."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from tradespace.analysis import selection
from tradespace.analysis.selection import CELL
from tradespace.engine.layout import OK
from tradespace.errors import StudyError
from tradespace.formatting import search_note, value_text
from tradespace.plots import style
from tradespace.plots.figure import Axis
from tradespace.plots.request import thinning
from tradespace.plots.request.levels import Levels
from tradespace.store.datasets import NOT_COMPUTED
from tradespace.study.study import Study

_MAX_HISTOGRAM_CELLS = 10_000_000
# An axis of names keeps its order up to the first count, and labels every name up to the second.
_FEW_NAMES, _MOST_NAMES = 12, 60
_SAMPLED_SLICES, _SAMPLED_CELLS = 64, 400_000  # for a shared colour scale
SINGLE_CELL_KINDS = ("trajectory", "tisserand", "b_plane", "thrust")


class SizeLimits(NamedTuple):
    """Limits on how much data an output medium (image, HTML page or viewer) can take.

    `cells` limits a map or a curve, and `points` a scatter. A thinned porkchop of more than
    `scanned` cells is not searched for its best points. If the medium is `interactive`, each mark
    carries the indices of its cells.
    """

    cells: float = math.inf
    points: int = 500_000
    scanned: float = math.inf
    interactive: bool = False


@dataclass(frozen=True)
class View:
    """A resolved plot request: the slice of a result to draw, and the role of each variable.

    `value` is the variable drawn, and `extra_values` are further outputs drawn as curves against
    the same `x`. `y` is a map's second axis, or the axis of a family of curves. In a scatter, `x`
    and `y` are any quantities, and `value` is the colour, or `y` again if there is none. `over`
    names the hidden axes over which `objective` is optimised. `note` is appended to the caption.
    `whole` is the unsliced result, which cell indices refer to. If `filtered`, the plot's
    constraints reject stored optima that a new search might replace. With a `shared_scale`, a
    loaded view holds a sample of `value` from all `slices`, with a row for each.
    """

    kind: str
    data: xr.Dataset
    x: str
    y: str | None
    value: str
    extra_values: tuple[str, ...] = ()
    overlay: tuple[tuple[str, Levels | None], ...] = ()
    facet: str | None = None
    over: tuple[str, ...] = ()
    objective: str = ""
    note: str = ""
    title: str | None = None
    levels: Levels | None = None
    marks_best: bool = True
    whole: xr.Dataset | None = None
    study: Study | None = None
    filtered: bool = False
    shared_scale: bool = False
    slices: np.ndarray | None = None

    @property
    def failure_label(self) -> str:
        """The legend entry of the cells that are not `ok`."""
        return "no stored optimum within the limits" if self.filtered else "infeasible"

    @property
    def colored(self) -> bool:
        """Whether the plot has a colour scale."""
        if self.kind == "scatter":
            return self.value != self.y and self.data[self.value].dtype.kind not in "OU"
        return self.kind in ("map", "porkchop", "launch_window")

    def load(self, size_limits: SizeLimits) -> "View":
        """Read the slice into memory, thinned to `size_limits` and optimised along `over`."""
        data = self.data
        if not size_limits.interactive or self.kind == "histogram":
            data = data.drop_vars(CELL)
        if self.kind in SINGLE_CELL_KINDS:
            return replace(self, data=selection.best_cell(data, self.objective).load())
        if self.kind == "lpip":
            return self
        if self.kind == "sensitivity":
            # Panels share their labels, so the bars have one order in them all.
            data, names = data.compute(), (self.value, *self.extra_values)
            first, *others = sorted(names, key=lambda name: float(data[name].sum()))
            return replace(self, data=data, value=first, extra_values=tuple(others))
        marks_best = self.kind == "porkchop" and data["status"].size <= size_limits.scanned
        data, thinning_note = self._thinned(data, size_limits, marks_best)
        note = self.note + thinning_note
        if self.over:
            maximize = selection.more_is_better(data, self.objective)
            note += search_note(self.objective, maximize, self.over) + selection.so_far(data)
        if (slices := self._sample_of_slices() if self.shared_scale else None) is not None:
            note += "; one colour scale for all slices"
        loaded = self._reduce_hidden(data).compute()
        view = replace(
            self, data=loaded, note=note, slices=slices, marks_best=marks_best or not thinning_note
        )._ranked()
        if missing := np.count_nonzero(view.pending):
            pending_note = (
                f"; {missing:,} of these {view.pending.size:,} cells are not computed yet"
            )
            return replace(view, note=view.note + pending_note)
        return view

    def _sample_of_slices(self) -> np.ndarray | None:
        """Sample the feasible values in the whole result, with a row for each slice.

        Returns None if there is only one slice, or if the sample has no feasible cell.
        """
        assert self.whole is not None
        shown = [str(dim) for dim in self.data.dims if dim not in self.over]
        names = [name for name in (self.value, self.objective) if name]
        kept = [*shown, *self.over, *selection.dims_of_labels(self.whole, names)]
        data = selection.drop_constant_axes(self.whole, names, kept)
        if not (cut := [str(dim) for dim in data.dims if dim not in self.data.dims]):
            return None
        data = thinning.spread_over(data, cut, _SAMPLED_SLICES)
        count = math.prod(data.sizes[dim] for dim in cut)
        data = thinning.spread_over(data, shown, _SAMPLED_CELLS // count)
        sample = replace(self, data=self._reduce_hidden(data).compute().transpose(*cut, ...))
        values = sample.feasible(self.value).reshape(count, -1)
        return None if np.isnan(values).all() else values

    def _ranked(self) -> "View":
        """Sort a long axis of names by `value`, best first."""
        array = self.data[self.value]
        if self.kind not in ("lines", "map") or array.dtype.kind != "f":
            return self
        axes = (
            self.data[name] for name in (self.x, self.y if self.kind == "map" else None) if name
        )
        if (
            names := next((a for a in axes if a.dtype.kind in "OU" and a.size > _FEW_NAMES), None)
        ) is None:
            return self
        status, dim = self.data["status"], names.dims[0]
        maximize = selection.more_is_better(self.data, self.value)
        scores = selection.scores_of(self.numbers(self.value), status.values, maximize)
        order = (
            status.copy(data=scores)
            .min([d for d in status.dims if d != dim])
            .values.argsort(kind="stable")
        )
        order_note = (
            f"; {names.name} in order of {'greatest' if maximize else 'least'} {self.value}"
        )
        order_note += f", with one in {-(-names.size // _MOST_NAMES)} named" * (
            names.size > _MOST_NAMES
        )
        return replace(self, data=self.data.isel({dim: order}), note=self.note + order_note)

    @property
    def pending(self) -> np.ndarray:
        """Mask of the cells that an unfinished run has yet to compute."""
        statuses, codes = selection.statuses_of(self.data), self.data["status"].values
        return np.asarray(
            codes == (statuses.index(NOT_COMPUTED) if NOT_COMPUTED in statuses else -1)
        )

    def require_feasible_cell(self) -> None:
        """Raise if a loaded view has no feasible cell, unless its kind of plot needs none."""
        codes = (
            None
            if self.kind in ("feasibility", "lpip", *SINGLE_CELL_KINDS)
            else self.data["status"].values
        )
        if codes is not None and not (codes == OK).any():
            commonest = selection.statuses_of(self.data)[np.bincount(codes.ravel()).argmax()]
            raise StudyError(
                f"no cell of this slice is feasible; most are {commonest}. Choose another slice "
                "with `at`, search with `best`, or see why with color: status (--color status)."
            )

    def _thinned(
        self, data: xr.Dataset, size_limits: SizeLimits, marked: bool
    ) -> tuple[xr.Dataset, str]:
        if self.kind in ("scatter", "histogram", "launch_window"):
            hoverable = self.kind == "launch_window" and size_limits.interactive
            most = (
                size_limits.points if self.kind == "scatter" or hoverable else _MAX_HISTOGRAM_CELLS
            )
            return thinning.sampled(data, most, self.facet)
        shown = [dim for name in (self.x, self.y, self.facet) if name for dim in data[name].dims]
        dims = shown[: 1 if self.kind == "lines" else 2]
        cells_per_member = size_limits.cells / math.prod(
            data.sizes[dim] for dim in shown[len(dims) :]
        )
        strides = thinning.strides_for(
            {d: data.sizes[d] for d in dims}, cells_per_member, len(dims) > 1
        )
        best = self.value if marked else None
        return thinning.thinned(data, strides, best, self.facet, self._reduce_hidden)

    def _reduce_hidden(self, data: xr.Dataset) -> xr.Dataset:
        """Reduce the axes in `over` to their best feasible point."""
        if self.over:
            maximize = selection.more_is_better(data, self.objective)
            data = selection.best_over(data, self.over, self.objective, maximize)
        return data

    def numbers(self, name: str) -> np.ndarray:
        """The plot coordinates of a variable, broadcast to the shape of `status`."""
        status = self.data["status"]
        spread = self.data[name].variable.set_dims(dict(status.sizes))
        return style.positions(xr.DataArray(spread))

    def feasible(self, name: str) -> np.ndarray:
        """The same as `numbers`, with NaN where the cell is infeasible or the value not finite."""
        values = self.numbers(name)
        return np.where((self.data["status"].values == OK) & np.isfinite(values), values, np.nan)

    @property
    def cells(self) -> np.ndarray | None:
        """The flat index of each cell in `whole`, or None if the medium is not interactive."""
        return self.numbers(CELL) if CELL in self.data else None

    def part(self, dim: object, k: int) -> "View":
        """The view at index `k` of the axis `dim`."""
        return replace(self, data=self.data.isel({dim: k}))

    def axis_along(self, name: str) -> Axis:
        """The plot axis for one of the grid's axes.

        Names and short runs of integers get one tick each. A wide geometric progression gets a log
        scale.
        """
        array = self.data[name]
        axis, values = self.axis_of(name), np.sort(style.positions(array))
        if array.dtype.kind in "OU" or (array.dtype.kind in "iu" and array.size <= 12):
            pairs = zip(style.positions(array), map(value_text, array.values), strict=True)
            return replace(axis, ticks=dict(list(pairs)[:: -(-array.size // _MOST_NAMES)]))
        if not axis.dates and values.size > 3 and 0 < 20 * values[0] < values[-1]:
            ratios = values[1:] / values[:-1]
            return replace(axis, log=bool(np.allclose(ratios, ratios[0])))
        return axis

    def axis_of(self, name: str) -> Axis:
        return Axis(style.label_of(self.data[name]), dates=style.is_dated(self.data[name]))
