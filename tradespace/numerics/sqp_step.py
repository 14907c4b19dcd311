"""One step of `descent`, compiled, with a search in each lane.

The cost is a sum of terms a·r + b·√(|r|² + ε²), each of a short vector r of the unknowns. A step
minimises the same sum with each r made linear, plus the curvature that BFGS has learnt. That is
done by the primal-dual Newton method of Chan, Golub and Mulet (1999), whose duals also weigh the
curvature: for a burn, the dual is Lawden's primer vector.
"""

import math
from typing import Any

from tradespace.native.equations import inline
from tradespace.native.lanes import BYTES, Lanes, below, lanes_at, root, spread
from tradespace.native.primitives import doubles_at, integers_at

NUDGE = 1e-6  # for a slope
_INF, _NEWTON_PASSES, _LEAST_DAMPING, _LONGEST_STEP = math.inf, 3, 1e-6, 8.0
# A search: these, then its point, its step, its terms' values, duals and slopes, and its curvature.
COST, SMOOTHING, DAMPING, PREDICTED, STARTED, CORRECTED, DONE, LAST_SMOOTHING, HEADER = range(9)
# A term: its first value and how many it has; a and b; and its unknowns' and its slopes' places.
_FIRST, _SIZE, _LINEAR, _CURVED, _COLUMN, _COLUMNS, _SLOPE, _TERM = range(8)
# A plan: the counts, and then the addresses. Points are (unknowns, probes, searches), and what was
# probed is (values, probes, searches). An unknown has its probe, and a unit.
RANK, VALUES, SLOPES, TERMS, PROBES, GROUPS = range(6)
SEARCHES, POINTS, PROBED, SCRATCH, TERM_TABLE, COLUMN_TABLE, COLOURS, UNITS = range(6, 14)
_POINT, _STEP, _VALUE, _DUAL, _JACOBIAN, _CURVATURE, _END = range(7)


@inline
def _offset(plan: Any, part: int) -> int:
    n, m = plan[RANK], plan[VALUES]
    vectors = n * min(part, 2) + m * min(max(part - 2, 0), 2)
    return HEADER + vectors + plan[SLOPES] * (part > _JACOBIAN) + n * n * (part > _CURVATURE)


@inline
def _part(plan: Any, search: int, part: int) -> Any:
    return lanes_at(search + BYTES * _offset(plan, part))


@inline
def _term(plan: Any, index: int) -> Any:
    return integers_at(plan[TERM_TABLE] + 8 * _TERM * index)


@inline
def _columns(plan: Any, term: Any) -> Any:
    return integers_at(plan[COLUMN_TABLE] + 8 * term[_COLUMN])


@inline
def _dot(a: Any, first: int, b: Any, second: int, count: int) -> Lanes:
    total = spread(0.0)
    for k in range(count):
        total += a[first + k] * b[second + k]
    return total


@inline
def _cost(plan: Any, values: Any, smoothing: Lanes) -> Lanes:
    total = spread(0.0)
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        first = term[_FIRST]
        if term[_LINEAR]:
            total += values[first]
        if term[_CURVED]:
            total += root(_dot(values, first, values, first, term[_SIZE]) + smoothing * smoothing)
    return total


@inline
def _move(plan: Any, values: Any, slopes: Any, step: Any, factor: float) -> None:
    """Add what this step changes, to first order."""
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        size, columns = term[_SIZE], _columns(plan, term)
        for j in range(term[_COLUMNS]):
            change = factor * step[columns[j]]
            for i in range(size):
                values[term[_FIRST] + i] += slopes[term[_SLOPE] + size * j + i] * change


@inline
def _read(plan: Any, group: int, trial: int) -> Lanes:
    """The values and slopes that were probed. Returns 0, or NaN if any does not exist."""
    probed, groups = lanes_at(plan[PROBED] + BYTES * group), plan[GROUPS]
    values, slopes = _part(plan, trial, _VALUE), _part(plan, trial, _JACOBIAN)
    sound = spread(0.0)
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        size, columns = term[_SIZE], _columns(plan, term)
        for i in range(size):
            row = (term[_FIRST] + i) * plan[PROBES]
            values[term[_FIRST] + i] = value = probed[row * groups]
            sound += 0.0 * value
            for j in range(term[_COLUMNS]):
                nudged = probed[(row + integers_at(plan[COLOURS])[columns[j]]) * groups]
                slopes[term[_SLOPE] + size * j + i] = slope = (nudged - value) * (1.0 / NUDGE)
                sound += 0.0 * slope
    return sound


