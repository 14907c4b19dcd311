"""The compiled loop that feeds blocks of broadcast arrays through a list of stage loops.

A block is small enough for its intermediate values to stay in the CPU's cache. Each value lives
in a slot; `slots` holds their addresses. An operand is a row of integers that ties an array to
a slot: its mode, slot, address and rank, then its coalesced lengths and strides, innermost first.
"""

from tradespace.native.equations import inline
from tradespace.native.primitives import (
    bytes_at,
    call_loop,
    copy_eight,
    doubles_at,
    integers_at,
    prefetch,
    repeat_eight,
)

BLOCK = 256
PADDING = 8  # a fill may run this far past the end of a block
MAX_RANK = 32
OPERAND_WIDTH = 4 + 2 * MAX_RANK
DIRECT, CONSTANT, GATHER, SCATTER, SCATTER_BYTES = range(5)


@inline
def _fill(target: int, source: int, count: int) -> None:
    for start in range(0, count, PADDING):
        repeat_eight(target + 8 * start, source)


@inline
def _gather(operand: int, target: int, position: int, count: int, counters: int) -> None:
    row, counter = integers_at(operand), integers_at(counters)
    source, rank = row[2], row[3]
    for axis in range(rank):
        length = row[4 + 2 * axis]
        counter[axis] = position % length
        position //= length
        source += counter[axis] * row[5 + 2 * axis]
    length, stride, first = row[4], row[5], counter[0]
    while count > 0:
        run = min(count, length - first)
        origin, destination = doubles_at(source), doubles_at(target)
        if stride == 0:
            _fill(target, source, run)
        elif stride == 8 and run >= 8:
            for k in range(0, run - 8, 8):
                copy_eight(target + 8 * k, source + 8 * k)
            copy_eight(target + 8 * (run - 8), source + 8 * (run - 8))  # overlaps: no scalar tail
        else:
            step = stride >> 3
            for k in range(run):
                destination[k] = origin[k * step]
        count -= run
        target += 8 * run
        source -= first * stride
        first = 0
        for axis in range(1, rank):
            counter[axis] += 1
            source += row[5 + 2 * axis]
            if counter[axis] < row[4 + 2 * axis]:
                break
            source -= counter[axis] * row[5 + 2 * axis]
            counter[axis] = 0


def drive(
    operands: int,
    operand_count: int,
    calls: int,
    call_count: int,
    slots: int,
    counters: int,
    start: int,
    stop: int,
) -> None:
    """Evaluate the cells from `start` to `stop`. A call is a loop and its list of slots."""
    slot, call = integers_at(slots), integers_at(calls)
    for position in range(start, stop, BLOCK):
        count = min(BLOCK, stop - position)
        for index in range(operand_count):
            operand = operands + 8 * OPERAND_WIDTH * index
            row = integers_at(operand)
            if row[0] == DIRECT:
                slot[row[1]] = row[2] + 8 * position
            elif row[0] == GATHER:
                _gather(operand, slot[row[1]], position, count, counters)
            elif row[0] == CONSTANT and position == start:
                _fill(slot[row[1]], row[2], count)
        ahead = 0
        for index in range(call_count):
            # One array's next block is fetched behind each stage, so memory and arithmetic overlap.
            while ahead < operand_count:
                row = integers_at(operands + 8 * OPERAND_WIDTH * ahead)
                ahead += 1
                if row[0] == DIRECT:
                    for line in range(BLOCK // 8):
                        prefetch(row[2] + 8 * (position + BLOCK) + 64 * line)
                    break
            call_loop(call[2 * index], slots, call[2 * index + 1], count)
        for index in range(operand_count):
            row = integers_at(operands + 8 * OPERAND_WIDTH * index)
            values = doubles_at(slot[row[1]])
            if row[0] == SCATTER:
                spread, step = doubles_at(row[2] + row[5] * position), row[5] >> 3
                for k in range(count):
                    spread[k * step] = values[k]
            elif row[0] == SCATTER_BYTES:
                small = bytes_at(row[2] + position)
                for k in range(count):
                    small[k] = int(values[k])
