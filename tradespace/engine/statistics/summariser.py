"""`summarize`: each output's statistics over the feasible cells."""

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

_SHARES = {
    COUNTED: ("feasible_fraction", "feasible share of the cells"),
    OUT_OF_RANGE: ("out_of_range_fraction", "share of the cells with a draw out of range"),
}
_WORDS = {"std": "standard deviation of", "min": "least", "max": "greatest", "mean": "mean"}
_BINS_IN_A_PART = 1 << 22


class Summariser(Reduction):
    """An angle or a time of day is tallied twice, the second time signed, in case it lies about
    0° or midnight."""

    tile_cells, bytes_a_cell, evaluates_outputs = 1 << 17, 600, False

    def __init__(self, study: Study, graph: Graph, statistics: Statistics) -> None:
        self._statistics, self._cycles = statistics, study.cycles
        self._shares = [name for name in _SHARES if name in graph.sources]
        self._tallies = {name: Tally(tallied_name(name), statistics) for name in study.outputs}
        self._signed = {name: Tally(signed_name(name), statistics) for name in self._cycles}
        self._all = [*self._tallies.values(), *self._signed.values()]
        super().__init__(
            study, graph, statistics.over, [*self._shares, *(tally.name for tally in self._all)]
        )
        each = 16 + (min(self.points, 8 * BINS) if statistics.percentiles else 0)
        self.most_rows = max(1, _BINS_IN_A_PART // (each * max(len(self._all), 1)))

    @property
    def variables(self) -> dict[str, Variable]:
        found = {}
        for name in self.study.outputs:
            quantity = self.study.quantities[name]
            for statistic in self._statistics.wanted:
                words = f"{_WORDS.get(statistic, f'{statistic} of')} {quantity.description}"
                shown = quantity.but(description=words)
                if shown.kind == "date" and statistic == "std":
                    shown = shown.but(kind="number", unit="d")
                dtype = DATE if shown.kind == "date" else np.dtype(float)
                found[f"{name}_{statistic}"] = Variable(self.cell_axes, dtype, attributes(shown))
        return found | {_SHARES[n][0]: self._variable(_SHARES[n][1]) for n in self._shares}

    def run(self, cells: Box, points: Box) -> Arrays:
        cells, rows = self._distinct(cells), []
        tiles = Tiling.of(sides(points), self.tile_cells)
        for some in Tiling.of(sides(cells), max(1, self.tile_cells // math.prod(tiles.steps))):
            found = (self._tallied(within(cells, some), within(points, tile)) for tile in tiles)
            rows.append(reduce(self.merge, found))
        findings = {name: np.concatenate([row[name] for row in rows]) for name in self._shares}
        for tally in self._all:
            findings |= tally.stacked(rows)
        return findings

    def _tallied(self, cells: Box, points: Box) -> Arrays:
        shape, count = sides(cells + points), math.prod(sides(cells))
        found = {
            name: np.broadcast_to(values, shape).reshape(count, -1)
            for name, values in self._evaluate(cells + points).items()
        }
        findings = {name: np.count_nonzero(found[name], axis=1) for name in self._shares}
        for tally in self._all:
            findings |= tally.of(found[tally.name])
        return findings

    def merge(self, first: Arrays, second: Arrays) -> Arrays:
        findings = {name: first[name] + second[name] for name in self._shares}
        for tally in self._all:
            findings |= tally.merged(first, second)
        return findings

    def conclude(self, cells: Box, findings: Arrays) -> Conclusion:
        repeats = math.prod(self.study.shape[axis] for axis in self.over) // self.points
        arrays = {_SHARES[name][0]: findings[name] / self.points for name in self._shares}
        for name, tally in self._tallies.items():
            values = tally.values(findings, repeats)
            if name in self._signed:
                signed, (phase, length) = (
                    self._signed[name].values(findings, repeats),
                    self._cycles[name],
                )
                values = _about_zero(values, signed, length, wraps=phase == name)
            for statistic in self._statistics.wanted:
                found = values[statistic]
                if self.study.quantities[name].kind == "date":
                    found = found / SECONDS_PER_DAY if statistic == "std" else to_dates(found)
                arrays[f"{name}_{statistic}"] = found
        shape = sides(self._distinct(cells))
        arrays = {name: values.reshape(shape) for name, values in arrays.items()}
        return Conclusion(findings[COUNTED].reshape(shape) > 0, {}, arrays)


def _about_zero(plain: Arrays, signed: Arrays, length: float, wraps: bool) -> Arrays:
    """The signed statistics, for values in a half cycle that holds its start."""
    spreads = plain["max"] - plain["min"], signed["max"] - signed["min"]
    straddles = (spreads[0] > 0.5 * length) & (spreads[1] < 0.5 * length)
    signed = {name: v % length % length if wraps else v for name, v in signed.items()}
    return {name: np.where(straddles, signed[name], plain[name]) for name in plain}