@inline
def _learn(plan: Any, search: int, trial: int, usable: Lanes) -> None:
    """Powell's damped BFGS update, from how the slopes that the duals weigh have changed."""
    n, step, curvature = plan[RANK], _part(plan, search, _STEP), _part(plan, search, _CURVATURE)
    change, expected = _part(plan, trial, _POINT), _part(plan, trial, _STEP)
    old, new = _part(plan, search, _JACOBIAN), _part(plan, trial, _JACOBIAN)
    for k in range(n):
        change[k], expected[k] = spread(0.0), _dot(curvature, k * n, step, 0, n)
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        size, columns = term[_SIZE], _columns(plan, term)
        for i in range(size):
            weight = _part(plan, search, _DUAL)[term[_FIRST] + i] + float(term[_LINEAR])
            for j in range(term[_COLUMNS]):
                place = term[_SLOPE] + size * j + i
                change[columns[j]] += weight * (new[place] - old[place])
    seen, foreseen = _dot(change, 0, step, 0, n), _dot(expected, 0, step, 0, n)
    usable = below(1e-14, foreseen, usable, 0.0)
    share = below(seen, 0.2 * foreseen, 0.8 * foreseen / (foreseen - seen), 1.0)
    gained = root(1.0 / (share * seen + (1.0 - share) * foreseen))
    lost = root(1.0 / foreseen)
    for k in range(n):
        blend = share * change[k] + (1.0 - share) * expected[k]
        change[k] = below(0.0, usable, blend * gained, 0.0)
        expected[k] = below(0.0, usable, expected[k] * lost, 0.0)
    for k in range(n):
        for j in range(n):
            curvature[k * n + j] += change[k] * change[j] - expected[k] * expected[j]


@inline
def _solve(matrix: Any, vector: Any, n: int) -> None:
    """In place, by Cholesky's method on the lower triangle."""
    for k in range(n):
        for j in range(k):
            matrix[k * n + j] -= _dot(matrix, k * n, matrix, j * n, j)
            matrix[k * n + j] *= matrix[j * n + j]
        pivot = matrix[k * n + k] - _dot(matrix, k * n, matrix, k * n, k)
        matrix[k * n + k] = inverse = 1.0 / root(below(1e-9, pivot, pivot, 1e-9))
        vector[k] = (vector[k] - _dot(matrix, k * n, vector, 0, k)) * inverse
    for k in range(n - 1, -1, -1):
        vector[k] *= matrix[k * n + k]
        for j in range(k):
            vector[j] -= matrix[k * n + j] * vector[k]


@inline
def _newton_pass(plan: Any, search: int, trial: int) -> None:
    """Improves the step and the duals. The trial's values are the linear ones at that step."""
    n, own = plan[RANK], lanes_at(search)
    step, duals = _part(plan, search, _STEP), _part(plan, search, _DUAL)
    slopes, curvature = _part(plan, search, _JACOBIAN), _part(plan, search, _CURVATURE)
    values, before = _part(plan, trial, _VALUE), _part(plan, trial, _DUAL)
    matrix, move = _part(plan, trial, _CURVATURE), _part(plan, trial, _STEP)
    spare, floor = _part(plan, trial, _END), own[SMOOTHING] * own[SMOOTHING]
    for k in range(n):
        move[k] = 0.0 - _dot(curvature, k * n, step, 0, n) - own[DAMPING] * step[k]
        for j in range(k + 1):
            matrix[k * n + j] = curvature[k * n + j]
        matrix[k * n + k] += own[DAMPING]
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        first, size, columns = term[_FIRST], term[_SIZE], _columns(plan, term)
        for j in range(term[_COLUMNS] * term[_LINEAR]):
            move[columns[j]] -= slopes[term[_SLOPE] + j]
        if not term[_CURVED]:
            continue
        inverse = 1.0 / root(_dot(values, first, values, first, size) + floor)
        for j in range(term[_COLUMNS]):
            place = term[_SLOPE] + size * j
            spare[2 * j] = along = inverse * _dot(slopes, place, values, first, size)
            spare[2 * j + 1] = dual = 0.5 * _dot(slopes, place, duals, first, size)
            move[columns[j]] -= along
            for i in range(j + 1):
                product = _dot(slopes, place, slopes, term[_SLOPE] + size * i, size)
                product -= along * spare[2 * i + 1] + dual * spare[2 * i]
                matrix[columns[j] * n + columns[i]] += inverse * product
    _solve(matrix, move, n)

    for k in range(plan[VALUES]):
        before[k] = values[k]
    _move(plan, values, slopes, move, 1.0)
    for k in range(n):
        step[k] += move[k]
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        first, size = term[_FIRST], term[_SIZE]
        if not term[_CURVED]:
            continue
        square = _dot(before, first, before, first, size)
        inverse = 1.0 / root(square + floor)
        growth = (_dot(before, first, values, first, size) - square) * inverse
        for k in range(first, first + size):
            duals[k] = (values[k] - duals[k] * growth) * inverse
        length = root(_dot(duals, first, duals, first, size))
        shrink = below(1.0, length, 1.0 / length, below(length, 2.0, 1.0, 0.0))
        for k in range(first, first + size):
            duals[k] = below(0.0, shrink, duals[k] * shrink, 0.0)


