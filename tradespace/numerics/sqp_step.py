"""One iteration of SQP, compiled, with one search in each SIMD lane.

The merit function is a sum of terms a·r + b·√(|r|² + ε²). Each residual r is a short vector
function of the unknowns, and a and b are 0 or 1. The smoothing ε falls as a search converges. An
iteration evaluates the residuals and their Jacobian at a trial point, and then has three parts:

1. `_update_hessian` makes Powell's damped BFGS update to the Hessian of the Lagrangian.
2. `_accept` moves to the trial point if that lowers the merit function. A good step can fail merely
   because a constraint is curved (the Maratos effect), so a failed step first gets a second-order
   correction: a short further step, linearised at the trial point. If that fails too, the step is
   rejected and the Levenberg-Marquardt damping grows.
3. `_propose` finds the next step from the subproblem: the same sum with each r linearised, plus the
   quadratic term of the damped Hessian. It uses the primal-dual Newton method of Chan, Golub and
   Mulet (1999). The dual variables are the Lagrange multipliers; a burn's is Lawden's primer
   vector.

The arguments `search` and `trial` are addresses of two blocks with the same layout. The first is
the state of a group of searches. The second holds the trial point's residuals and Jacobian, and its
other parts are scratch space.

Lanes have no `if`, so `below(a, b, x, y)` selects x where a < b and y elsewhere. Flags are 0 or 1.
"""

import math
from typing import Any

from tradespace.native.equations import inline
from tradespace.native.lanes import BYTES, Lanes, below, lanes_at, root, spread
from tradespace.native.primitives import doubles_at, integers_at

_INF, _NAN = math.inf, math.nan
_MIN_DAMPING, _MAX_STEP = 1e-6, 8.0
_CORRECTION_DAMPING = 30.0  # the factor on the damping during a second-order correction
# A search's state starts with these scalars, and continues with the parts from _POINT to _HESSIAN.
# PREDICTED is the decrease that the subproblem predicts for the step. STARTED flags that the
# starting point has been evaluated. CORRECTIONS_MADE counts the corrections to the current step.
COST, SMOOTHING, DAMPING, PREDICTED, STARTED, CORRECTIONS_MADE, DONE, FINAL_SMOOTHING, HEADER = (
    range(9)
)
# A row of the term table holds the index and the number of the term's residuals; a and b; the index
# and the number of its unknowns in the column table; and the index of its block of the Jacobian,
# which is stored by columns.
_FIRST, _SIZE, _LINEAR, _NORMED, _COLUMN, _COLUMNS, _BLOCK, _TERM_ROW = range(8)
# The plan is an array of integers: counts, and then addresses. VALUES counts the components of all
# the residuals, ENTRIES the Jacobian's stored entries, and GROUPS the SIMD groups of searches. The
# shape of POINTS is (unknowns, searches), of NEW_VALUES (values, searches), and of TANGENTS
# (values, directions, searches). COLOURS has each unknown's direction of differentiation.
UNKNOWNS, VALUES, ENTRIES, TERMS, DIRECTIONS, NEWTON_PASSES, MAX_CORRECTIONS, GROUPS = range(8)
SEARCHES, POINTS, NEW_VALUES, TANGENTS, SCRATCH = range(8, 13)
TERM_TABLE, COLUMN_TABLE, COLOURS, UNITS = range(13, 17)
_POINT, _STEP, _VALUE, _MULTIPLIER, _JACOBIAN, _HESSIAN, _END = range(7)


@inline
def _offset(plan: Any, part: int) -> int:
    """The index at which one part of a search's state starts."""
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
    """The indices of the unknowns on which a term depends."""
    return integers_at(plan[COLUMN_TABLE] + 8 * term[_COLUMN])


@inline
def _dot(a: Any, first: int, b: Any, second: int, count: int) -> Lanes:
    total = spread(0.0)
    for k in range(count):
        total += a[first + k] * b[second + k]
    return total


@inline
def _merit(plan: Any, values: Any, smoothing: Lanes) -> Lanes:
    """The merit function of these residuals, with this smoothing ε."""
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
    """Update the linearised residuals in place: values += factor · Jacobian · step."""
    for index in range(plan[TERMS]):
        term = _term(plan, index)
        size, columns = term[_SIZE], _columns(plan, term)
        for j in range(term[_COLUMNS]):
            change = factor * step[columns[j]]
            for i in range(size):
                values[term[_FIRST] + i] += jacobian[term[_BLOCK] + size * j + i] * change


