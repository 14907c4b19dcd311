"""The compiled loop that repeats an iteration's body over a block of cells until all are done."""

from tradespace.native.equations import inline
from tradespace.native.primitives import call, doubles_at, integers_at

_BATCH = 16  # This many cells are evaluated or skipped together.
# The `plan` array starts with this header. Next come three slots for each state variable: its
# initial, current and next values. The last variable is the done flag. Last come the body's calls,
# each as the addresses of its code and its arguments.
MAX_ITERATIONS, STATE_SIZE, CALL_COUNT, HEADER = range(4)


@inline
def _any_unfinished(done: int, start: int, stop: int) -> bool:
    flags, waiting = doubles_at(done + 8 * start), 0
    if start + _BATCH <= stop:  # LLVM vectorises the test when its length is fixed.
        for k in range(_BATCH):
            waiting |= flags[k] == 0.0
    else:
        for k in range(stop - start):
            waiting |= flags[k] == 0.0
    return waiting != 0


@inline
def repeat(slots: int, plan: int, start: int, count: int) -> None:
    """Iterate over `count` cells from `start`, skipping batches in which every cell is done.

    The signature is that of a stage's loop, so the driver calls both alike, and iterations can
    nest.
    """
    slot, header, parts = integers_at(slots), integers_at(plan), integers_at(plan + 8 * HEADER)
    body = integers_at(plan + 8 * (HEADER + 3 * header[STATE_SIZE]))
    done, stop = slot[parts[3 * header[STATE_SIZE] - 2]], start + count
    for part in range(0, 3 * header[STATE_SIZE], 3):
        initial = doubles_at(slot[parts[part]] + 8 * start)
        state = doubles_at(slot[parts[part + 1]] + 8 * start)
        for k in range(count):
            state[k] = initial[k]
    for _ in range(header[MAX_ITERATIONS]):
        low, worked = start, False
        while low < stop:
            high = low
            while high < stop and _any_unfinished(done, high, stop):
                high = min(high + _BATCH, stop)
            for index in range(header[CALL_COUNT] if high > low else 0):
                call(body[2 * index], slots, body[2 * index + 1], low, high - low)
            for part in range(0, 3 * header[STATE_SIZE] if high > low else 0, 3):
                _update_state(slot[parts[part + 1]], slot[parts[part + 2]], done, low, high)
            low, worked = high + _BATCH, worked or high > low
        if not worked:
            break


@inline
def _update_state(current: int, following: int, done: int, low: int, high: int) -> None:
    """Copy a state variable's next value over its current one, in the cells that are not done."""
    state, new = doubles_at(current + 8 * low), doubles_at(following + 8 * low)
    flags = doubles_at(done + 8 * low)
    # The done flag has its own loop, since LLVM vectorises only if the arrays do not overlap.
    if current == done:
        for k in range(high - low):
            flag, value = flags[k], new[k]
            flags[k] = value if flag == 0.0 else flag
    else:
        for k in range(high - low):
            old, value = state[k], new[k]
            state[k] = value if flags[k] == 0.0 else old
