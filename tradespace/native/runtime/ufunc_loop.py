"""The inner loop of a NumPy ufunc, which passes each strided run to the driver's SIMD loops."""

import math

from tradespace.native.equations import inline
from tradespace.native.primitives import call, doubles_at, integers_at
from tradespace.native.runtime import driver
from tradespace.native.runtime.driver import (
    ADDRESS,
    LENGTH,
    MODE,
    RANK,
    STREAM,
    STREAM_STRIDE,
    STRIDE,
)

# The `data` array starts with this header. Each operand then has three entries: its ufunc argument,
# the index in `steps` of its core stride, and its vector component. A constant has NONE as its
# argument, and its address in place of a component.
OPERANDS, INPUTS, SLOTS, CALLS, CALL_COUNT, ALLOCATE, FREE, CLEAR_FLAGS, HEADER = range(9)
NONE = -1
_ROW = driver.AXES + 3


@inline
def _locate(data: int, index: int, arguments: int, steps: int) -> tuple[int, int]:
    """An operand's address and stride."""
    entry, step = integers_at(data + 8 * (HEADER + 3 * index)), integers_at(steps)
    if entry[0] == NONE:
        return entry[2], 0
    offset = 0 if entry[1] == NONE else entry[2] * step[entry[1]]
    return integers_at(arguments)[entry[0]] + offset, step[entry[0]]


def run(arguments: int, dimensions: int, steps: int, data: int) -> None:
    """Evaluate the program, with the C signature of NumPy's inner loops.

    The outputs are filled with NaN if scratch memory cannot be allocated.
    """
    plan, count = integers_at(data), integers_at(dimensions)[0]
    operand_bytes, slot_bytes = 8 * _ROW * plan[OPERANDS], 8 * plan[SLOTS]
    size = operand_bytes + slot_bytes + 64 + plan[SLOTS] * driver.SLOT_BYTES
    operands = call(plan[ALLOCATE], size, 0, 0, 0)
    slots = operands + operand_bytes
    # `ufunc.reduce` and `ufunc.accumulate` feed each result to the next cell, so their cells run
    # one at a time.
    batch, in_place = max(count, 1), False
    for output in range(plan[INPUTS], plan[OPERANDS]):
        target, stride = _locate(data, output, arguments, steps)
        for k in range(count if operands == 0 else 0):
            doubles_at(target + k * stride)[0] = math.nan
        for index in range(plan[INPUTS]):
            source, _ = _locate(data, index, arguments, steps)
            in_place |= source == target
            batch = 1 if source + stride == target else batch
    for start in range(0, count if operands else 0, batch):
        for index in range(plan[SLOTS]):
            integers_at(slots)[index] = (
                (slots + slot_bytes + 63) & -64
            ) + index * driver.SLOT_BYTES
        stream = 0
        for index in range(plan[OPERANDS]):
            row = integers_at(operands + 8 * _ROW * index)
            for k in range(_ROW):
                row[k] = 0
            address, stride = _locate(data, index, arguments, steps)
            row[ADDRESS], row[RANK], row[LENGTH], row[STRIDE] = (
                address + start * stride,
                1,
                batch,
                stride,
            )
            if index >= plan[INPUTS]:
                row[MODE] = driver.DIRECT if stride == 8 and not in_place else driver.SCATTER
            else:
                row[MODE] = (
                    driver.DIRECT if stride == 8 else driver.GATHER if stride else driver.CONSTANT
                )
            if 8 <= stride <= 32 and not 0 <= address - stream < stride:
                row[STREAM], row[STREAM_STRIDE], stream = row[ADDRESS], stride, address
        loops = plan[CALLS], plan[CALL_COUNT]
        driver.drive(operands, plan[OPERANDS], 8 * _ROW, *loops, slots, batch, 0, batch)
    call(plan[FREE], operands, 0, 0, 0)
    # SIMD code computes both sides of every branch, so the floating-point flags are spurious, and
    # NumPy must not warn of them.
    call(plan[CLEAR_FLAGS], 0, 0, 0, 0)
