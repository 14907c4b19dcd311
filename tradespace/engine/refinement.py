"""`refine`: each cell's best point, polished between the values of the searched ranges."""

from collections.abc import Collection

import numpy as np

from tradespace.engine import ellipsoids
from tradespace.engine.tiling import cut, whole
from tradespace.engine.verdicts import FLAGGED, OBJECTIVE, bounded_name
from tradespace.native.graph import Graph
from tradespace.native.schedule import Arrays, Schedule
from tradespace.native.tracing import source_of
from tradespace.study.distributions import SAMPLE
from tradespace.study.study import Study


class Refinement:
    def __init__(self, study: Study, graph: Graph, ranges: Collection[str]) -> None:
        self._study = study
        self._values = {name: np.sort(study.inputs[name].values, axis=None) for name in ranges}
        by_cell, by_point = frozenset([0]), frozenset([0, 1])
        axes = {n: by_cell if field.axes else frozenset() for n, field in study.inputs.items()}
        axes |= {SAMPLE: by_cell} | dict.fromkeys(ranges, by_point)
        self._margins = list(map(source_of, route.margins)) if (route := study.graph.route) else []
        wanted = (
            OBJECTIVE,
            FLAGGED,
            *self._margins,
            *(bounded_name(c.name) for c in study.constraints),
        )
        self.schedule = Schedule(
            graph.showing(self._margins), axes, dict.fromkeys(wanted, np.float64)
        )

    def polish(self, given: Arrays, found: np.ndarray) -> Arrays:
        """The ranges' inputs, from those at the grid's best points. Each cell goes its own way."""
        shape = found.shape

        def column(values: np.ndarray) -> np.ndarray:
            """An input that varies along an axis that the search ignores is taken at its first."""
            first = cut(values, whole(shape))
            return np.broadcast_to(first, shape)[found][:, None]

        columns = {name: column(v) if v.size > 1 else v.reshape(1, 1) for name, v in given.items()}
        starts = np.hstack([column(given[name]) for name in self._values])
        polished = {name: np.array(np.broadcast_to(given[name], shape)) for name in self._values}
        if found.any():
            for name, best in zip(polished, self._polished(columns, starts).T, strict=True):
                polished[name][found] = best
        return polished

    def _polished(self, columns: Arrays, starts: np.ndarray) -> np.ndarray:
        """It is searched in units of the grid's step, from each start."""
        axes, quantities = list(self._values.values()), self._study.quantities
        steps = np.column_stack(
            [_step_at(axis, at) for axis, at in zip(axes, starts.T, strict=True)]
        )
        least, greatest = (np.array([axis[end] for axis in axes]) for end in (0, -1))
        low, high = (least - starts) / steps, (greatest - starts) / steps
        dated = np.array([quantities[name].kind == "date" for name in self._values])

        def inputs(cells: np.ndarray, points: np.ndarray) -> np.ndarray:
            values = starts[cells, None] + points * steps[cells, None]
            if dated.any():  # to the microsecond, as the result will show them
                values = np.where(dated & (points != 0.0), np.rint(values * 1e6) / 1e6, values)
            values = np.where(points <= low[cells, None], least, values)
            return np.where(points >= high[cells, None], greatest, values.clip(least, greatest))

        def evaluate(cells: np.ndarray, points: np.ndarray) -> Arrays:
            given = {
                n: values[cells] if len(values) > 1 else values for n, values in columns.items()
            }
            given |= zip(
                self._values, np.moveaxis(inputs(cells, points), -1, 0).copy(), strict=True
            )
            shape = points.shape[:2]
            return {
                name: np.broadcast_to(values, shape)
                for name, values in self.schedule.evaluate(given, shape, 1).items()
            }

        def excesses(found: Arrays) -> list[np.ndarray]:
            return [
                np.maximum(bound.low - values, values - bound.high)
                for bound in self._study.constraints
                for values in [np.clip(found[bounded_name(bound.name)], -1e300, 1e300)]
            ]

        # Only a start that rounding has put past a bound may stay so far past it.
        at_starts = excesses(evaluate(np.arange(len(starts)), 0.0 * starts[:, None]))
        slacks = [np.where(excess > 0.0, excess, 0.0) for excess in at_starts]

        def probe(cells: np.ndarray, points: np.ndarray) -> ellipsoids.Probed:
            found = evaluate(cells, points)
            excess = [
                each - slack[cells] for each, slack in zip(excesses(found), slacks, strict=True)
            ]
            flagged = found[FLAGGED] != 0.0
            for margin in (found[name] for name in self._margins):  # these can be ridden
                excess.append(-np.minimum(margin, 1e300))
                flagged &= ~(margin < 0.0)
            return ellipsoids.Probed(found[OBJECTIVE], excess, flagged)

        best = ellipsoids.minimise(probe, low, high)
        return inputs(np.arange(len(starts)), best[:, None])[:, 0]


def _step_at(axis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The wider of the gaps on either side."""
    gaps, place = np.diff(axis, prepend=axis[0], append=axis[-1]), np.searchsorted(axis, values)
    return np.maximum(gaps[place], gaps[place + 1])
