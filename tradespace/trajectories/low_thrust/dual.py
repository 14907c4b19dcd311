"""Solves one convex subproblem, by a projected Newton's method on its dual.

For given multipliers, each step's best throttle has a closed form. It points along the primer
vector, and a proximal term keeps it near the last iteration's.
"""

from typing import Any

from tradespace.native.equations import inline
from tradespace.native.lanes import WIDTH, Lanes, below, fused, lanes_at, root, spread, summed
from tradespace.native.primitives import doubles_at, sqrt
from tradespace.numerics.elementary import at_least, at_most
from tradespace.trajectories.low_thrust import layout as at
from tradespace.trajectories.low_thrust.encounters import choose_variables
from tradespace.trajectories.low_thrust.layout import LOAD_SIZE

_MAX_EVALUATIONS, _MAX_BACKTRACKS = 40, 8
_SUMS = 3  # The scratch rows start with the dual's value and two more sums, then its gradient.


@inline
def _dot(a: Any, b: Any) -> Lanes:
    return fused(a[0], b[0], fused(a[1], b[1], a[2] * b[2]))


@inline
def _three(block: Any, first: int) -> Any:
    return block[first], block[first + 1], block[first + 2]


@inline
def primer_of(block: Any, multipliers: Any, rows: int) -> tuple[Any, Lanes]:
    """The value of a unit of thrust along each axis, and of a unit of flow, on each step."""
    x = y = z = flow = spread(0.0)
    for i in range(rows):
        first, weight = at.SENSITIVITY + i * LOAD_SIZE, multipliers[i]
        x, y = fused(weight, block[first], x), fused(weight, block[first + 1], y)
        z, flow = fused(weight, block[first + 2], z), fused(weight, block[first + 3], flow)
    return (x, y, z), flow


@inline
def _add_block(work: Any, block: Any, multipliers: Any, stiffness: float) -> None:
    """Choose a block's throttles, and add its terms to the sums in the scratch rows."""
    rows, sums, zero, one = work[at.LEG_ROWS], lanes_at(work[at.SCRATCH]), spread(0.0), spread(1.0)
    primer, flow_value = primer_of(block, multipliers, rows)
    softness, hessian = 1.0 / (stiffness * block[at.IMPULSE]), _SUMS + rows
    gains = hessian + rows * (rows + 1) // 2
    for tier in range(int(at.header_of(work)[at.TIER_COUNT])):
        thrust, old = block[at.AVAILABLE + 2 * tier], _three(block, at.THROTTLE + 3 * tier)
        # Where there is no thrust, any flow will do, and the throttle only guides the next step.
        ratio = (block[at.AVAILABLE + 2 * tier + 1] + 1e-30) / (thrust + 1e-30)
        x, y, z = (
            fused(primer[0], softness, old[0]),
            fused(primer[1], softness, old[1]),
            fused(primer[2], softness, old[2]),
        )
        length = root(_dot((x, y, z), (x, y, z)) + 1e-30)
        inverse, wanted = 1.0 / length, fused(flow_value * ratio, softness, length)
        level = below(wanted, zero, zero, below(wanted, one, wanted, one))
        unit, first = (x * inverse, y * inverse, z * inverse), at.NEW_THROTTLE + 3 * tier
        for j in range(3):
            block[first + j] = level * unit[j]
        gain = level * (wanted - 0.5 * level) - 0.5 * _dot(old, old)
        sums[0] = fused(stiffness * block[at.IMPULSE] * thrust, gain, sums[0])
        # A throttle just beyond a bound keeps some curvature, so that the Hessian is never
        # singular.
        beyond = wanted - level
        lengthwise = (
            thrust * softness / fused(400.0 * beyond, beyond, 1.0 + 40.0 * root(beyond * beyond))
        )
        sideways, entry = thrust * softness * level * inverse, hessian
        for i in range(rows):
            slopes = _three(block, at.SENSITIVITY + i * LOAD_SIZE)
            along = _dot(slopes, unit)
            net = fused(ratio, block[at.SENSITIVITY + i * LOAD_SIZE + 3], along)
            sums[gains + i], sums[_SUMS + i] = net, fused(thrust * level, net, sums[_SUMS + i])
            across = (
                sideways * (slopes[0] - along * unit[0]),
                sideways * (slopes[1] - along * unit[1]),
                sideways * (slopes[2] - along * unit[2]),
            )
            net = net * lengthwise
            for j in range(i + 1):
                other = _three(block, at.SENSITIVITY + j * LOAD_SIZE)
                sums[entry] += fused(net, sums[gains + j], _dot(across, other))
                entry += 1


