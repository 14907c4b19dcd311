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
_MIN_DAMPING, _MAX_STEP = 1e-6, 8.0
_CORRECTION_DAMPING = 30.0  # times the damping, for a correction
# A search's state: these scalars, and then the parts from _POINT to _HESSIAN.
COST, SMOOTHING, DAMPING, PREDICTED, STARTED, CORRECTIONS_MADE, DONE, FINAL_SMOOTHING, HEADER = (
    range(9)
)
# A term's row: the place and the count of its values; a and b; the place and the count of its
# unknowns in the column table; and the place of its block of the Jacobian, stored by columns.
_FIRST, _SIZE, _LINEAR, _NORMED, _COLUMN, _COLUMNS, _BLOCK, _TERM_ROW = range(8)
# The plan: counts, and then addresses. POINTS is (unknowns, searches), NEW_VALUES is (values,
# searches), and TANGENTS is (values, directions, searches). COLOURS has each unknown's direction.
UNKNOWNS, VALUES, ENTRIES, TERMS, DIRECTIONS, NEWTON_PASSES, MAX_CORRECTIONS, GROUPS = range(8)
SEARCHES, POINTS, NEW_VALUES, TANGENTS, SCRATCH = range(8, 13)
TERM_TABLE, COLUMN_TABLE, COLOURS, UNITS = range(13, 17)
_POINT, _STEP, _VALUE, _MULTIPLIER, _JACOBIAN, _HESSIAN, _END = range(7)


@inline
def _offset(plan: Any, part: int) -> int:
    n, m = plan[UNKNOWNS], plan[VALUES]
    vectors = n * min(part, 2) + m * min(max(part - 2, 0), 2)
    return HEADER + vectors + plan[ENTRIES] * (part > _JACOBIAN) + n * n * (part > _HESSIAN)


@inline
def _part(plan: Any, search: int, part: int) -> Any:
    return lanes_at(search + BYTES * _offset(plan, part))


@inline
def _term(plan: Any, index: int) -> Any:
    return integers_at(plan[TERM_TABLE] + 8 * _TERM_ROW * index)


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
def _merit(plan: Any, values: Any, smoothing: Lanes) -> Lanes:
    total = spread(0.0)
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        first = term[_FIRST]
        if term[_LINEAR]:
            total += values[first]
        if term[_NORMED]:
            total += root(_dot(values, first, values, first, term[_SIZE]) + smoothing * smoothing)
    return total


@inline
def _add_jacobian_product(plan: Any, values: Any, jacobian: Any, step: Any, factor: float) -> None:
    """Add the Jacobian times `factor` times the step to the values."""
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        size, columns = term[_SIZE], _columns(plan, term)
        for j in range(term[_COLUMNS]):
            change = factor * step[columns[j]]
            for i in range(size):
                values[term[_FIRST] + i] += jacobian[term[_BLOCK] + size * j + i] * change


@inline
def _read_trial(plan: Any, group: int, trial: int) -> Lanes:
    """Copy in the trial point's values and Jacobian. Returns 0, or NaN if any is not finite."""
    new_values, tangents = (
        lanes_at(plan[NEW_VALUES] + BYTES * group),
        lanes_at(plan[TANGENTS] + BYTES * group),
    )
    values, jacobian = _part(plan, trial, _VALUE), _part(plan, trial, _JACOBIAN)
    nan_if_invalid, colours = spread(0.0), integers_at(plan[COLOURS])
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        size, columns = term[_SIZE], _columns(plan, term)
        for i in range(size):
            row = term[_FIRST] + i
            values[row] = value = new_values[row * plan[GROUPS]]
            nan_if_invalid += 0.0 * value
            for j in range(term[_COLUMNS]):
                derivative = tangents[(row * plan[DIRECTIONS] + colours[columns[j]]) * plan[GROUPS]]
                jacobian[term[_BLOCK] + size * j + i] = derivative
                nan_if_invalid += 0.0 * derivative
    return nan_if_invalid


