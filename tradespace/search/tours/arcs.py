"""Each stage solved once for each of its nodes and options, less the arcs that nothing can use."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tradespace.engine.inputs import pick
from tradespace.engine.tiling import Box, Tiling, sides
from tradespace.native.runtime.schedule import Arrays
from tradespace.search.costs.chain import Chain, Stage, Sum
from tradespace.search.costs.parts import ROUNDING, Joining, passes, share
from tradespace.search.grouping import distinct, least_by
from tradespace.search.labelling.pairs import Pairs
from tradespace.study.study import Study

_TILE = 1 << 17
Places = dict[int, np.ndarray]


@dataclass(frozen=True)
class Arcs:
    """In order of the `node` that each leaves. `reaches` is a node of the next stage."""

    node: np.ndarray
    reaches: np.ndarray
    places: Places
    values: Arrays

    def take(self, rows: np.ndarray) -> "Arcs":
        places = {axis: each[rows] for axis, each in self.places.items()}
        values = {name: each[rows] for name, each in self.values.items()}
        return Arcs(self.node[rows], self.reaches[rows], places, values)

    def spans(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first arc from each of these nodes, and one past its last."""
        edges = np.searchsorted(self.node, np.arange(nodes.max(initial=0) + 2))
        return edges[nodes], edges[nodes + 1]

    def columns(
        self, names: Iterable[str], rows: np.ndarray | slice = slice(None)
    ) -> list[np.ndarray]:
        return [self.values[name][rows] for name in names]


def joinings(chain: Chain, tables: Sequence[Arcs]) -> list[Joining]:
    around = zip(chain.joints, tables, tables[1:], strict=False)
    return [Joining(joint, before.values, after.values) for joint, before, after in around]


def given_at(study: Study, stage: Stage, places: Places) -> Arrays:
    """The inputs that these places settle."""
    known = {*stage.options, *stage.carried}
    inputs = ((name, each) for name, each in study.inputs.items() if each.axes <= known)
    zero = np.zeros([1] * (len(study.dims) + 1), int)
    return {name: pick(each.values, {-1: zero} | places) for name, each in inputs}


def places_in(box: Box, places: Places, count: int) -> Places:
    """Of some paths, with the box's first on each axis that no stage uses."""
    return {axis: places.get(axis, np.full(count, span.start)) for axis, span in enumerate(box)}


def option_places(stage: Stage, box: Box) -> Places:
    return {
        axis: np.arange(box[axis].start, box[axis].stop, dtype=np.int32).reshape(
            [-1 if k == axis + 1 else 1 for k in range(len(box) + 1)]
        )
        for axis in stage.options
    }


def lay(study: Study, chain: Chain, box: Box) -> list[Arcs]:
    """Going forwards, so that a date which cannot be reached within a cap is never solved."""
    capped = [each for each in chain.sums if each.rising and each.cap < math.inf]
    tables: list[Arcs] = []
    spent: list[list[np.ndarray]] = []
    dates, carried = np.zeros(1), Places()
    for k, stage in enumerate(chain.stages):
        earlier = _Earlier(chain.stages[k - 1], tables[-1], spent[-1]) if k and capped else None
        arcs, so_far = _solve(study, stage, box, dates, carried, capped, earlier)
        if not arcs.node.size:
            return []
        if stage.end:
            keys = [arcs.values[stage.end], *(arcs.places[a] for a in chain.stages[k + 1].carried)]
            firsts, reaches = distinct(keys)
            arcs, dates = replace(arcs, reaches=reaches), keys[0][firsts]
            carried = {axis: arcs.places[axis][firsts] for axis in chain.stages[k + 1].carried}
        tables.append(arcs)
        spent.append(so_far)
    for index, total in enumerate(capped):
        tables, spent = _within(chain, tables, total, spent, index)
    return tables


class _Earlier:
    """The last stage's arcs, in order of the node that each reaches."""

    def __init__(self, stage: Stage, arcs: Arcs, spent: Sequence[np.ndarray]) -> None:
        order = np.argsort(arcs.reaches, kind="stable")
        self._reaches, self._meeting = arcs.reaches[order], arcs.columns(stage.meeting, order)
        self._spent = [each[order] for each in spent]

    def extended(
        self, index: int, total: Sum, nodes: range, leaving: list[np.ndarray], own: np.ndarray
    ) -> np.ndarray:
        """A lower bound on a sum to the end of each arc from these nodes."""
        rows = slice(*np.searchsorted(self._reaches, [nodes.start, nodes.stop]))
        node, spent = self._reaches[rows] - nodes.start, self._spent[index][rows]
        if not self._meeting:
            return (
                least_by(node, spent, len(nodes))[:, None] + own.reshape(len(nodes), -1)
            ).ravel()
        width, limit = own.size // len(nodes), np.full(node.size, total.cap)
        meeting = [each[rows] for each in self._meeting]
        spans = node * width, (node + 1) * width
        return Pairs(*spans, meeting, spent, limit, leaving, own, total.weight).least()[1]


