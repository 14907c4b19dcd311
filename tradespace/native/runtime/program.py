"""Compiles a list of stages into fused loops, and runs them over arrays through the driver.

Only the wanted outputs are written to full-size arrays. Intermediate values stay in the driver's
slots.
"""

import ctypes
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, lru_cache
from itertools import chain
from typing import Any

import numpy as np

from tradespace.native.codegen.cache import address_of, is_compiled
from tradespace.native.codegen.loops import (
    Loop,
    Repeat,
    flattened_loops,
    fuse,
    inputs_of,
    procedure,
    unfused,
)
from tradespace.native.equations import Function
from tradespace.native.runtime import driver, precompile
from tradespace.native.runtime.repeat import repeat
from tradespace.native.runtime.threads import for_each
from tradespace.native.tracing.graph import Stage

# With fewer cells, starting a thread costs more than it saves.
_CELLS_PER_THREAD = 64 * driver.BLOCK
_MAX_SPAN = 1 << 20  # This limits the cells in one call to the driver, so that Ctrl-C is prompt.
# Rows of at least this length are read in place; shorter ones are gathered into blocks.
_SHORTEST_RUN = 48
# A folded output holds the minimum, its first index, and the count of values below infinity.
MINIMUM = np.dtype([("value", np.float64), ("index", np.int64), ("count", np.int64)])
_HUGE_PAGE = 2 << 20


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


class Program:
    """A list of stages, compiled and ready to run.

    With `few`, meant for a few cells, the loops are neither fused nor vectorised. That compiles
    less and gives bit-identical results.
    """

    def __init__(self, stages: Sequence[Stage], outputs: Sequence[str], few: bool = False) -> None:
        self.inputs, self.outputs = inputs_of(stages), tuple(outputs)
        fused = unfused(stages) if few else fuse(stages, outputs)
        self.loops = flattened_loops(fused)
        self._tables = frozenset().union(*(loop.tables for loop in self.loops))
        self._slots = {name: slot for slot, name in enumerate(self.inputs + self.outputs)}
        self.slot_count, self._arguments = len(self._slots), list[np.ndarray]()
        # When each cell is expensive, gathering short rows into whole blocks is worth the copy.
        self._shortest_run = driver.BLOCK if any(s.costly for s in stages) else _SHORTEST_RUN
        _precompile_driver()
        self.calls = np.array(self._calls(fused, self.outputs, []), np.int64)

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
        compiled_driver()

        def run_span(start: int) -> None:
            self._runner(operands, run_length, start, min(start + span, cells))()

        for_each(run_span, range(0, cells, span), threads)

    def repeatable(
        self, values: Mapping[str, np.ndarray], outputs: Sequence[np.ndarray]
    ) -> Callable[[], None]:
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
        cells = math.prod(shape)
        arrays = [*(values[name] for name in self.inputs), *outputs]
        rows, width = list[tuple[int, ...]](), driver.AXES + 3 * len(shape)
        run_length, stream = cells, 0
        for slot, array in enumerate(arrays):
            address = array.ctypes.data
            if slot < len(self.inputs) and self.inputs[slot] in self._tables:
                assert array.flags.c_contiguous and array.dtype == np.float64
                rows.append((driver.TABLE, address))
                continue
            mode, axes = _access_pattern(shape, array.shape, array.strides)
            if array.itemsize == MINIMUM.itemsize:
                mode, axes = driver.FOLD, (cells // array.size, 0, 0)
                array[...] = np.inf, 0, 0
            elif array.itemsize == 1:
                mode = driver.SCATTER_BYTES
            elif slot >= len(self.inputs) and mode != driver.DIRECT:
                mode = driver.SCATTER
            elif mode == driver.GATHER:
                run_length = min(run_length, axes[0])
            stride = axes[1] if axes else array.itemsize
            # The components of a vector share their cache lines, and one stream serves all three.
            streams = len(axes) <= 3 and 8 <= stride <= 32 and not 0 <= address - stream < stride
            stream = address if streams else stream
            rows.append(
                (mode, address, len(axes) // 3, stream if streams else 0, stride, 0, 0, *axes)
            )
        operands = np.array([row + (0,) * (width - len(row)) for row in rows], np.int64)
        return operands, run_length if run_length >= self._shortest_run else cells

    def _runner(self, operands: np.ndarray, *cells: int) -> Callable[[], None]:
        """A function that calls the driver. `cells` is the run length, the start and the stop.

        The driver modifies the operand and slot tables, so each call gets a fresh copy of them.
        """
        scratch = np.empty(self.slot_count * driver.SLOT_BYTES + 64, np.uint8)
        slots = -(-scratch.ctypes.data // 64) * 64 + driver.SLOT_BYTES * np.arange(self.slot_count)
        fresh = np.concatenate([operands.ravel(), slots])
        used, drive = np.empty_like(fresh), compiled_driver()
        table = (address := used.ctypes.data), len(operands), operands.strides[0]
        calls = self.calls.ctypes.data, len(self.calls), address + operands.nbytes

        def run() -> None:
            used[:] = fresh
            drive(*table, *calls, *cells)

        vars(run)["scratch"] = scratch
        return run


@cache
def _precompile_driver() -> None:
    """Start compiling the driver in a second process, since it takes as long as a model does."""
    if not is_compiled(procedure(driver.drive)):
        precompile.start(f"from {__name__} import compiled_driver; compiled_driver()")


@cache
def compiled_driver() -> Any:
    precompile.wait()
    return compiled(driver.drive)


@cache
def compiled(function: Function) -> Any:
    """Compile a function that takes integers and returns nothing. Calling it releases the GIL."""
    kind = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * function.__code__.co_argcount)
    return kind(address_of(procedure(function)))


@lru_cache(maxsize=4096)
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