@inline
def _evaluate(work: Any, stiffness: float, elasticity: float) -> float:
    """The dual function at `CANDIDATE`. Its gradient and its Hessian's lower triangle are stored.

    A proximal term on the multipliers lets an infeasible subproblem miss its constraints.
    """
    rows, leg_rows, sums = work[at.ROWS], work[at.LEG_ROWS], lanes_at(work[at.SCRATCH])
    multipliers, gradient = doubles_at(work[at.CANDIDATE]), doubles_at(work[at.GRADIENT])
    hessian, constants, value = doubles_at(work[at.HESSIAN]), doubles_at(work[at.CONSTANTS]), 0.0
    for i in range(rows):
        shift = multipliers[i] - doubles_at(work[at.PRIOR])[i]
        value += multipliers[i] * constants[i] + 0.5 * elasticity * shift * shift
        gradient[i] = constants[i] + elasticity * shift
        for j in range(i + 1):
            hessian[i * rows + j] = elasticity * (i == j)
    for k in range(at.leg_count(work)):
        (first, stop), offset, entry = at.steps_of(work, k), k * leg_rows, _SUMS + leg_rows
        for i in range(entry + leg_rows * (leg_rows + 1) // 2):
            sums[i] = spread(0.0)
        own = doubles_at(work[at.CANDIDATE] + 8 * offset)
        for start in range(first, stop, WIDTH):
            _add_block(work, at.block_at(work, start), own, stiffness)
        value += summed(sums[0])
        for i in range(leg_rows):
            gradient[offset + i] += summed(sums[_SUMS + i])
            for j in range(i + 1):
                hessian[(offset + i) * rows + offset + j] += summed(sums[entry])
                entry += 1
    return value + choose_variables(work, multipliers)


@inline
def _newton_step(work: Any) -> tuple[float, float, float]:
    """Store the Newton step, by Cholesky's method, with the inactive inequalities held at zero.

    Returns the size of the gradient, the slope along the step, and the step's length.
    """
    rows, factor, gradient = (
        work[at.ROWS],
        doubles_at(work[at.HESSIAN]),
        doubles_at(work[at.GRADIENT]),
    )
    step, multipliers = doubles_at(work[at.DIRECTION_OF_STEP]), doubles_at(work[at.DUAL])
    size = slope = squared = 0.0
    for i in range(rows):
        is_inequality = doubles_at(work[at.IS_INEQUALITY])[i] != 0.0
        if is_inequality and gradient[i] > 0.0 and multipliers[i] <= 1e-3 * gradient[i]:
            factor[i * rows + i], gradient[i] = 1e30, 0.0
            multipliers[i] = 0.0
        size, total, floor = size + abs(gradient[i]), -gradient[i], 1e-14 * factor[i * rows + i]
        # The diagonal is replaced by its inverse.
        for j in range(i + 1):
            entry = factor[i * rows + j]
            for n in range(j):
                entry -= factor[i * rows + n] * factor[j * rows + n]
            if j < i:
                factor[i * rows + j] = entry * factor[j * rows + j]
                total -= factor[i * rows + j] * step[j]
            else:
                factor[i * rows + i] = 1.0 / sqrt(at_least(entry, floor))
        step[i] = total * factor[i * rows + i]
    for i in range(rows - 1, -1, -1):
        for j in range(i + 1, rows):
            step[i] -= factor[j * rows + i] * step[j]
        step[i] *= factor[i * rows + i]
        slope, squared = slope + gradient[i] * step[i], squared + step[i] * step[i]
    return size, slope, sqrt(squared)


@inline
def solve_dual(work: Any, stiffness: float, elasticity: float, tolerance: float) -> None:
    """Minimise the dual function from `DUAL`, which is updated, as are the new throttles."""
    multipliers, candidate = doubles_at(work[at.DUAL]), doubles_at(work[at.CANDIDATE])
    step, backtracks = doubles_at(work[at.DIRECTION_OF_STEP]), _MAX_BACKTRACKS
    best = slope = fraction = 0.0
    for _ in range(_MAX_EVALUATIONS):
        for i in range(work[at.ROWS]):
            moved = multipliers[i] + fraction * step[i] if fraction else multipliers[i]
            candidate[i] = at_least(moved, 0.0) if doubles_at(work[at.IS_INEQUALITY])[i] else moved
        value = _evaluate(work, stiffness, elasticity)
        rise = value - best - slope * fraction
        if (
            backtracks < _MAX_BACKTRACKS
            and not value <= best + 1e-4 * slope * fraction + 1e-14 * abs(best)
        ):
            fraction *= at_most(at_least(-0.5 * slope * fraction / rise, 0.1), 0.5)
            backtracks += 1
            continue
        best, backtracks, squared = value, 0, 0.0
        for i in range(work[at.ROWS]):
            multipliers[i], squared = candidate[i], squared + candidate[i] * candidate[i]
        size, slope, length = _newton_step(work)
        if not size > tolerance:
            return
        fraction = at_most(1.0, (0.5 + sqrt(squared)) / length)
