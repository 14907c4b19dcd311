"""The `summarize` reduction, which gives each output's statistics over the feasible cells."""

import math
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np

from tradespace.bodies.epochs import DATE, SECONDS_PER_DAY, to_dates
from tradespace.engine.layout import OK, Variable
from tradespace.engine.reduction import Conclusion, Reduction
from tradespace.engine.statistics.quantiles import BINS
from tradespace.engine.statistics.tallies import Tally
from tradespace.engine.status import (
    COUNTED,
    NONE_FEASIBLE,
    change_name,
    signed_name,
    status_names,
    tallied_name,
)
from tradespace.engine.tiling import Box, Tiling, sides, within
from tradespace.native.runtime.schedule import Arrays
from tradespace.native.tracing.graph import Graph
from tradespace.study.calculation import OUT_OF_RANGE
from tradespace.study.objectives.statistics import FRACTIONS, SENSITIVITY, statistics_of
from tradespace.study.study import Statistics, Study, attributes

_FRACTIONS = dict(zip((COUNTED, OUT_OF_RANGE), FRACTIONS, strict=True))
_MEAN = Statistics((), ("mean",), {})
_BINS_PER_PART = 1 << 22


class Summariser(Reduction):
    """The reduction to statistics.

    A cyclic output, such as an angle or a time of day, is tallied twice: as it is, and signed
    (within half a cycle of zero). The signed tally is used if the values straddle 0° or midnight.
    """

    tile_cells, bytes_per_cell, evaluates_outputs = 1 << 17, 600, False

    def __init__(self, study: Study, graph: Graph, statistics: Statistics) -> None:
        self._statistics, self._cycles = statistics, study.cycles
        self._fractions = [name for name in _FRACTIONS if name in graph.sources]
        # A Sobol index is a share of the variance.
        tallied = replace(
            statistics, wanted=(*statistics.wanted, *["std"] * bool(statistics.sensitive_to))
        )
        self._tallies = {name: Tally(tallied_name(name), tallied) for name in study.outputs}
        self._signed = {name: Tally(signed_name(name), tallied) for name in self._cycles}
        pairs = product(study.outputs, statistics.sensitive_to)
        self._changes = {pair: Tally(change_name(*pair), _MEAN) for pair in pairs}
        self._all_tallies = [
            *self._tallies.values(),
            *self._signed.values(),
            *self._changes.values(),
        ]
        outputs = map(study.quantities.__getitem__, study.outputs)
        self.quantities = statistics_of(outputs, statistics.endings)
        self.quantities |= {
            _FRACTIONS[name]: FRACTIONS[_FRACTIONS[name]] for name in self._fractions
        }
        super().__init__(
            study,
            graph,
            statistics.over,
            [*self._fractions, *(tally.name for tally in self._all_tallies)],
        )
        bins_per_tally = 16 + (min(self.points, 8 * BINS) if statistics.percentiles else 0)
        self.max_rows = max(1, _BINS_PER_PART // (bins_per_tally * max(len(self._all_tallies), 1)))

    @property
    def variables(self) -> dict[str, Variable]:
        return {
            name: Variable(
                self.cell_axes, DATE if q.kind == "date" else np.dtype(float), attributes(q)
            )
            for name, q in self.quantities.items()
        }

    def run(self, cells: Box, points: Box) -> Arrays:
        cells, rows = self._distinct(cells), []
        tiles = Tiling.of(sides(points), self.tile_cells)
        for some_rows in Tiling.of(sides(cells), max(1, self.tile_cells // math.prod(tiles.steps))):
            tile_findings = (
                self._tallied(within(cells, some_rows), within(points, tile)) for tile in tiles
            )
            rows.append(reduce(self.merge, tile_findings))
        findings = {name: np.concatenate([row[name] for row in rows]) for name in self._fractions}
        for tally in self._all_tallies:
            findings |= tally.stacked(rows)
        return findings

    def _tallied(self, cells: Box, points: Box) -> Arrays:
        shape, count = sides(cells + points), math.prod(sides(cells))
        rows = {
            name: np.broadcast_to(values, shape).reshape(count, -1)
            for name, values in self._evaluate(cells + points).items()
        }
        findings = {name: np.count_nonzero(rows[name], axis=1) for name in self._fractions}
        for tally in self._all_tallies:
            findings |= tally.of(rows[tally.name])
        return findings

    def merge(self, first: Arrays, second: Arrays) -> Arrays:
        findings = {name: first[name] + second[name] for name in self._fractions}
        for tally in self._all_tallies:
            findings |= tally.merged(first, second)
        return findings

    def conclude(self, cells: Box, findings: Arrays) -> Conclusion:
        statistics, status = self.statistics_in(cells, findings)
        return Conclusion(status == OK, {}, self.as_stored(statistics), status)

    def as_stored(self, statistics: Arrays) -> Arrays:
        """Convert the statistics that are dates from seconds."""
        dated = (name for name, quantity in self.quantities.items() if quantity.kind == "date")
        return statistics | {name: to_dates(statistics[name]) for name in dated}

    def statistics_in(self, cells: Box, findings: Arrays) -> tuple[Arrays, np.ndarray]:
        """A box's statistics by name, with dates in seconds, and each of its cells' status."""
        repeats = math.prod(self.study.shape[axis] for axis in self.over) // self.points
        arrays = {_FRACTIONS[name]: findings[name] / self.points for name in self._fractions}
        for name, tally in self._tallies.items():
            values = tally.values(findings, repeats)
            if name in self._signed:
                signed, (phase, length) = (
                    self._signed[name].values(findings, repeats),
                    self._cycles[name],
                )
                values = _resolve_wraparound(values, signed, length, wraps=phase == name)
            for drawn in self._statistics.sensitive_to:
                change = self._changes[name, drawn].values(findings, repeats)["mean"]
                variance = np.where(values["std"] > 0.0, np.square(values["std"]), np.nan)
                values[f"{SENSITIVITY}_{drawn}"] = change / variance
            if "std" in values and self.study.quantities[name].kind == "date":
                values["std"] = values["std"] / SECONDS_PER_DAY
            arrays |= {f"{name}_{ending}": values[ending] for ending in self._statistics.endings}
        codes = status_names(self.study)
        status = np.where(findings[COUNTED] > 0, OK, codes.index(NONE_FEASIBLE))
        for bound in self._statistics.constraints:
            (low, high), values_of_cells = bound.allowed, arrays[bound.name]
            broken = (status == OK) & ~((low <= values_of_cells) & (values_of_cells <= high))
            status[broken] = codes.index(f"violates_{bound.name}")
        shape = sides(self._distinct(cells))
        return {n: values.reshape(shape) for n, values in arrays.items()}, status.reshape(shape)


def _resolve_wraparound(plain: Arrays, signed: Arrays, length: float, wraps: bool) -> Arrays:
    """Use the signed statistics where the values straddle zero and span less than half a cycle.

    If `wraps`, those statistics are mapped back into [0, length).
    """
    spreads = plain["max"] - plain["min"], signed["max"] - signed["min"]
    straddles = (spreads[0] > 0.5 * length) & (spreads[1] < 0.5 * length)
    signed = {name: v % length % length if wraps else v for name, v in signed.items()}
    return {name: np.where(straddles, signed[name], plain[name]) for name in plain}