@inline
def _read_trial(plan: Any, group: int, trial: int) -> Lanes:
    """Copy the new residuals and Jacobian into `trial`. Returns 0, or NaN if any is not finite."""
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
    """Make Powell's damped BFGS update to the Hessian B, in the lanes that are `usable`.

    For the step s, y is the change in the gradient of the Lagrangian. It is replaced by
    θ·y + (1 − θ)·Bs, with θ chosen to keep B positive definite. Then B += yyᵀ/sᵀy − Bs(Bs)ᵀ/sᵀBs.
    """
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
    """Solve a positive definite n × n system in place, reading only the lower triangle.

    The solution replaces `vector`. The Cholesky factor, with its diagonal inverted, replaces
    `matrix`.
    """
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
    """Make one primal-dual Newton iteration on the subproblem, for the step and the multipliers.

    The trial's values must be the linearised residuals at the current step, and are kept so. Each
    norm's multiplier w should satisfy w·√(|r|² + ε²) = r. Eliminating w from that equation's
    linearisation leaves a symmetric system for the increment of the step.
    """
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
        # Project each multiplier onto the unit ball, and reset one that is NaN to zero.
        length = root(_dot(multipliers, first, multipliers, first, size))
        scale = below(1.0, length, 1.0 / length, below(length, 2.0, 1.0, 0.0))
        for k in range(first, first + size):
            multipliers[k] = below(0.0, scale, multipliers[k] * scale, 0.0)


@inline
def _accept(plan: Any, search: int, trial: int, nan_if_invalid: Lanes) -> None:
    """Update the Hessian, accept the trial point if it lowers the merit, and adjust the damping.

    The trial's values and Jacobian are left as the next subproblem needs them. They stay those of
    the trial point if a correction is due, and otherwise become those of the search's point.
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
    # A rejection adds about the damping that would have halved this step. After an acceptance, the
    # damping follows the ratio of the actual decrease to the predicted one.
    halving_damping = below(0.0, predicted, predicted, 0.0 - predicted) / (length * length)
    halving_damping = below(halving_damping, 1e6, halving_damping, 0.0)
    if_accepted = damping * below(
        0.6 * predicted, decrease, 0.3, below(0.2 * predicted, decrease, 1.0, 2.0)
    )
    damping = below(
        0.0, accepted, if_accepted, below(0.0, correcting, damping, 4.0 * damping + halving_damping)
    )
    scalars[DAMPING] = below(0.0, scalars[STARTED], damping + _MIN_DAMPING, scalars[DAMPING])
    # A search ends at once if its starting point is not finite.
    scalars[DONE] = below(0.0, scalars[STARTED] + usable, scalars[DONE], 1.0)
    scalars[COST] = below(0.0, accepted, _merit(plan, values, spread(0.0)), scalars[COST])
    scalars[STARTED] = below(0.0, accepted, 1.0, scalars[STARTED])
    scalars[CORRECTIONS_MADE] = correcting * (scalars[CORRECTIONS_MADE] + 1.0)


@inline
def _propose(plan: Any, search: int, trial: int) -> None:
    """Solve the subproblem for the next step, or for a correction to add to the failed step.

    A predicted decrease under a tenth of ε means that the search has converged for this smoothing.
    Then ε falls tenfold, or the search ends if ε has its final value. A search also ends, stalled,
    once its damping reaches 1e7.
    """
    scalars, n = lanes_at(search), plan[UNKNOWNS]
    step, hessian = _part(plan, search, _STEP), _part(plan, search, _HESSIAN)
    failed_step = _part(plan, trial, _POINT)
    for k in range(n):
        failed_step[k] = below(0.0, scalars[CORRECTIONS_MADE], step[k], 0.0)
        step[k] = 0.0 * step[k]  # A plain 0 would compile to a call to memset.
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
    """Write each search's next trial point to POINTS, for the plan at this address.

    If the previous trial point has been `evaluated`, first make one SQP iteration with it.
    """
    plan = integers_at(address)
    for group in range(plan[GROUPS]):
        search = plan[SEARCHES] + group * BYTES * _offset(plan, _END)
        if evaluated:
            _accept(plan, search, plan[SCRATCH], _read_trial(plan, group, plan[SCRATCH]))
            _propose(plan, search, plan[SCRATCH])
        points, done = lanes_at(plan[POINTS] + BYTES * group), lanes_at(search)[DONE]
        for k in range(plan[UNKNOWNS]):
            x = _part(plan, search, _POINT)[k] + _part(plan, search, _STEP)[k]
            # A finished search gets NaN, so that a costly stage, such as an integration, skips it.
            points[k * plan[GROUPS]] = below(done, 1.0, x * doubles_at(plan[UNITS])[k], _NAN)