@inline
def _update_hessian(plan: Any, search: int, trial: int, usable: Lanes) -> None:
    """Powell's damped BFGS update, from the change in the gradient of the Lagrangian."""
    n, step, hessian = plan[UNKNOWNS], _part(plan, search, _STEP), _part(plan, search, _HESSIAN)
    y, bs = _part(plan, trial, _POINT), _part(plan, trial, _STEP)
    old, new = _part(plan, search, _JACOBIAN), _part(plan, trial, _JACOBIAN)
    for k in range(n):
        y[k], bs[k] = spread(0.0), _dot(hessian, k * n, step, 0, n)
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        size, columns = term[_SIZE], _columns(plan, term)
        for i in range(size):
            multiplier = _part(plan, search, _MULTIPLIER)[term[_FIRST] + i] + float(term[_LINEAR])
            for j in range(term[_COLUMNS]):
                entry = term[_BLOCK] + size * j + i
                y[columns[j]] += multiplier * (new[entry] - old[entry])
    sy, sbs = _dot(y, 0, step, 0, n), _dot(bs, 0, step, 0, n)
    usable = below(1e-14, sbs, usable, 0.0)
    theta = below(sy, 0.2 * sbs, 0.8 * sbs / (sbs - sy), 1.0)
    y_scale = root(1.0 / (theta * sy + (1.0 - theta) * sbs))
    bs_scale = root(1.0 / sbs)
    for k in range(n):
        damped_y = theta * y[k] + (1.0 - theta) * bs[k]
        y[k] = below(0.0, usable, damped_y * y_scale, 0.0)
        bs[k] = below(0.0, usable, bs[k] * bs_scale, 0.0)
    for k in range(n):
        for j in range(n):
            hessian[k * n + j] += y[k] * y[j] - bs[k] * bs[j]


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
    n, scalars = plan[UNKNOWNS], lanes_at(search)
    step, multipliers = _part(plan, search, _STEP), _part(plan, search, _MULTIPLIER)
    jacobian, hessian = _part(plan, trial, _JACOBIAN), _part(plan, search, _HESSIAN)
    damping = scalars[DAMPING] * below(0.0, scalars[CORRECTIONS_MADE], _CORRECTION_DAMPING, 1.0)
    values, previous = _part(plan, trial, _VALUE), _part(plan, trial, _MULTIPLIER)
    matrix, increment = _part(plan, trial, _HESSIAN), _part(plan, trial, _STEP)
    projections, epsilon_squared = _part(plan, trial, _END), scalars[SMOOTHING] * scalars[SMOOTHING]
    for k in range(n):
        increment[k] = 0.0 - _dot(hessian, k * n, step, 0, n) - damping * step[k]
        for j in range(k + 1):
            matrix[k * n + j] = hessian[k * n + j]
        matrix[k * n + k] += damping
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        first, size, columns = term[_FIRST], term[_SIZE], _columns(plan, term)
        for j in range(term[_COLUMNS] * term[_LINEAR]):
            increment[columns[j]] -= jacobian[term[_BLOCK] + j]
        if not term[_NORMED]:
            continue
        inverse_norm = 1.0 / root(_dot(values, first, values, first, size) + epsilon_squared)
        for j in range(term[_COLUMNS]):
            entry = term[_BLOCK] + size * j
            projections[2 * j] = gradient = inverse_norm * _dot(
                jacobian, entry, values, first, size
            )
            projections[2 * j + 1] = half_projection = 0.5 * _dot(
                jacobian, entry, multipliers, first, size
            )
            increment[columns[j]] -= gradient
            for i in range(j + 1):
                product = _dot(jacobian, entry, jacobian, term[_BLOCK] + size * i, size)
                product -= gradient * projections[2 * i + 1] + half_projection * projections[2 * i]
                matrix[columns[j] * n + columns[i]] += inverse_norm * product
    _cholesky_solve(matrix, increment, n)

    for k in range(plan[VALUES]):
        previous[k] = values[k]
    _add_jacobian_product(plan, values, jacobian, increment, 1.0)
    for k in range(n):
        step[k] += increment[k]
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        first, size = term[_FIRST], term[_SIZE]
        if not term[_NORMED]:
            continue
        norm_squared = _dot(previous, first, previous, first, size)
        inverse_norm = 1.0 / root(norm_squared + epsilon_squared)
        norm_change = (_dot(previous, first, values, first, size) - norm_squared) * inverse_norm
        for k in range(first, first + size):
            multipliers[k] = (values[k] - multipliers[k] * norm_change) * inverse_norm
        length = root(_dot(multipliers, first, multipliers, first, size))
        scale = below(1.0, length, 1.0 / length, below(length, 2.0, 1.0, 0.0))
        for k in range(first, first + size):
            multipliers[k] = below(0.0, scale, multipliers[k] * scale, 0.0)


