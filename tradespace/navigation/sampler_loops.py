"""The compiled loops of `sampler`, whose SIMD lanes are samples of one cell."""

from typing import Any, TypeAlias

from tradespace.native.equations import inline
from tradespace.native.lanes import BYTES, Lanes, below, fused, lanes_at, root, spread, summed
from tradespace.native.primitives import doubles_at, integers_at, sqrt
from tradespace.numerics.elementary import at_least, at_most, log

Vectors: TypeAlias = Any  # three `Lanes`

# The rows of each block of draws, for one interval.
KNOWLEDGE, EXECUTION, ERRORS, DRAWS = 0, 3, 6, 12
# The layout of one interval's record, after Gates's four sigmas. A 6 × 6 matrix is four blocks, by
# rows, and each block is three columns.
KNOWLEDGE_AT, MEAN_AT, TRANSITION_AT, ERRORS_AT, HAS_ERRORS, RECORD_SIZE = 4, 13, 19, 55, 91, 92
STATE_ROWS = 6
_TAIL, _NEWTON_STEPS = 0.01, 4
_SMOOTHING = 0.45  # the half-width of the ramp that counts the tail, in standard deviations


@inline
def _add_product(total: Vectors, record: Any, at: int, x: Vectors) -> Vectors:
    """Add the product of the 3 × 3 block `at` a place in a record, and the vectors `x`."""
    return (
        fused(record[at], x[0], fused(record[at + 3], x[1], fused(record[at + 6], x[2], total[0]))),
        fused(
            record[at + 1], x[0], fused(record[at + 4], x[1], fused(record[at + 7], x[2], total[1]))
        ),
        fused(
            record[at + 2], x[0], fused(record[at + 5], x[1], fused(record[at + 8], x[2], total[2]))
        ),
    )


@inline
def _load(rows: Any, at: int) -> Vectors:
    return rows[at], rows[at + 1], rows[at + 2]


@inline
def _repeat(record: Any, at: int) -> Vectors:
    return spread(record[at]), spread(record[at + 1]), spread(record[at + 2])


@inline
def _dot(a: Vectors, b: Vectors) -> Lanes:
    return fused(a[0], b[0], fused(a[1], b[1], a[2] * b[2]))


@inline
def _correct(
    record: Any,
    draws: Any,
    state: Any,
    sizes: Any,
    blocks: int,
    first: bool,
    last: bool,
    is_tour: bool,
) -> None:
    """Fly every sample through one interval and its correction, and store the correction's size."""
    has_errors = record[HAS_ERRORS] != 0.0
    for block in range(blocks):
        at, row = block * STATE_ROWS, block * DRAWS
        needed = _repeat(record, MEAN_AT)
        if has_errors:
            needed = _add_product(needed, record, ERRORS_AT, _load(draws, row + ERRORS))
        if not first:
            needed = _add_product(needed, record, TRANSITION_AT, _load(state, at))
        if is_tour:
            r = _add_product(
                _repeat(record, MEAN_AT + 3), record, ERRORS_AT + 18, _load(draws, row + ERRORS)
            )
            r = _add_product(r, record, ERRORS_AT + 27, _load(draws, row + ERRORS + 3))
            if not first:
                needed = _add_product(needed, record, TRANSITION_AT + 9, _load(state, at + 3))
                r = _add_product(r, record, TRANSITION_AT + 18, _load(state, at))
                r = _add_product(r, record, TRANSITION_AT + 27, _load(state, at + 3))
            state[at + 3], state[at + 4], state[at + 5] = r
        burn = _add_product(needed, record, KNOWLEDGE_AT, _load(draws, row + KNOWLEDGE))
        square = _dot(burn, burn)
        sizes[block] = root(square)
        if not last:
            z = _load(draws, row + EXECUTION)
            along = root(fused(record[1] * record[1], square, record[0] * record[0]))
            across = root(fused(record[3] * record[3], square, record[2] * record[2]))
            stretch = (along - across) * _dot(burn, z) / (square + 1e-300) + 1.0
            for k in range(3):
                state[at + k] = needed[k] - fused(stretch, burn[k], across * z[k])


@inline
def _statistics(sizes: Any, weights: Any, blocks: int) -> tuple[float, float]:
    """The weighted 99th percentile and mean.

    The tail is counted through a linear ramp, which makes the percentile a smooth function of the
    samples. Newton's method solves for it, and the ramp's own bias is then taken out.
    """
    first = second = spread(0.0)
    for block in range(blocks):
        weighted = weights[block] * sizes[block]
        first, second = first + weighted, fused(weighted, sizes[block], second)
    mean = summed(first)
    deviation = sqrt(at_least(summed(second) - mean * mean, 0.0))
    if deviation <= 1e-7 * mean:
        return mean, mean
    half_width, percentile, rate = _SMOOTHING * deviation, mean + 2.9 * deviation, 0.0
    zero, one, slope = spread(0.0), spread(1.0), 0.5 / half_width
    for _ in range(_NEWTON_STEPS):
        tail, ramp, offset = zero, zero, 0.5 - slope * percentile
        for block in range(blocks):
            place = fused(sizes[block], slope, offset)
            above = below(zero, place, weights[block], zero)
            tail = fused(above, below(place, one, place, one), tail)
            ramp = ramp + below(place, one, above, zero)
        share = at_least(summed(tail), 1e-6)
        rate = at_least(slope * summed(ramp) / share, 0.2 / deviation)
        percentile += at_most(at_least(log(share / _TAIL) / rate, -deviation), deviation)
    return percentile - rate * half_width * half_width / 6.0, mean


@inline
def simulate(context: int, cells: int) -> None:
    """Find the statistics of each cell. `context` has the arrays' addresses, and their sizes."""
    given = integers_at(context)
    count, blocks, is_tour, each = given[5], given[6], given[7] != 0, given[8] != 0
    state, row_bytes, found = given[2], blocks * BYTES, doubles_at(given[4])
    sizes, weights = state + STATE_ROWS * row_bytes, lanes_at(given[1])
    total = lanes_at(sizes + count * row_bytes)
    for cell in range(cells):
        for k in range(count):
            record = doubles_at(given[3] + 8 * RECORD_SIZE * (cell * count + k))
            draws, own = lanes_at(given[0] + k * DRAWS * row_bytes), lanes_at(sizes + k * row_bytes)
            _correct(record, draws, lanes_at(state), own, blocks, k == 0, k == count - 1, is_tour)
            for block in range(0 if each else blocks):
                total[block] = own[block] + total[block] if k else own[block]
        for k in range(1, count, 1) if each else range(0, count + 1, count):
            at = 2 * (cell * (count + 1) + k)
            found[at], found[at + 1] = _statistics(lanes_at(sizes + k * row_bytes), weights, blocks)
