"""Compiles a list of stages into fused loops, and runs them over arrays through the driver.

Only the wanted outputs are written to full-size arrays. Intermediate values stay in the driver's
slots.
"""

import ctypes
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, cached_property, lru_cache
from itertools import chain
from typing import Any

import numpy as np

from tradespace.native.codegen.cache import address_of, expect
from tradespace.native.codegen.loops import (
    Loop,
    Repeat,
    expect_procedures,
    flattened_loops,
    fuse,
    inputs_of,
    procedure,
    unfused,
)
from tradespace.native.equations import Function
from tradespace.native.runtime import driver
from tradespace.native.runtime.ranges import ASSUMPTIONS
from tradespace.native.runtime.repeat import repeat
from tradespace.native.threads import for_each
from tradespace.native.tracing.graph import Stage

# With fewer cells, starting a thread costs more than it saves.
_CELLS_PER_THREAD = 64 * driver.BLOCK
_MAX_SPAN = 1 << 20  # This limits the cells in one call to the driver, so that Ctrl-C is prompt.
# Rows of at least this length are read in place; shorter ones are gathered into blocks.
_SHORTEST_RUN = 48
# A folded output holds the minimum, its first index, and the count of values below infinity.
MINIMUM = np.dtype([("value", np.float64), ("index", np.int64), ("count", np.int64)])
_NO_EXTREMES = np.iinfo(np.int64).max, np.iinfo(np.int64).min
_HUGE_PAGE = 2 << 20
_INPUT, _TABLE, _OUTPUT = range(3)  # an operand's role
_Layout = tuple[tuple[int, ...], tuple[int, ...], int, int]  # shape, strides, item size and role


def allocate(shape: Sequence[int], kind: Any = np.float64) -> np.ndarray:
    """An uninitialised array, which is aligned and padded to whole huge pages if it is large.

    Page faults on partly filled ends would otherwise cost a tenth of a run.
    """
    size = math.prod(shape) * np.dtype(kind).itemsize
    if size < _HUGE_PAGE:
        return np.empty(shape, kind)
    space = np.empty(size + -size % _HUGE_PAGE + _HUGE_PAGE, np.uint8)
    return np.ndarray(tuple(shape), kind, space, -space.ctypes.data % _HUGE_PAGE)


@lru_cache(maxsize=256)
def program_for(
    stages: tuple[Stage, ...], outputs: tuple[str, ...], few: bool = False
) -> "Program":
    return Program(stages, outputs, few)


class Code:
    """The compiled loops of a program, as the driver calls them, and the slots that they use."""

    def __init__(
        self, fused: Sequence[Loop | Repeat], inputs: Sequence[str], outputs: Sequence[str]
    ) -> None:
        self._slots = {name: slot for slot, name in enumerate((*inputs, *outputs))}
        self.slot_count, self._arguments = len(self._slots), list[np.ndarray]()
        self.calls = np.array(self._calls(fused, outputs, []), np.int64)

    def _calls(
        self, fused: Sequence[Loop | Repeat], kept: Collection[str], free: list[int]
    ) -> list[tuple[int, int]]:
        """Assign slots, and return the addresses of each loop's code and of its argument list.

        A value's slot is reused after its last reader, unless the value is in `kept`.
        """
        slots, calls, allocated = self._slots, [], set()
        last_use = {name: loop for loop in fused for name in loop.inputs + loop.outputs}
        for loop in fused:
            for name in (name for name in loop.outputs if name not in slots):
                slots[name] = free.pop() if free else self.slot_count
                self.slot_count = max(self.slot_count, slots[name] + 1)
                allocated.add(name)
            arguments = [slots[name] for name in loop.inputs + loop.outputs]
            if isinstance(loop, Repeat):
                iteration = loop.stage.function
                body = self._calls(loop.body, iteration.following, list(free))
                parts = zip(loop.inputs, loop.outputs, iteration.following, strict=False)
                arguments = [iteration.most, len(loop.outputs), len(body)]
                arguments += [*(slots[name] for part in parts for name in part), *chain(*body)]
            self._arguments.append(np.array(arguments, np.int64))
            source = procedure(repeat) if isinstance(loop, Repeat) else loop.source()
            calls.append((address_of(source), self._arguments[-1].ctypes.data))
            for name in dict.fromkeys(loop.inputs + loop.outputs):
                if last_use[name] is loop and name in allocated and name not in kept:
                    free.append(slots[name])
        return calls