@inline
def _accept(plan: Any, search: int, trial: int, nan_if_invalid: Lanes) -> None:
    """Move to the trial point if its cost is lower, and adjust the damping.

    The trial's values and Jacobian are left as the next subproblem needs them: the trial point's
    own if a correction is due, and otherwise those of the search's point.
    """
    scalars, n = lanes_at(search), plan[UNKNOWNS]
    point, step = _part(plan, search, _POINT), _part(plan, search, _STEP)
    values, jacobian = _part(plan, search, _VALUE), _part(plan, search, _JACOBIAN)
    trial_values, trial_jacobian = _part(plan, trial, _VALUE), _part(plan, trial, _JACOBIAN)
    active = below(scalars[DONE], 1.0, 1.0, 0.0)
    usable = below(nan_if_invalid, 1.0, active, 0.0)
    _update_hessian(plan, search, trial, usable * scalars[STARTED])
    decrease = _merit(plan, values, scalars[SMOOTHING]) - _merit(
        plan, trial_values, scalars[SMOOTHING]
    )
    accepted = below(0.0, scalars[STARTED], below(0.0, decrease, usable, 0.0), usable)
    correcting = below(
        scalars[CORRECTIONS_MADE], float(plan[MAX_CORRECTIONS]), (1.0 - accepted) * usable, 0.0
    )
    for k in range(n):
        point[k] = below(0.0, accepted, point[k] + step[k], point[k])
    for k in range(plan[ENTRIES]):
        jacobian[k] = below(0.0, accepted, trial_jacobian[k], jacobian[k])
        trial_jacobian[k] = below(0.0, correcting, trial_jacobian[k], jacobian[k])
    for k in range(plan[VALUES]):
        values[k] = below(0.0, accepted, trial_values[k], values[k])
        trial_values[k] = below(0.0, correcting, trial_values[k], values[k])

    damping, predicted = scalars[DAMPING], scalars[PREDICTED]
    length = root(_dot(step, 0, step, 0, n))
    # The damping at which a step of this length would have been halved.
    halving_damping = below(0.0, predicted, predicted, 0.0 - predicted) / (length * length)
    halving_damping = below(halving_damping, 1e6, halving_damping, 0.0)
    if_accepted = damping * below(
        0.6 * predicted, decrease, 0.3, below(0.2 * predicted, decrease, 1.0, 2.0)
    )
    damping = below(
        0.0, accepted, if_accepted, below(0.0, correcting, damping, 4.0 * damping + halving_damping)
    )
    scalars[DAMPING] = below(0.0, scalars[STARTED], damping + _MIN_DAMPING, scalars[DAMPING])
    scalars[DONE] = below(0.0, scalars[STARTED] + usable, scalars[DONE], 1.0)
    scalars[COST] = below(0.0, accepted, _merit(plan, values, spread(0.0)), scalars[COST])
    scalars[STARTED] = below(0.0, accepted, 1.0, scalars[STARTED])
    scalars[CORRECTIONS_MADE] = correcting * (scalars[CORRECTIONS_MADE] + 1.0)


@inline
def _propose(plan: Any, search: int, trial: int) -> None:
    """Solve the subproblem. If it predicts little gain, lower the smoothing or end the search."""
    scalars, n = lanes_at(search), plan[UNKNOWNS]
    step, hessian = _part(plan, search, _STEP), _part(plan, search, _HESSIAN)
    failed_step = _part(plan, trial, _POINT)
    for k in range(n):
        failed_step[k] = below(0.0, scalars[CORRECTIONS_MADE], step[k], 0.0)
        step[k] = 0.0 * step[k]  # a plain 0 would become a call to memset
    for _ in range(plan[NEWTON_PASSES]):
        _newton_pass(plan, search, trial)
    smoothing = scalars[SMOOTHING]
    predicted = _merit(plan, _part(plan, search, _VALUE), smoothing)
    predicted -= _merit(plan, _part(plan, trial, _VALUE), smoothing)
    for k in range(n):
        predicted -= 0.5 * step[k] * _dot(hessian, k * n, step, 0, n)
    length = root(_dot(step, 0, step, 0, n))
    scale = below(_MAX_STEP, length, _MAX_STEP / length, 1.0)
    for k in range(n):
        step[k] = failed_step[k] + below(length, _INF, step[k] * scale, 0.0)
    scalars[PREDICTED] = predicted = below(
        0.0, scalars[CORRECTIONS_MADE], scalars[PREDICTED], predicted * scale
    )
    is_new_step = below(0.0, scalars[CORRECTIONS_MADE], 0.0, 1.0)
    converged = below(predicted * predicted, 0.01 * smoothing * smoothing, is_new_step, 0.0)
    is_final = below(smoothing, 2.0 * scalars[FINAL_SMOOTHING], 1.0, 0.0)
    scalars[DONE] = below(
        scalars[DAMPING], 1e7, below(0.0, converged * is_final, 1.0, scalars[DONE]), 1.0
    )
    scalars[SMOOTHING] = below(0.0, converged * (1.0 - is_final), 0.1 * smoothing, smoothing)


@inline
def iterate(address: int, evaluated: int) -> None:
    """Write each search's next trial point, after using the last if that has been `evaluated`."""
    plan = integers_at(address)
    for group in range(plan[GROUPS]):
        search = plan[SEARCHES] + group * BYTES * _offset(plan, _END)
        if evaluated:
            _accept(plan, search, plan[SCRATCH], _read_trial(plan, group, plan[SCRATCH]))
            _propose(plan, search, plan[SCRATCH])
        points, done = lanes_at(plan[POINTS] + BYTES * group), lanes_at(search)[DONE]
        for k in range(plan[UNKNOWNS]):
            x = _part(plan, search, _POINT)[k] + _part(plan, search, _STEP)[k]
            # NaN spares a costly stage, such as an integration, the searches that have ended.
            points[k * plan[GROUPS]] = below(done, 1.0, x * doubles_at(plan[UNITS])[k], _NAN)
