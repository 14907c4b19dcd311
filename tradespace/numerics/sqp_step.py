"""One iteration of SQP, compiled, with one search in each SIMD lane.

The cost is a sum of terms a·r + b·√(|r|² + ε²), where each r is a short vector function of the
unknowns, and the smoothing ε falls as a search converges. An iteration has three parts:

1. `_accept` keeps the last step if it lowered the cost. A step can fail only because a limit is
   curved (the Maratos effect), so it first gets a second-order correction: a short further step,
   linearised where the first one ended. If that fails too, the Levenberg-Marquardt damping grows.
2. `_update_hessian` makes Powell's damped BFGS update to the Hessian of the Lagrangian.
3. `_propose` minimises the same sum with each r linearised, plus that Hessian's quadratic. It uses
   the primal-dual Newton method of Chan, Golub and Mulet (1999). The duals are the multipliers;
   for a burn, the dual is Lawden's primer vector.

Lanes have no `if`, so `below(a, b, x, y)` chooses x where a < b, and flags are 0 or 1.
"""

import math
from typing import Any

from tradespace.native.equations import inline
from tradespace.native.lanes import BYTES, Lanes, below, lanes_at, root, spread
from tradespace.native.primitives import doubles_at, integers_at

_INF, _NAN = math.inf, math.nan
_LEAST_DAMPING, _LONGEST_STEP = 1e-6, 8.0
_STIFFER = 30.0  # times the damping, for a correction
# A search's state: these scalars, and then the parts from _POINT to _HESSIAN.
COST, SMOOTHING, DAMPING, PREDICTED, STARTED, CORRECTED, DONE, LAST_SMOOTHING, HEADER = range(9)
# A term's row: the place and the count of its values; a and b; the place and the count of its
# unknowns in the column table; and the place of its block of the Jacobian, stored by columns.
_FIRST, _SIZE, _LINEAR, _CURVED, _COLUMN, _COLUMNS, _BLOCK, _TERM = range(8)
# The plan: counts, and then addresses. POINTS is (unknowns, searches), NEW_VALUES is (values,
# searches), and TANGENTS is (values, directions, searches). COLOURS has each unknown's direction.
RANK, VALUES, ENTRIES, TERMS, DIRECTIONS, NEWTON_PASSES, CORRECTIONS, GROUPS = range(8)
SEARCHES, POINTS, NEW_VALUES, TANGENTS, SCRATCH = range(8, 13)
TERM_TABLE, COLUMN_TABLE, COLOURS, UNITS = range(13, 17)
_POINT, _STEP, _VALUE, _DUAL, _JACOBIAN, _HESSIAN, _END = range(7)


@inline
def _offset(plan: Any, part: int) -> int:
    n, m = plan[RANK], plan[VALUES]
    vectors = n * min(part, 2) + m * min(max(part - 2, 0), 2)
    return HEADER + vectors + plan[ENTRIES] * (part > _JACOBIAN) + n * n * (part > _HESSIAN)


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
def _add_linear(plan: Any, values: Any, jacobian: Any, step: Any, factor: float) -> None:
    """Add the Jacobian times `factor` times the step to the values."""
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        size, columns = term[_SIZE], _columns(plan, term)
        for j in range(term[_COLUMNS]):
            change = factor * step[columns[j]]
            for i in range(size):
                values[term[_FIRST] + i] += jacobian[term[_BLOCK] + size * j + i] * change


@inline
def _read(plan: Any, group: int, trial: int) -> Lanes:
    """Copy in the trial point's values and Jacobian. Returns 0, or NaN if any is not finite."""
    new, rates = (
        lanes_at(plan[NEW_VALUES] + BYTES * group),
        lanes_at(plan[TANGENTS] + BYTES * group),
    )
    values, jacobian = _part(plan, trial, _VALUE), _part(plan, trial, _JACOBIAN)
    finite, colours = spread(0.0), integers_at(plan[COLOURS])
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        size, columns = term[_SIZE], _columns(plan, term)
        for i in range(size):
            row = term[_FIRST] + i
            values[row] = value = new[row * plan[GROUPS]]
            finite += 0.0 * value
            for j in range(term[_COLUMNS]):
                rate = rates[(row * plan[DIRECTIONS] + colours[columns[j]]) * plan[GROUPS]]
                jacobian[term[_BLOCK] + size * j + i] = rate
                finite += 0.0 * rate
    return finite


