"""The `refine` option of `reduce`: a continuous local optimisation from each best grid point."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from tradespace.engine.optimise import ellipsoids
from tradespace.engine.status import FLAGGED, OBJECTIVE
from tradespace.engine.tiling import cut, whole
from tradespace.native.equations import Vector, equation
from tradespace.native.runtime.schedule import Arrays, Schedule
from tradespace.native.tracing.graph import Graph
from tradespace.native.tracing.recorder import Symbol, trace
from tradespace.numerics.elementary import at_least, at_most, nearest_integer
from tradespace.study.axes.distributions import SAMPLE
from tradespace.study.study import Study

_BY_CELL, _BY_POINT = frozenset([1]), frozenset([0, 1])
# Each refined input has these values in each cell; `_input_at` defines them.
_RANGE_FIELDS = ("point", "start", "step", "low", "high")


@equation("input")
def _input_at(
    point: float, start: float, step: float, low: float, high: float, axis: Vector
) -> float:
    """The value of an input at `point` grid steps from `start`, clamped to its axis.

    `low` and `high` are the ends of the axis, in steps from `start`. `axis` holds its least value,
    its greatest value, and a flag for dates. Dates are rounded to the microsecond, as the result
    will store them.
    """
    value, (least, greatest, dated) = start + point * step, axis
    value = nearest_integer(value * 1e6) / 1e6 if dated and point != 0.0 else value
    value = at_most(at_least(value, least), greatest)
    return greatest if point >= high else least if point <= low else value


@equation("excess")
def _violation(value: float, low: float, high: float, slack: float) -> float:
    """The distance of a value outside [low, high], less `slack`. It is negative inside."""
    value = at_most(at_least(value, -1e300), 1e300)
    return at_least(low - value, value - high) - slack


@equation("flagged", "excess")
def _margin_as_constraint(flagged: float, margin: float) -> tuple[float, float]:
    """Turn a status that has a continuous margin into a constraint that the optimiser can follow.

    Returns the status flag, cleared where the margin is negative, and the constraint's violation.
    """
    return 0.0 if margin < 0.0 else flagged, -at_most(margin, 1e300)


class Refinement:
    """Optimises the inputs named in `ranges` continuously, by the ellipsoid method.

    The variables are offsets from each cell's best grid point, in units of the local grid step.
    """

    def __init__(self, study: Study, graph: Graph, ranges: Collection[str]) -> None:
        self._study = study
        self._values = {name: np.sort(study.inputs[name].values, axis=None) for name in ranges}
        self._slacks = [f"slack {k}" for k in range(len(study.constraints))]
        range_inputs = [f"{part} {name}" for name in ranges for part in _RANGE_FIELDS]
        axes = {n: _BY_CELL if field.axes else frozenset() for n, field in study.inputs.items()}
        axes |= dict.fromkeys((SAMPLE, *self._slacks, *range_inputs), _BY_CELL)
        axes |= {f"point {name}": _BY_POINT for name in ranges}
        probing = trace(self._probe_outputs, [*self._slacks, *range_inputs], after=graph)
        self._probes = [name for name in probing.sources if name not in ranges]
        probing = probing.with_feedback(ranges)
        self.schedule = Schedule(probing, axes, dict.fromkeys(self._probes, np.float64))
        self._inputs = Schedule(probing, axes, dict.fromkeys(ranges, np.float64))

    def _probe_outputs(self, values: dict[str, Any]) -> dict[str, Any]:
        """Trace the objective, status flag, constraint violations and refined inputs."""
        study, flagged, excesses = self._study, values[FLAGGED], []
        for bound, slack in zip(study.constraints, self._slacks, strict=True):
            value: Any = Symbol(study.graph.sources[bound.name])
            excesses.append(_violation(value, bound.low, bound.high, values[slack]))
        for margin in study.graph.trajectory.margins if study.graph.trajectory else ():
            flagged, excess = _margin_as_constraint(flagged, margin)
            excesses.append(excess)
        results = {OBJECTIVE: values[OBJECTIVE], FLAGGED: flagged}
        results |= {f"excess {k}": excess for k, excess in enumerate(excesses)}
        for name, axis in self._values.items():
            ends = axis[0], axis[-1], float(study.quantities[name].kind == "date")
            point, start, step, low, high = (values[f"{part} {name}"] for part in _RANGE_FIELDS)
            results[name] = _input_at(point, start, step, low, high, ends)
        return results

    def polish(self, given: Arrays, found: np.ndarray) -> Arrays:
        """The refined inputs, starting from those `given` at the best grid points.

        Each cell in the mask `found` is optimised independently, and the other cells keep their
        values.
        """
        shape = found.shape

        def by_cell(values: np.ndarray) -> np.ndarray:
            """Flatten to the found cells. An axis that the search ignores is read at index 0."""
            return np.broadcast_to(cut(values, whole(shape)), shape)[found][None]

        polished = {name: np.array(np.broadcast_to(given[name], shape)) for name in self._values}
        cells = {name: by_cell(v) if v.size > 1 else v.reshape(1, 1) for name, v in given.items()}
        for name, axis in self._values.items():
            start, step = by_cell(given[name]), _step_at(axis, by_cell(given[name]))
            range_inputs = start, step, (axis[0] - start) / step, (axis[-1] - start) / step
            cells |= zip(
                (f"{part} {name}" for part in _RANGE_FIELDS[1:]), range_inputs, strict=True
            )
        for name, best in (
            self._optimised_inputs(cells, int(found.sum())).items() if found.any() else ()
        ):
            polished[name][found] = best[0]
        return polished

    def _optimised_inputs(self, cells: Arrays, count: int) -> Arrays:
        def given_at(rows: np.ndarray, points: np.ndarray) -> Arrays:
            selected = {name: v[:, rows] if v.size > 1 else v for name, v in cells.items()}
            return selected | {
                f"point {name}": coordinate
                for name, coordinate in zip(self._values, points, strict=True)
            }

        def prober(rows: np.ndarray, points: np.ndarray) -> Callable[[], np.ndarray]:
            probed = np.empty((len(self._probes), *points.shape[1:]))
            results = dict(zip(self._probes, probed, strict=True))
            run = self.schedule.repeatable(given_at(rows, points), 0, points.shape[1:], results)

            def probe() -> np.ndarray:
                run()
                return probed

            return probe

        # A starting point may be just past a constraint's bound, by rounding. The slack allows that
        # much violation, and no more.
        all_rows, origins = np.arange(count), np.zeros((len(self._values), 1, count))
        cells |= dict.fromkeys(self._slacks, np.zeros((1, 1)))
        cells |= zip(self._slacks, np.fmax(prober(all_rows, origins)()[2:], 0.0), strict=False)
        low, high = (
            np.vstack([cells[f"{end} {n}"] for n in self._values]).T for end in ("low", "high")
        )
        best = ellipsoids.minimise(prober, low, high)
        return self._inputs.evaluate(given_at(all_rows, best.T[:, None]), (1, count), 1)


def _step_at(axis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The larger of the two grid spacings on either side of each value."""
    spacings, place = np.diff(axis, prepend=axis[0], append=axis[-1]), np.searchsorted(axis, values)
    return np.maximum(spacings[place], spacings[place + 1])
