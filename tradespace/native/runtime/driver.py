"""The compiled driver, which feeds blocks of cells from broadcast arrays through a list of loops.

A block is small enough for its intermediate values to stay in the CPU's cache. Each value of the
graph has a slot, which is a buffer for one block, and `slots` holds their addresses. An operand is
an input or output array; row k of the operand table, all integers, ties an array to slot k.
Pointers are passed as integers.
"""

import math

from tradespace.native.equations import inline
from tradespace.native.primitives import (
    bytes_at,
    call,
    copy_eight,
    doubles_at,
    integers_at,
    prefetch,
    repeat_eight,
    to_bits,
)

BLOCK = 256
PADDING = 8  # A fill may write this many values past the end of a block.
_CACHED_BYTES = 1 << 18  # Arrays smaller than this in all are not worth prefetching.
SLOT_BYTES = 8 * (BLOCK + PADDING)
# An operand has one of these modes. DIRECT is contiguous and used in place, CONSTANT is one
# broadcast value, GATHER is any other input, SCATTER is a strided output, SCATTER_BYTES is a
# one-byte output, FOLD is an output reduced to its minimum, and TABLE is passed whole.
DIRECT, CONSTANT, GATHER, SCATTER, SCATTER_BYTES, FOLD, TABLE = range(7)
# A contiguous array of three-vectors is three operands. The first is SPLIT for an input, or JOIN
# for an output, and moves all three components with SIMD shuffles. The other two are COMPONENT.
SPLIT, JOIN, COMPONENT = range(7, 10)
WATCHED = 10  # This is DIRECT, for an input whose extremes are kept in LOWEST and HIGHEST.
_INFINITY = to_bits(math.inf)

# These are the columns of an operand's row. From AXES on, each coalesced axis, innermost first, has
# a length, a stride in bytes and a counter. STREAM is the start of an array that is worth
# prefetching, or 0. The driver stores its position in the row, so every call needs its own copy of
# the table.
MODE, ADDRESS, RANK, STREAM, STREAM_STRIDE, SCRATCH, FILLED_FROM, AXES = range(8)
LENGTH, STRIDE, COUNTER = range(AXES, AXES + 3)
LOWEST, HIGHEST = LENGTH, STRIDE  # A contiguous operand has no axes. These hold `sortable_bits`.


@inline
def _fill(target: int, source: int, count: int) -> None:
    """Fill `count` doubles, rounded up to a multiple of `PADDING`, with the value at `source`."""
    for start in range(0, count, PADDING):
        repeat_eight(target + 8 * start, source)


@inline
def _seek(operand: int, position: int) -> None:
    """Move an operand from its first cell to the cell at a flat index."""
    row = integers_at(operand)
    for axis in range(0, 3 * row[RANK], 3):
        row[COUNTER + axis] = position % row[LENGTH + axis]
        position //= row[LENGTH + axis]
        row[ADDRESS] += row[COUNTER + axis] * row[STRIDE + axis]


@inline
def _advance(operand: int, steps: int) -> None:
    """Move an operand forward by `steps` cells, at most to the end of the innermost axis."""
    row = integers_at(operand)
    for axis in range(0, 3 * row[RANK], 3):
        row[COUNTER + axis] += steps
        row[ADDRESS] += steps * row[STRIDE + axis]
        if row[COUNTER + axis] < row[LENGTH + axis]:
            break
        row[ADDRESS] -= row[COUNTER + axis] * row[STRIDE + axis]
        row[COUNTER + axis], steps = 0, 1


@inline
def _copy(target: int, source: int, stride: int, count: int) -> None:
    if stride == 0:
        _fill(target, source, count)
    elif stride == 8 and count >= 8:
        for k in range(0, count - 8, 8):
            copy_eight(target + 8 * k, source + 8 * k)
        # The last copy overlaps the one before, which avoids a scalar remainder.
        copy_eight(target + 8 * (count - 8), source + 8 * (count - 8))
    else:
        origin, destination = doubles_at(source), doubles_at(target)
        for k in range(count):
            destination[k] = origin[k * (stride >> 3)]


@inline
def _next_block(operand: int, count: int, longest: int) -> int:
    """The address of an input's next `count` values, which are copied only if not contiguous."""
    row = integers_at(operand)
    source, scratch = row[ADDRESS], row[SCRATCH]
    if count <= row[LENGTH] - row[COUNTER] and (row[STRIDE] == 8 or row[STRIDE] == 0):
        _advance(operand, count)
        if row[STRIDE] == 8:
            return source
        if row[FILLED_FROM] != source:
            _fill(scratch, source, longest)
            row[FILLED_FROM] = source
        return scratch
    done, row[FILLED_FROM] = 0, 0
    while done < count:
        run = min(count - done, row[LENGTH] - row[COUNTER])
        _copy(scratch + 8 * done, row[ADDRESS], row[STRIDE], run)
        _advance(operand, run)
        done += run
    return scratch


@inline
def _move_vectors(mode: int, address: int, slots: int, count: int) -> None:
    """Copy `count` three-vectors between an array and the three slots from `slots` on."""
    slot, vectors = integers_at(slots), doubles_at(address)
    x, y, z = doubles_at(slot[0]), doubles_at(slot[1]), doubles_at(slot[2])
    if mode == SPLIT:
        for k in range(count):
            x[k], y[k], z[k] = vectors[3 * k], vectors[3 * k + 1], vectors[3 * k + 2]
    else:
        for k in range(count):
            vectors[3 * k], vectors[3 * k + 1], vectors[3 * k + 2] = x[k], y[k], z[k]


