"""Builds the graph of an explicit tour: solves each stage once for each node and option.

An arc is dropped if it fails its stage's checks, or if a lower bound shows that every path through
it breaks a cap.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tradespace.engine.inputs import pick
from tradespace.engine.tiling import Box, Tiling, sides
from tradespace.native.runtime.schedule import Arrays
from tradespace.search.costs.chain import Chain, Stage, Sum
from tradespace.search.costs.parts import ROUNDING, JointEvaluator, contribution, passes
from tradespace.search.grouping import distinct, minimum_by
from tradespace.search.labelling.pairs import Pairs
from tradespace.study.study import Study

_TILE = 1 << 17
Places = dict[int, np.ndarray]


@dataclass(frozen=True)
class Arcs:
    """The arcs of one stage, sorted by the `node` that each leaves.

    `end_node` is the node of the next stage that each arc reaches. `places` has each arc's place on
    the stage's axes, and `values` has the values of the graph that the search needs later.
    """

    node: np.ndarray
    end_node: np.ndarray
    places: Places
    values: Arrays

    def take(self, rows: np.ndarray) -> "Arcs":
        places = {axis: array[rows] for axis, array in self.places.items()}
        values = {name: array[rows] for name, array in self.values.items()}
        return Arcs(self.node[rows], self.end_node[rows], places, values)

    def ranges_from(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first arc that leaves each of these nodes, and one past the last."""
        edges = np.searchsorted(self.node, np.arange(nodes.max(initial=0) + 2))
        return edges[nodes], edges[nodes + 1]

    def columns(
        self, names: Iterable[str], rows: np.ndarray | slice = slice(None)
    ) -> list[np.ndarray]:
        return [self.values[name][rows] for name in names]


def joint_evaluators(chain: Chain, tables: Sequence[Arcs]) -> list[JointEvaluator]:
    around = zip(chain.joints, tables, tables[1:], strict=False)
    return [JointEvaluator(joint, before.values, after.values) for joint, before, after in around]


def inputs_at(study: Study, stage: Stage, places: Places) -> Arrays:
    """The values, at some places, of the inputs that vary only along a stage's axes."""
    known = {*stage.options, *stage.carried}
    inputs = ((name, field) for name, field in study.inputs.items() if field.axes <= known)
    zero = np.zeros([1] * (len(study.dims) + 1), int)
    return {name: pick(field.values, {-1: zero} | places) for name, field in inputs}


def places_in(box: Box, places: Places, count: int) -> Places:
    """Complete the places of `count` paths, with the box's first on any axis that no stage uses."""
    return {axis: places.get(axis, np.full(count, span.start)) for axis, span in enumerate(box)}


def option_places(stage: Stage, box: Box) -> Places:
    """The places of a stage's options within a box, shaped to broadcast behind the nodes' axis."""
    return {
        axis: np.arange(box[axis].start, box[axis].stop, dtype=np.int32).reshape(
            [-1 if k == axis + 1 else 1 for k in range(len(box) + 1)]
        )
        for axis in stage.options
    }


def solve_arcs(study: Study, chain: Chain, box: Box) -> list[Arcs]:
    """Solve the arcs of each stage within a box. The list is empty if some stage has none.

    The stages are solved forwards, so a date that cannot be reached within a cap is never solved. A
    backward pass then drops the arcs from which the arrival cannot be reached within a cap.
    """
    capped = [each for each in chain.sums if each.monotone and each.cap < math.inf]
    tables: list[Arcs] = []
    spent: list[list[np.ndarray]] = []
    dates, carried = np.zeros(1), Places()
    for k, stage in enumerate(chain.stages):
        previous = (
            _PreviousStage(chain.stages[k - 1], tables[-1], spent[-1]) if k and capped else None
        )
        arcs, so_far = _solve_stage(study, stage, box, dates, carried, capped, previous)
        if not arcs.node.size:
            return []
        if stage.end:
            keys = [arcs.values[stage.end], *(arcs.places[a] for a in chain.stages[k + 1].carried)]
            firsts, end_node = distinct(keys)
            arcs, dates = replace(arcs, end_node=end_node), keys[0][firsts]
            carried = {axis: arcs.places[axis][firsts] for axis in chain.stages[k + 1].carried}
        tables.append(arcs)
        spent.append(so_far)
    for index, total in enumerate(capped):
        tables, spent = _prune_backwards(chain, tables, total, spent, index)
    return tables


class _PreviousStage:
    """The previous stage's arcs and their costs so far, sorted by the node that each reaches."""

    def __init__(self, stage: Stage, arcs: Arcs, spent: Sequence[np.ndarray]) -> None:
        order = np.argsort(arcs.end_node, kind="stable")
        self._reaches, self._meeting = arcs.end_node[order], arcs.columns(stage.incoming, order)
        self._spent = [each[order] for each in spent]

    def lower_bounds(
        self, index: int, total: Sum, nodes: range, leaving: list[np.ndarray], arc_costs: np.ndarray
    ) -> np.ndarray:
        """A lower bound on one capped sum, from the departure to the end of each new arc.

        The new arcs leave these `nodes`, equally many from each, and add `arc_costs` to the sum.
        """
        rows = slice(*np.searchsorted(self._reaches, [nodes.start, nodes.stop]))
        node, spent = self._reaches[rows] - nodes.start, self._spent[index][rows]
        if not self._meeting:
            return (
                minimum_by(node, spent, len(nodes))[:, None] + arc_costs.reshape(len(nodes), -1)
            ).ravel()
        width, limit = arc_costs.size // len(nodes), np.full(node.size, total.cap)
        incoming = [each[rows] for each in self._meeting]
        spans = node * width, (node + 1) * width
        return Pairs(
            *spans, incoming, spent, limit, leaving, arc_costs, total.burn_weight
        ).lower_bounds()[1]