def _solve(
    study: Study,
    stage: Stage,
    box: Box,
    dates: np.ndarray,
    carried: Places,
    capped: Sequence[Sum],
    earlier: _Earlier | None,
) -> tuple[Arcs, list[np.ndarray]]:
    """The arcs, and a lower bound on each capped sum to the end of each."""
    found, spent = [], []
    grid = [dates.size, *(len(span) if a in stage.options else 1 for a, span in enumerate(box))]
    for tile in Tiling.of(grid, _TILE):
        nodes, shape, column = tile[0], sides(tile), [-1, *[1] * len(box)]
        part = tuple(span[t.start : t.stop] for span, t in zip(box, tile[1:], strict=True))
        rows = slice(nodes.start, nodes.stop)
        places = option_places(stage, part)
        places |= {axis: each[rows].reshape(column) for axis, each in carried.items()}
        given = given_at(study, stage, places)
        given |= {stage.start: dates[rows].reshape(column)} if stage.start else {}
        values = stage.schedule.evaluate(given, shape, 1)
        allowed, so_far = passes(stage.own.checks, values, shape).ravel(), []
        for index, total in enumerate(capped):
            own = np.where(allowed, share(total, stage.own, values, shape).ravel(), np.inf)
            if earlier:
                leaving = [np.broadcast_to(values[name], shape).ravel() for name in stage.leaving]
                own = earlier.extended(index, total, nodes, leaving, own)
            allowed &= own <= total.cap + ROUNDING
            so_far.append(own)
        kept = np.flatnonzero(allowed)
        gather = _Gather(kept, shape)
        node = gather(np.arange(nodes.start, nodes.stop).reshape(column))
        columns = {name: gather(values[name]) for name in stage.kept}
        found.append(Arcs(node, node, {a: gather(each) for a, each in places.items()}, columns))
        spent.append([each[kept] for each in so_far])
    return _joined(found), [np.concatenate(each) for each in zip(*spent, strict=True)]


class _Gather:
    """Some cells of a box, from arrays that broadcast to it."""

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
    def stacked(each: Sequence[Mapping[Any, np.ndarray]]) -> dict[Any, np.ndarray]:
        return {key: np.concatenate([tile[key] for tile in each]) for key in each[0]}

    node = np.concatenate([tile.node for tile in tiles])
    return Arcs(node, node, stacked([t.places for t in tiles]), stacked([t.values for t in tiles]))


def pairs(
    chain: Chain,
    tables: Sequence[Arcs],
    k: int,
    rows: np.ndarray,
    spent: np.ndarray,
    limit: np.ndarray,
    ahead: np.ndarray,
    weight: float,
) -> Pairs:
    """Of these arcs of stage k, and those of the next."""
    before, after = tables[k], tables[k + 1]
    meeting = before.columns(chain.stages[k].meeting, rows)
    leaving = after.columns(chain.stages[k + 1].leaving)
    return Pairs(*after.spans(before.reaches[rows]), meeting, spent, limit, leaving, ahead, weight)


def by_node(before: Arcs, after: Arcs, ahead: np.ndarray) -> np.ndarray:
    """For each arc, the least of `ahead` among those that can follow it."""
    nodes = max(before.reaches.max(initial=0), after.node.max(initial=0)) + 1
    return least_by(after.node, ahead, nodes)[before.reaches]


def _within(
    chain: Chain, tables: list[Arcs], total: Sum, spent: list[list[np.ndarray]], index: int
) -> tuple[list[Arcs], list[list[np.ndarray]]]:
    """Going backwards, keep only the arcs of paths that may be within this sum's cap."""
    beyond = np.zeros(tables[-1].node.size)
    for k in reversed(range(len(tables) - 1)):
        after, so_far = tables[k + 1], spent[k][index]
        ahead = share(total, chain.stages[k + 1].own, after.values, beyond.size) + beyond
        least = so_far + by_node(tables[k], after, ahead)
        rows = np.flatnonzero(least <= total.cap + ROUNDING)
        least = least[rows]
        if chain.stages[k].meeting:
            limit = np.full(rows.size, total.cap)
            least = pairs(chain, tables, k, rows, so_far[rows], limit, ahead, total.weight).least()[
                0
            ]
            rows, least = rows[least < np.inf], least[least < np.inf]
        tables[k], beyond = tables[k].take(rows), least - so_far[rows]
        spent[k] = [each[rows] for each in spent[k]]
    return tables, spent