@inline
def _judge(plan: Any, search: int, trial: int, sound: Lanes) -> None:
    """Take the step if it gained. After a first failure, the next allows for how the values bent
    along it, which is Fletcher's second-order correction."""
    own, n = lanes_at(search), plan[RANK]
    point, step = _part(plan, search, _POINT), _part(plan, search, _STEP)
    values, slopes = _part(plan, search, _VALUE), _part(plan, search, _JACOBIAN)
    tried, tried_slopes = _part(plan, trial, _VALUE), _part(plan, trial, _JACOBIAN)
    alive = below(own[DONE], 1.0, 1.0, 0.0)
    usable = below(sound, 1.0, alive, 0.0)
    _learn(plan, search, trial, usable * own[STARTED])
    gain = _cost(plan, values, own[SMOOTHING]) - _cost(plan, tried, own[SMOOTHING])
    taken = below(0.0, own[STARTED], below(0.0, gain, usable, 0.0), usable)
    correct = (1.0 - taken) * usable * (1.0 - own[CORRECTED])
    for k in range(n):
        point[k] = below(0.0, taken, point[k] + step[k], point[k])
    for k in range(plan[SLOPES]):
        slopes[k] = below(0.0, taken, tried_slopes[k], slopes[k])
    for k in range(plan[VALUES]):
        values[k] = below(0.0, taken, tried[k], values[k])
    _move(plan, tried, slopes, step, -1.0)
    for k in range(plan[VALUES]):
        tried[k] = below(0.0, correct, tried[k], values[k])

    damping, predicted = own[DAMPING], own[PREDICTED]
    length = root(_dot(step, 0, step, 0, n))
    # The damping at which a step of this length would have been halved.
    firm = below(0.0, predicted, predicted, 0.0 - predicted) / (length * length)
    firm = below(firm, 1e6, firm, 0.0)
    eased = damping * below(0.6 * predicted, gain, 0.3, below(0.2 * predicted, gain, 1.0, 2.0))
    damping = below(0.0, taken, eased, below(0.0, correct, damping, 4.0 * damping + firm))
    own[DAMPING] = below(0.0, own[STARTED], damping + _LEAST_DAMPING, own[DAMPING])
    own[DONE] = below(0.0, own[STARTED] + usable, own[DONE], 1.0)
    own[COST] = below(0.0, taken, _cost(plan, values, spread(0.0)), own[COST])
    own[STARTED], own[CORRECTED] = below(0.0, taken, 1.0, own[STARTED]), correct


@inline
def _propose(plan: Any, search: int, trial: int) -> None:
    """The next step. Where it promises little, the smoothing falls, and at last the search ends."""
    own, n = lanes_at(search), plan[RANK]
    step, curvature = _part(plan, search, _STEP), _part(plan, search, _CURVATURE)
    for k in range(n):
        step[k] = 0.0 * step[k]  # a plain 0 would become a call to memset
    for _ in range(_NEWTON_PASSES):
        _newton_pass(plan, search, trial)
    smoothing = own[SMOOTHING]
    predicted = _cost(plan, _part(plan, search, _VALUE), smoothing)
    predicted -= _cost(plan, _part(plan, trial, _VALUE), smoothing)
    for k in range(n):
        predicted -= 0.5 * step[k] * _dot(curvature, k * n, step, 0, n)
    length = root(_dot(step, 0, step, 0, n))
    shrink = below(_LONGEST_STEP, length, _LONGEST_STEP / length, 1.0)
    for k in range(n):
        step[k] = below(length, _INF, step[k] * shrink, 0.0)
    own[PREDICTED] = predicted = below(0.0, own[CORRECTED], own[PREDICTED], predicted * shrink)
    settled = below(predicted * predicted, 0.01 * smoothing * smoothing, 1.0 - own[CORRECTED], 0.0)
    last = below(smoothing, 2.0 * own[LAST_SMOOTHING], 1.0, 0.0)
    own[DONE] = below(own[DAMPING], 1e7, below(0.0, settled * last, 1.0, own[DONE]), 1.0)
    own[SMOOTHING] = below(0.0, settled * (1.0 - last), 0.1 * smoothing, smoothing)


@inline
def descend(address: int, probed: int) -> None:
    """From what was `probed`, if anything yet has been, lay out the next points."""
    plan = integers_at(address)
    for group in range(plan[GROUPS]):
        search = plan[SEARCHES] + group * BYTES * _offset(plan, _END)
        if probed:
            _judge(plan, search, plan[SCRATCH], _read(plan, group, plan[SCRATCH]))
            _propose(plan, search, plan[SCRATCH])
        points = lanes_at(plan[POINTS] + BYTES * group)
        for k in range(plan[RANK]):
            x = _part(plan, search, _POINT)[k] + _part(plan, search, _STEP)[k]
            for probe in range(plan[PROBES]):
                nudge = NUDGE if probe == integers_at(plan[COLOURS])[k] else 0.0
                place = (k * plan[PROBES] + probe) * plan[GROUPS]
                points[place] = (x + nudge) * doubles_at(plan[UNITS])[k]