def _solve_stage(
    study: Study,
    stage: Stage,
    box: Box,
    dates: np.ndarray,
    carried: Places,
    capped: Sequence[Sum],
    previous: _PreviousStage | None,
) -> tuple[Arcs, list[np.ndarray]]:
    """Return a stage's arcs, and a lower bound on each capped sum up to the end of each arc."""
    tiles, spent = [], []
    grid = [dates.size, *(len(span) if a in stage.options else 1 for a, span in enumerate(box))]
    for tile in Tiling.of(grid, _TILE):
        nodes, shape, column = tile[0], sides(tile), [-1, *[1] * len(box)]
        tile_box = tuple(span[t.start : t.stop] for span, t in zip(box, tile[1:], strict=True))
        rows = slice(nodes.start, nodes.stop)
        places = option_places(stage, tile_box)
        places |= {axis: array[rows].reshape(column) for axis, array in carried.items()}
        given = inputs_at(study, stage, places)
        given |= {stage.start: dates[rows].reshape(column)} if stage.start else {}
        values = stage.schedule.evaluate(given, shape, 1)
        allowed, so_far = passes(stage.part.checks, values, shape).ravel(), []
        for index, total in enumerate(capped):
            bound = np.where(
                allowed, contribution(total, stage.part, values, shape).ravel(), np.inf
            )
            if previous:
                leaving = [np.broadcast_to(values[name], shape).ravel() for name in stage.leaving]
                bound = previous.lower_bounds(index, total, nodes, leaving, bound)
            allowed &= bound <= total.cap + ROUNDING
            so_far.append(bound)
        kept = np.flatnonzero(allowed)
        gather = _Gather(kept, shape)
        node = gather(np.arange(nodes.start, nodes.stop).reshape(column))
        columns = {name: gather(values[name]) for name in stage.kept}
        tiles.append(Arcs(node, node, {a: gather(array) for a, array in places.items()}, columns))
        spent.append([array[kept] for array in so_far])
    return _joined(tiles), [np.concatenate(array) for array in zip(*spent, strict=True)]


class _Gather:
    """Picks some cells of a box out of any array that broadcasts to the box."""

    def __init__(self, cells: np.ndarray, shape: tuple[int, ...]) -> None:
        self._cells, self._shape = cells, shape
        self._indices = {shape: cells}

    def __call__(self, values: np.ndarray) -> np.ndarray:
        if values.size == 1:
            return np.full(self._cells.size, values.flat[0])
        if values.shape not in self._indices:
            numbers = np.arange(values.size).reshape(values.shape)
            self._indices[values.shape] = np.broadcast_to(numbers, self._shape).ravel()[self._cells]
        return values.ravel()[self._indices[values.shape]]


def _joined(tiles: Sequence[Arcs]) -> Arcs:
    def stacked(tables: Sequence[Mapping[Any, np.ndarray]]) -> dict[Any, np.ndarray]:
        return {key: np.concatenate([tile[key] for tile in tables]) for key in tables[0]}

    node = np.concatenate([tile.node for tile in tiles])
    return Arcs(node, node, stacked([t.places for t in tiles]), stacked([t.values for t in tiles]))


def stage_pairs(
    chain: Chain,
    tables: Sequence[Arcs],
    k: int,
    rows: np.ndarray,
    spent: np.ndarray,
    limit: np.ndarray,
    cost_to_go: np.ndarray,
    weight: float,
) -> Pairs:
    """The pairs of some arcs of stage k, the `rows`, with the arcs of stage k + 1."""
    before, after = tables[k], tables[k + 1]
    incoming = before.columns(chain.stages[k].incoming, rows)
    leaving = after.columns(chain.stages[k + 1].leaving)
    return Pairs(
        *after.ranges_from(before.end_node[rows]),
        incoming,
        spent,
        limit,
        leaving,
        cost_to_go,
        weight,
    )


def best_successor(before: Arcs, after: Arcs, cost_to_go: np.ndarray) -> np.ndarray:
    """The minimum `cost_to_go` among the arcs that can follow each arc of `before`."""
    nodes = max(before.end_node.max(initial=0), after.node.max(initial=0)) + 1
    return minimum_by(after.node, cost_to_go, nodes)[before.end_node]


def _prune_backwards(
    chain: Chain, tables: list[Arcs], total: Sum, spent: list[list[np.ndarray]], index: int
) -> tuple[list[Arcs], list[list[np.ndarray]]]:
    """Keep, going backwards, only the arcs on paths that may be within one sum's cap."""
    beyond = np.zeros(tables[-1].node.size)
    for k in reversed(range(len(tables) - 1)):
        after, so_far = tables[k + 1], spent[k][index]
        cost_to_go = (
            contribution(total, chain.stages[k + 1].part, after.values, beyond.size) + beyond
        )
        bound = so_far + best_successor(tables[k], after, cost_to_go)
        rows = np.flatnonzero(bound <= total.cap + ROUNDING)
        bound = bound[rows]
        if chain.stages[k].incoming:
            limit = np.full(rows.size, total.cap)
            bound = stage_pairs(
                chain, tables, k, rows, so_far[rows], limit, cost_to_go, total.burn_weight
            ).lower_bounds()[0]
            rows, bound = rows[bound < np.inf], bound[bound < np.inf]
        tables[k], beyond = tables[k].take(rows), bound - so_far[rows]
        spent[k] = [each[rows] for each in spent[k]]
    return tables, spent