@inline
def _update_hessian(plan: Any, search: int, trial: int, usable: Lanes) -> None:
    """Powell's damped BFGS update, from the change in the gradient of the Lagrangian."""
    n, step, hessian = plan[RANK], _part(plan, search, _STEP), _part(plan, search, _HESSIAN)
    change, expected = _part(plan, trial, _POINT), _part(plan, trial, _STEP)
    old, new = _part(plan, search, _JACOBIAN), _part(plan, trial, _JACOBIAN)
    for k in range(n):
        change[k], expected[k] = spread(0.0), _dot(hessian, k * n, step, 0, n)
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        size, columns = term[_SIZE], _columns(plan, term)
        for i in range(size):
            weight = _part(plan, search, _DUAL)[term[_FIRST] + i] + float(term[_LINEAR])
            for j in range(term[_COLUMNS]):
                place = term[_BLOCK] + size * j + i
                change[columns[j]] += weight * (new[place] - old[place])
    observed, modelled = _dot(change, 0, step, 0, n), _dot(expected, 0, step, 0, n)
    usable = below(1e-14, modelled, usable, 0.0)
    share = below(observed, 0.2 * modelled, 0.8 * modelled / (modelled - observed), 1.0)
    gained = root(1.0 / (share * observed + (1.0 - share) * modelled))
    lost = root(1.0 / modelled)
    for k in range(n):
        blend = share * change[k] + (1.0 - share) * expected[k]
        change[k] = below(0.0, usable, blend * gained, 0.0)
        expected[k] = below(0.0, usable, expected[k] * lost, 0.0)
    for k in range(n):
        for j in range(n):
            hessian[k * n + j] += change[k] * change[j] - expected[k] * expected[j]


@inline
def _cholesky_solve(matrix: Any, vector: Any, n: int) -> None:
    """Solve a positive definite system in place, reading only the lower triangle."""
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
    """Improve the step and the duals. The trial's values are the linearised ones at that step."""
    n, own = plan[RANK], lanes_at(search)
    step, duals = _part(plan, search, _STEP), _part(plan, search, _DUAL)
    jacobian, hessian = _part(plan, trial, _JACOBIAN), _part(plan, search, _HESSIAN)
    damping = own[DAMPING] * below(0.0, own[CORRECTED], _STIFFER, 1.0)
    values, before = _part(plan, trial, _VALUE), _part(plan, trial, _DUAL)
    matrix, move = _part(plan, trial, _HESSIAN), _part(plan, trial, _STEP)
    spare, floor = _part(plan, trial, _END), own[SMOOTHING] * own[SMOOTHING]
    for k in range(n):
        move[k] = 0.0 - _dot(hessian, k * n, step, 0, n) - damping * step[k]
        for j in range(k + 1):
            matrix[k * n + j] = hessian[k * n + j]
        matrix[k * n + k] += damping
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        first, size, columns = term[_FIRST], term[_SIZE], _columns(plan, term)
        for j in range(term[_COLUMNS] * term[_LINEAR]):
            move[columns[j]] -= jacobian[term[_BLOCK] + j]
        if not term[_CURVED]:
            continue
        inverse = 1.0 / root(_dot(values, first, values, first, size) + floor)
        for j in range(term[_COLUMNS]):
            place = term[_BLOCK] + size * j
            spare[2 * j] = along = inverse * _dot(jacobian, place, values, first, size)
            spare[2 * j + 1] = dual = 0.5 * _dot(jacobian, place, duals, first, size)
            move[columns[j]] -= along
            for i in range(j + 1):
                product = _dot(jacobian, place, jacobian, term[_BLOCK] + size * i, size)
                product -= along * spare[2 * i + 1] + dual * spare[2 * i]
                matrix[columns[j] * n + columns[i]] += inverse * product
    _cholesky_solve(matrix, move, n)

    for k in range(plan[VALUES]):
        before[k] = values[k]
    _add_linear(plan, values, jacobian, move, 1.0)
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
def _accept(plan: Any, search: int, trial: int, finite: Lanes) -> None:
    """Move to the trial point if its cost is lower, and adjust the damping.

    The trial's values and Jacobian are left as the next subproblem needs them: the trial point's
    own if a correction is due, and otherwise those of the search's point.
    """
    own, n = lanes_at(search), plan[RANK]
    point, step = _part(plan, search, _POINT), _part(plan, search, _STEP)
    values, jacobian = _part(plan, search, _VALUE), _part(plan, search, _JACOBIAN)
    tried, tried_jacobian = _part(plan, trial, _VALUE), _part(plan, trial, _JACOBIAN)
    alive = below(own[DONE], 1.0, 1.0, 0.0)
    usable = below(finite, 1.0, alive, 0.0)
    _update_hessian(plan, search, trial, usable * own[STARTED])
    gain = _cost(plan, values, own[SMOOTHING]) - _cost(plan, tried, own[SMOOTHING])
    taken = below(0.0, own[STARTED], below(0.0, gain, usable, 0.0), usable)
    correct = below(own[CORRECTED], float(plan[CORRECTIONS]), (1.0 - taken) * usable, 0.0)
    for k in range(n):
        point[k] = below(0.0, taken, point[k] + step[k], point[k])
    for k in range(plan[ENTRIES]):
        jacobian[k] = below(0.0, taken, tried_jacobian[k], jacobian[k])
        tried_jacobian[k] = below(0.0, correct, tried_jacobian[k], jacobian[k])
    for k in range(plan[VALUES]):
        values[k] = below(0.0, taken, tried[k], values[k])
        tried[k] = below(0.0, correct, tried[k], values[k])

    damping, predicted = own[DAMPING], own[PREDICTED]
    length = root(_dot(step, 0, step, 0, n))
    # The damping at which a step of this length would have been halved.
    halving = below(0.0, predicted, predicted, 0.0 - predicted) / (length * length)
    halving = below(halving, 1e6, halving, 0.0)
    eased = damping * below(0.6 * predicted, gain, 0.3, below(0.2 * predicted, gain, 1.0, 2.0))
    damping = below(0.0, taken, eased, below(0.0, correct, damping, 4.0 * damping + halving))
    own[DAMPING] = below(0.0, own[STARTED], damping + _LEAST_DAMPING, own[DAMPING])
    own[DONE] = below(0.0, own[STARTED] + usable, own[DONE], 1.0)
    own[COST] = below(0.0, taken, _cost(plan, values, spread(0.0)), own[COST])
    own[STARTED] = below(0.0, taken, 1.0, own[STARTED])
    own[CORRECTED] = correct * (own[CORRECTED] + 1.0)