@inline
def sortable_bits(bits: int) -> int:
    """Map a float's bits to an integer that sorts as the float does. The map is its own inverse.

    It is needed because LLVM vectorises a minimum only over integers.
    """
    return bits ^ ((bits >> 63) & 0x7FFFFFFFFFFFFFFF)


@inline
def _note_extremes(operand: int, block: int, count: int) -> None:
    row, bits = integers_at(operand), integers_at(block)
    lowest, highest = row[LOWEST], row[HIGHEST]
    for k in range(count):
        lowest, highest = min(lowest, sortable_bits(bits[k])), max(highest, sortable_bits(bits[k]))
    row[LOWEST], row[HIGHEST] = lowest, highest


@inline
def _fold_minimum(operand: int, block: int, position: int, count: int) -> None:
    """Fold a block into each result row's minimum, its first index, and its count of values < ∞."""
    row = integers_at(operand)
    while count > 0:
        row_index, column = position // row[LENGTH], position % row[LENGTH]
        run, bits = min(count, row[LENGTH] - column), integers_at(block)
        minimum, finite = _INFINITY, 0
        for k in range(run):
            minimum = min(minimum, sortable_bits(bits[k]))
            finite += bits[k] != _INFINITY
        record = integers_at(row[ADDRESS] + 24 * row_index)
        record[2] += finite
        if minimum < sortable_bits(record[0]):
            record[0], first = sortable_bits(minimum), 0
            while bits[first] != record[0]:
                first += 1
            record[1] = column + first
        position, count, block = position + run, count - run, block + 8 * run


@inline
def drive(
    operands: int,
    operand_count: int,
    operand_bytes: int,
    calls: int,
    call_count: int,
    slots: int,
    run_length: int,
    start: int,
    stop: int,
) -> None:
    """Evaluate the cells from `start` to `stop`, one block at a time.

    No block crosses a multiple of `run_length`. Each entry of `calls` is two addresses: a loop's
    code, and its list of slots.
    """
    slot, loops = integers_at(slots), integers_at(calls)
    longest, stream_bytes = min(BLOCK, run_length), 0
    for index in range(operand_count):
        row = integers_at(operands + operand_bytes * index)
        row[SCRATCH] = slot[index]
        stream_bytes += row[STREAM_STRIDE] if row[STREAM] else 0
        if row[MODE] == GATHER:
            _seek(operands + operand_bytes * index, start)
        elif row[MODE] == CONSTANT:
            _fill(slot[index], row[ADDRESS], longest)
        elif row[MODE] == TABLE:
            slot[index] = row[ADDRESS]
    operands_end = operands + operand_bytes * operand_count
    lines_per_call = -(-stream_bytes * longest // (64 * max(call_count, 1)))
    lines_per_call *= stream_bytes * (stop - start) > _CACHED_BYTES
    position, remaining = start, run_length - start % run_length
    while position < stop:
        # Splitting the end of a run into two shorter blocks keeps both long enough for whole
        # vectors.
        count = (
            remaining
            if remaining <= BLOCK
            else BLOCK
            if remaining >= BLOCK + BLOCK // 2
            else BLOCK // 2
        )
        count = min(count, stop - position)
        for index in range(operand_count):
            row = integers_at(operands + operand_bytes * index)
            if row[MODE] == DIRECT or row[MODE] == WATCHED:
                slot[index] = row[ADDRESS] + 8 * position
            elif row[MODE] == GATHER:
                slot[index] = _next_block(operands + operand_bytes * index, count, longest)
            elif row[MODE] == SPLIT:
                _move_vectors(SPLIT, row[ADDRESS] + 24 * position, slots + 8 * index, count)
        # An equal part of the next block is prefetched before each loop, so that memory access
        # overlaps with arithmetic.
        operand, address, end = operands, 0, 0
        for index in range(call_count):
            lines = lines_per_call
            while lines and (address < end or operand < operands_end):
                if address < end:
                    prefetch(address)
                    address, lines = address + 64, lines - 1
                else:
                    row, operand = integers_at(operand), operand + operand_bytes
                    address = row[STREAM] + row[STREAM_STRIDE] * (position + count)
                    end = address + row[STREAM_STRIDE] * count if row[STREAM] else 0
            call(loops[2 * index], slots, loops[2 * index + 1], 0, count)
        for index in range(operand_count):
            row, values = integers_at(operands + operand_bytes * index), doubles_at(slot[index])
            if row[MODE] == SCATTER:
                target, step = doubles_at(row[ADDRESS] + row[STRIDE] * position), row[STRIDE] >> 3
                for k in range(count):
                    target[k * step] = values[k]
            elif row[MODE] == JOIN:
                _move_vectors(JOIN, row[ADDRESS] + 24 * position, slots + 8 * index, count)
            elif row[MODE] == SCATTER_BYTES:
                target_bytes = bytes_at(row[ADDRESS] + position)
                for k in range(count):
                    target_bytes[k] = int(values[k])
            elif row[MODE] == WATCHED:
                _note_extremes(operands + operand_bytes * index, slot[index], count)
            elif row[MODE] == FOLD:
                _fold_minimum(operands + operand_bytes * index, slot[index], position, count)
        position += count
        remaining = remaining - count or run_length