class Program:
    """A list of stages, to be run as compiled loops.

    With `few`, meant for a few cells, the loops are neither fused nor vectorised. That compiles
    less and gives bit-identical results.
    """

    def __init__(self, stages: Sequence[Stage], outputs: Sequence[str], few: bool = False) -> None:
        self.inputs, self.outputs = inputs_of(stages), tuple(outputs)
        self._fused = unfused(stages) if few else fuse(stages, outputs)
        self.loops = flattened_loops(self._fused)
        tables = frozenset().union(*(loop.tables for loop in self.loops))
        self._roles = [_TABLE if name in tables else _INPUT for name in self.inputs]
        self._roles += [_OUTPUT] * len(self.outputs)
        # When each cell is expensive, gathering short rows into whole blocks is worth the copy.
        self._shortest_run = driver.BLOCK if any(s.costly for s in stages) else _SHORTEST_RUN
        iterates = any(isinstance(each, Repeat) for each in self._fused)
        expect_procedures(driver.drive, *[repeat] * iterates)
        expect(self.loops)

    @cached_property
    def code(self) -> "Code":
        """The program's machine code, which is loaded or compiled on first use."""
        return Code(self._fused, self.inputs, self.outputs)

    def compile(self) -> None:
        _ = self.code, compiled(driver.drive)

    def run(
        self,
        values: Mapping[str, np.ndarray],
        outputs: Sequence[np.ndarray],
        threads: int,
        folded: tuple[int, ...] = (),
    ) -> None:
        """Fill `outputs`: arrays of one shape, evenly strided float64 or contiguous bytes.

        `values` are aligned float64 arrays that broadcast to that shape, or tables. `folded` gives
        the lengths of further trailing axes. If there are any, the single output is a `MINIMUM`
        over them, computed on one thread.
        """
        shape = outputs[0].shape + folded
        if (cells := math.prod(shape)) == 0:
            return
        operands, run_length = self._operands(values, outputs, shape)
        threads = 1 if folded else max(1, min(threads, cells // _CELLS_PER_THREAD))
        span = min(_MAX_SPAN, cells if threads == 1 else cells // (8 * threads))
        span += -span % driver.BLOCK
        self.compile()  # Only the main thread can defer signals while it compiles.

        watched, bounds = _watch_inputs(operands[: len(self.inputs)], cells), []

        def run_span(start: int) -> None:
            table = self._runner(operands, run_length, start, min(start + span, cells))()
            if watched:
                bounds.append(table[watched, driver.LOWEST : driver.HIGHEST + 1])

        for_each(run_span, range(0, cells, span), threads)
        if watched and (assumptions := ASSUMPTIONS.get()):
            bits: Any = np.transpose([np.min(bounds, axis=(0, 2)), np.max(bounds, axis=(0, 2))])
            bits = driver.sortable_bits(bits)
            for row, pair in zip(watched, bits.view(float), strict=True):
                assumptions.seen[int(operands[row, driver.ADDRESS]), cells] = pair

    def repeatable(
        self, values: Mapping[str, np.ndarray], outputs: Sequence[np.ndarray]
    ) -> Callable[[], object]:
        """A function that repeats this run on one thread, with the set-up done only once."""
        run = self._runner(*self._operands(values, outputs, outputs[0].shape), 0, outputs[0].size)
        # The driver has only their addresses, so they must be kept alive.
        vars(run)["arrays"] = dict(values), outputs
        return run

    def _operands(
        self,
        values: Mapping[str, np.ndarray],
        outputs: Sequence[np.ndarray],
        shape: tuple[int, ...],
    ) -> tuple[np.ndarray, int]:
        """The driver's operand table, and the length of the runs that it can read in place."""
        cells, inputs = math.prod(shape), len(self.inputs)
        arrays = [*map(values.__getitem__, self.inputs), *outputs]
        # A large graph has thousands of operands, but few layouts.
        layouts: dict[_Layout, int] = {}
        numbers = [
            layouts.setdefault((array.shape, array.strides, array.itemsize, role), len(layouts))
            for array, role in zip(arrays, self._roles, strict=True)
        ]
        rows = [_operand_row(shape, *layout) for layout in layouts]
        operands = np.array(rows, np.int64)[numbers]
        operands[:, driver.ADDRESS] = addresses = np.array([a.ctypes.data for a in arrays])
        if arrays[inputs].itemsize == MINIMUM.itemsize:
            arrays[inputs][...] = np.inf, 0, 0
        if any(row[driver.STREAM] and row[driver.STREAM_STRIDE] > 8 for row in rows):
            _share_streams(operands)
            _mark_vectors(operands)
        operands[:, driver.STREAM] *= addresses
        gathered = (row[driver.LENGTH] for row in rows if row[driver.MODE] == driver.GATHER)
        run_length = min(gathered, default=cells)
        return operands, run_length if run_length >= self._shortest_run else cells

    def _runner(self, operands: np.ndarray, *cells: int) -> Callable[[], np.ndarray]:
        """A function that calls the driver, and returns the operand table as the driver left it.

        `cells` is the run length, the start and the stop.
        The driver modifies the operand and slot tables, so each call gets a fresh copy of them.
        """
        code = self.code
        scratch = np.empty(code.slot_count * driver.SLOT_BYTES + 64, np.uint8)
        slots = -(-scratch.ctypes.data // 64) * 64 + driver.SLOT_BYTES * np.arange(code.slot_count)
        fresh = np.concatenate([operands.ravel(), slots])
        used, drive = np.empty_like(fresh), compiled(driver.drive)
        table = (address := used.ctypes.data), len(operands), operands.strides[0]
        calls = code.calls.ctypes.data, len(code.calls), address + operands.nbytes

        after = used[: operands.size].reshape(operands.shape)

        def run() -> np.ndarray:
            used[:] = fresh
            drive(*table, *calls, *cells)
            return after

        vars(run)["kept_alive"] = scratch, code
        return run


@cache
def compiled(function: Function) -> Any:
    """Compile a function that takes integers and returns nothing. Calling it releases the GIL."""
    kind = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * function.__code__.co_argcount)
    return kind(address_of(procedure(function)))


@lru_cache(maxsize=4096)
def _operand_row(
    shape: tuple[int, ...],
    array_shape: tuple[int, ...],
    strides: tuple[int, ...],
    itemsize: int,
    role: int,
) -> tuple[int, ...]:
    """An operand's row in the driver's table, with no address, and with 1 if it is a stream."""
    if role == _TABLE:
        assert itemsize == 8 and _access_pattern(array_shape, array_shape, strides)[1] == ()
        return (driver.TABLE,) + (0,) * (driver.AXES + 3 * len(shape) - 1)
    mode, axes = _access_pattern(shape, array_shape, strides)
    if itemsize == MINIMUM.itemsize:
        mode, axes = driver.FOLD, (math.prod(shape) // math.prod(array_shape), 0, 0)
    elif itemsize == 1:
        mode = driver.SCATTER_BYTES
    elif role == _OUTPUT and mode != driver.DIRECT:
        mode = driver.SCATTER
    stride = axes[1] if axes else itemsize
    streams = len(axes) <= 3 and 8 <= stride <= 32
    padding = (0,) * (3 * len(shape) - len(axes))
    return mode, 0, len(axes) // 3, int(streams), stride, 0, 0, *axes, *padding


def _watch_inputs(inputs: np.ndarray, cells: int) -> list[int]:
    """Have the driver note the extremes of the inputs with unproved ranges, and list their rows."""
    if (assumptions := ASSUMPTIONS.get()) is None:
        return []
    direct = np.flatnonzero(inputs[:, driver.MODE] == driver.DIRECT).tolist()
    rows = [k for k in direct if assumptions.is_wanted(inputs[k, driver.ADDRESS], cells)]
    for row in (inputs[k] for k in rows):
        row[driver.MODE], row[driver.LOWEST], row[driver.HIGHEST] = driver.WATCHED, *_NO_EXTREMES
    return rows


def _share_streams(operands: np.ndarray) -> None:
    """Let one stream prefetch all the components of a vector, which share their cache lines."""
    after_last = np.diff(operands[:, driver.ADDRESS], prepend=0)
    operands[
        (after_last >= 0) & (after_last < operands[:, driver.STREAM_STRIDE]), driver.STREAM
    ] = 0


def _mark_vectors(operands: np.ndarray) -> None:
    """Find the runs of three operands that are the components of one contiguous array."""
    modes, addresses = operands[:, driver.MODE], operands[:, driver.ADDRESS]
    strided = (operands[:, driver.RANK] == 1) & (operands[:, driver.STRIDE] == 24)
    follows = strided[1:] & strided[:-1] & (np.diff(addresses) == 8) & (np.diff(modes) == 0)
    for first in np.flatnonzero(follows[1:] & follows[:-1]):
        if whole := {driver.GATHER: driver.SPLIT, driver.SCATTER: driver.JOIN}.get(modes[first]):
            modes[first : first + 3] = whole, driver.COMPONENT, driver.COMPONENT


def _access_pattern(
    shape: tuple[int, ...], array_shape: tuple[int, ...], strides: tuple[int, ...]
) -> tuple[int, tuple[int, ...]]:
    """The driver's mode for reading an array broadcast to `shape`, in C order, and its axes.

    The axes are coalesced, and flattened as (length, stride, counter) triples, innermost first.
    """
    axes: list[int] = []
    for back in range(1, len(shape) + 1):
        length = shape[-back]
        if length == 1:
            continue
        stride = strides[-back] if back <= len(array_shape) and array_shape[-back] > 1 else 0
        if axes and stride == axes[-3] * axes[-2]:
            axes[-3] *= length
        else:
            axes += [length, stride, 0]
    if not axes or axes[1:] == [8, 0]:
        return driver.DIRECT, ()
    return driver.CONSTANT if axes[1:] == [0, 0] else driver.GATHER, tuple(axes)