@inline
def _propose(plan: Any, search: int, trial: int) -> None:
    """Solve the subproblem. If it predicts little gain, lower the smoothing or end the search."""
    own, n = lanes_at(search), plan[RANK]
    step, hessian = _part(plan, search, _STEP), _part(plan, search, _HESSIAN)
    earlier = _part(plan, trial, _POINT)
    for k in range(n):
        earlier[k] = below(0.0, own[CORRECTED], step[k], 0.0)
        step[k] = 0.0 * step[k]  # a plain 0 would become a call to memset
    for _ in range(plan[NEWTON_PASSES]):
        _newton_pass(plan, search, trial)
    smoothing = own[SMOOTHING]
    predicted = _cost(plan, _part(plan, search, _VALUE), smoothing)
    predicted -= _cost(plan, _part(plan, trial, _VALUE), smoothing)
    for k in range(n):
        predicted -= 0.5 * step[k] * _dot(hessian, k * n, step, 0, n)
    length = root(_dot(step, 0, step, 0, n))
    shrink = below(_LONGEST_STEP, length, _LONGEST_STEP / length, 1.0)
    for k in range(n):
        step[k] = earlier[k] + below(length, _INF, step[k] * shrink, 0.0)
    own[PREDICTED] = predicted = below(0.0, own[CORRECTED], own[PREDICTED], predicted * shrink)
    fresh = below(0.0, own[CORRECTED], 0.0, 1.0)
    settled = below(predicted * predicted, 0.01 * smoothing * smoothing, fresh, 0.0)
    last = below(smoothing, 2.0 * own[LAST_SMOOTHING], 1.0, 0.0)
    own[DONE] = below(own[DAMPING], 1e7, below(0.0, settled * last, 1.0, own[DONE]), 1.0)
    own[SMOOTHING] = below(0.0, settled * (1.0 - last), 0.1 * smoothing, smoothing)


@inline
def iterate(address: int, evaluated: int) -> None:
    """Write each search's next trial point, after using the last if that has been `evaluated`."""
    plan = integers_at(address)
    for group in range(plan[GROUPS]):
        search = plan[SEARCHES] + group * BYTES * _offset(plan, _END)
        if evaluated:
            _accept(plan, search, plan[SCRATCH], _read(plan, group, plan[SCRATCH]))
            _propose(plan, search, plan[SCRATCH])
        points, done = lanes_at(plan[POINTS] + BYTES * group), lanes_at(search)[DONE]
        for k in range(plan[RANK]):
            x = _part(plan, search, _POINT)[k] + _part(plan, search, _STEP)[k]
            # NaN spares a costly stage, such as an integration, the searches that have ended.
            points[k * plan[GROUPS]] = below(done, 1.0, x * doubles_at(plan[UNITS])[k], _NAN)
