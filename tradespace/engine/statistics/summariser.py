"""The `summarize` reduction, which gives each output's statistics over the feasible cells."""

import math
from functools import reduce

import numpy as np

from tradespace.bodies.epochs import DATE, SECONDS_PER_DAY, to_dates
from tradespace.engine.layout import Variable
from tradespace.engine.reduction import Conclusion, Reduction
from tradespace.engine.statistics.quantiles import BINS
from tradespace.engine.statistics.tallies import Tally
from tradespace.engine.status import COUNTED, signed_name, tallied_name
from tradespace.engine.tiling import Box, Tiling, sides, within
from tradespace.native.runtime.schedule import Arrays
from tradespace.native.tracing.graph import Graph
from tradespace.study.calculation import OUT_OF_RANGE
from tradespace.study.study import Statistics, Study, attributes

_FRACTIONS = {
    COUNTED: ("feasible_fraction", "feasible share of the cells"),
    OUT_OF_RANGE: ("out_of_range_fraction", "share of the cells with a draw out of range"),
}
_WORDS = {"std": "standard deviation of", "min": "least", "max": "greatest", "mean": "mean"}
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
        self._tallies = {name: Tally(tallied_name(name), statistics) for name in study.outputs}
        self._signed = {name: Tally(signed_name(name), statistics) for name in self._cycles}
        self._all_tallies = [*self._tallies.values(), *self._signed.values()]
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
        variables = {}
        for name in self.study.outputs:
            quantity = self.study.quantities[name]
            for statistic in self._statistics.wanted:
                description = f"{_WORDS.get(statistic, f'{statistic} of')} {quantity.description}"
                shown = quantity.but(description=description)
                if shown.kind == "date" and statistic == "std":
                    shown = shown.but(kind="number", unit="d")
                dtype = DATE if shown.kind == "date" else np.dtype(float)
                variables[f"{name}_{statistic}"] = Variable(
                    self.cell_axes, dtype, attributes(shown)
                )
        return variables | {
            _FRACTIONS[n][0]: self._variable(_FRACTIONS[n][1]) for n in self._fractions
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
        repeats = math.prod(self.study.shape[axis] for axis in self.over) // self.points
        arrays = {_FRACTIONS[name][0]: findings[name] / self.points for name in self._fractions}
        for name, tally in self._tallies.items():
            values = tally.values(findings, repeats)
            if name in self._signed:
                signed, (phase, length) = (
                    self._signed[name].values(findings, repeats),
                    self._cycles[name],
                )
                values = _resolve_wraparound(values, signed, length, wraps=phase == name)
            for statistic in self._statistics.wanted:
                result = values[statistic]
                if self.study.quantities[name].kind == "date":
                    result = result / SECONDS_PER_DAY if statistic == "std" else to_dates(result)
                arrays[f"{name}_{statistic}"] = result
        shape = sides(self._distinct(cells))
        arrays = {name: values.reshape(shape) for name, values in arrays.items()}
        return Conclusion(findings[COUNTED].reshape(shape) > 0, {}, arrays)


def _resolve_wraparound(plain: Arrays, signed: Arrays, length: float, wraps: bool) -> Arrays:
    """Use the signed statistics where the values straddle zero and span less than half a cycle.

    If `wraps`, those statistics are mapped back into [0, length).
    """
    spreads = plain["max"] - plain["min"], signed["max"] - signed["min"]
    straddles = (spreads[0] > 0.5 * length) & (spreads[1] < 0.5 * length)
    signed = {name: v % length % length if wraps else v for name, v in signed.items()}
    return {name: np.where(straddles, signed[name], plain[name]) for name in plain}
