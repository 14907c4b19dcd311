"""The outer iteration of successive convexification, for one trial at a time.

It maximises ln(final mass) + `REWARD` × ln(launch mass). The launch mass may always be lowered,
which is the same as raising the thrust, so a trial is seldom infeasible. If that mass is given,
then `REWARD` is positive, and as it grows the solution tends to that of the least thrust.
"""

import math
from typing import Any

from tradespace.dynamics.layout import put_vector, vector_at
from tradespace.native.equations import inline
from tradespace.native.lanes import WIDTH, below, fused, greatest, root, spread, summed
from tradespace.native.primitives import doubles_at, integers_at, sqrt
from tradespace.numerics.elementary import at_least, at_most
from tradespace.numerics.vectors import combine, dot, scale
from tradespace.trajectories.low_thrust import layout as at
from tradespace.trajectories.low_thrust.condensing import condense
from tradespace.trajectories.low_thrust.dual import primer_of, solve_dual
from tradespace.trajectories.low_thrust.encounters import turn_sine
from tradespace.trajectories.low_thrust.layout import LOAD_SIZE, STATE_SIZE, VARIABLES
from tradespace.trajectories.low_thrust.mesh import load_mesh, save_mesh
from tradespace.trajectories.low_thrust.steps import store_load

_TRUST = 0.25  # the greatest relative change of a state in one iteration
_LEAST_DAMPING, _MOST_DAMPING = 0.02, 1e3
_LIGHTEST, _LOG_2 = math.log(1e-3), math.log(2.0)
_MOST_WORTH, _MOST_PRICE = 10.0, 20.0
_SPEED_STIFFNESS, _LATER_MASS_STIFFNESS = 10.0, 0.02


@inline
def _exchange_multipliers(work: Any, is_saving: bool) -> None:
    """Copy the multipliers between the trial and the workspace, and mark the inequalities."""
    multipliers, leg_rows = doubles_at(work[at.DUAL]), work[at.LEG_ROWS]
    for i in range(work[at.ROWS]):
        k = i // leg_rows
        is_vehicle = k >= at.leg_count(work)
        record = at.header_of(work) if is_vehicle else at.leg_at(work, k)
        place = i - leg_rows * at.leg_count(work) + at.VEHICLE_MULTIPLIERS
        place = place if is_vehicle else at.MULTIPLIERS + i - k * leg_rows
        record[place] = multipliers[i] = multipliers[i] if is_saving else record[place]
        doubles_at(work[at.IS_INEQUALITY])[i] = is_vehicle or i - k * leg_rows >= STATE_SIZE


@inline
def _price_and_gap(work: Any) -> tuple[float, float, float]:
    """The typical value of a unit of Δv, and the value of all the Δv that the engine could give.

    Also returns the duality gap: the first-order gain that other throttles offer.
    """
    worth = capacity = gap = zero = spread(0.0)
    for k in range(at.leg_count(work)):
        (first, stop), rows = at.steps_of(work, k), work[at.LEG_ROWS]
        for start in range(first, stop, WIDTH):
            block = at.block_at(work, start)
            (x, y, z), flow = primer_of(block, doubles_at(work[at.DUAL] + 8 * k * rows), rows)
            size = root(x * x + y * y + z * z)
            gap -= x * block[at.LOAD] + y * block[at.LOAD + 1] + z * block[at.LOAD + 2]
            gap -= flow * block[at.LOAD + 3]
            for tier in range(int(at.header_of(work)[at.TIER_COUNT])):
                thrust = block[at.AVAILABLE + 2 * tier]
                gain, cost = size * thrust, 0.0 - flow * block[at.AVAILABLE + 2 * tier + 1]
                gap += below(cost, gain, gain - cost, zero)
                worth += below(cost, gain, gain, cost)
                capacity = fused(thrust, block[at.IMPULSE], capacity)
    return (summed(worth) + 1e-12) / (summed(capacity) + 1e-12), summed(worth), summed(gap)


@inline
def _weigh_variables(work: Any, stiffness: float, price: float, curvature: float) -> None:
    """Store the objective's gradient by the encounters' variables, and their proximal weights."""
    header, last = at.header_of(work), at.leg_count(work)
    pull, weights = doubles_at(work[at.PULL]), doubles_at(work[at.STIFFNESS])
    for k in range(last + 1):
        encounter, first = at.encounter_at(work, k), k * VARIABLES
        excess = vector_at(encounter, at.EXCESS)
        squared, sine = dot(excess, excess), turn_sine(encounter)
        # The arrival burn costs `ARRIVAL_PRICE` × √(v∞² + v_esc²), which a parabola bounds.
        burn = (
            header[at.ARRIVAL_PRICE]
            * (k == last)
            / sqrt(squared + header[at.ESCAPE_SQUARED] + 1e-8)
        )
        put_vector(pull, first + at.EXCESS, scale(-burn, excess))
        pull[first + at.ENCOUNTER_MASS] = 1.0 * (k == last) + header[at.REWARD] * (k == 0)
        turning = price * sine / sqrt(squared + 1e-4)
        weights[3 * k] = _SPEED_STIFFNESS * stiffness + burn + turning + curvature * (k == 0)
        weights[3 * k + 1] = (_SPEED_STIFFNESS * stiffness + turning) * squared * sine * sine + 1e-9
        weights[3 * k + 2] = _LATER_MASS_STIFFNESS if k else stiffness


@inline
def _sweep_forward(work: Any, k: int) -> tuple[float, float, float, float]:
    """Store the change of each step's end state on leg k, and that of its start in its end model.

    Returns the greatest relative change; and the weighted products of the throttles' change with
    itself, of the last iteration's change with itself, and of the two.
    """
    (first, stop), tiers = at.steps_of(work, k), int(at.header_of(work)[at.TIER_COUNT])
    model = doubles_at(work[at.END_MODELS] + 8 * at.END_MODEL_SIZE * k)
    new, change = (
        doubles_at(work[at.NEW_VARIABLES] + 8 * VARIABLES * k),
        doubles_at(work[at.SCRATCH]),
    )
    swept = 0.0
    for j in range(VARIABLES):
        swept += model[at.SWEPT_JACOBIAN + j] * (
            new[VARIABLES + j] - at.encounter_at(work, k + 1)[j]
        )
        for i in range(STATE_SIZE):
            slope = model[at.START_JACOBIAN + i * VARIABLES + j]
            model[at.START_OFFSET + i] += slope * (new[j] - at.encounter_at(work, k)[j])
    for i in range(STATE_SIZE):
        change[i] = model[at.START_OFFSET + i]
    largest = now = before = both = spread(0.0)
    for start in range(first, stop, WIDTH):
        block = at.block_at(work, start)
        store_load(block, tiers, at.AVAILABLE, at.NEW_THROTTLE, at.NEW_LOAD)
        for i in range(STATE_SIZE):
            total = block[at.DRIFT + i]
            for j in range(LOAD_SIZE):
                total = fused(
                    block[at.INFLUENCE + i * LOAD_SIZE + j], block[at.NEW_LOAD + j], total
                )
            block[at.CHANGE + i] = total
        for n in range(start, start + WIDTH):
            step = at.step_at(work, n)
            old = change[0], change[1], change[2], change[3], change[4], change[5], change[6]
            for i in range(STATE_SIZE):
                value = step[WIDTH * (at.CHANGE + i)]
                for j in range(STATE_SIZE):
                    value += step[WIDTH * (at.TRANSITION + i * STATE_SIZE + j)] * old[j]
                step[WIDTH * (at.CHANGE + i)] = change[i] = value
        cos, sin = block[at.COS], block[at.SIN]
        w = 1.0 + block[at.END + 1] * cos + block[at.END + 2] * sin
        for i in range(STATE_SIZE):
            size = block[at.CHANGE + i]
            if i == at.TIME:
                size = (block[at.CHANGE + 1] * cos + block[at.CHANGE + 2] * sin) / w
            elif i == 0 or i == at.MASS:
                size = 0.5 * size if i else size / block[at.END]
            largest = below(largest, size * size, size * size, largest)
        weight = block[at.IMPULSE] / (block[at.AVAILABLE] + 1e-30)
        for j in range(3):
            size, last = block[at.NEW_LOAD + j] - block[at.LOAD + j], block[at.LAST_CHANGE + j]
            now, before = fused(weight * size, size, now), fused(weight * last, last, before)
            both, block[at.LAST_CHANGE + j] = fused(weight * size, last, both), size
    most = at_least(
        sqrt(greatest(largest)), abs(swept) / at_most(at.leg_at(work, k)[at.SWEPT], 1.0)
    )
    return most, summed(now), summed(before), summed(both)


@inline
def _advance(work: Any, fraction: float) -> float:
    """Take a fraction of the step. Returns the gain that the encounters' variables offered."""
    gain = 0.0
    for k in range(at.leg_count(work) + 1):
        encounter, new = (
            at.encounter_at(work, k),
            doubles_at(work[at.NEW_VARIABLES] + 8 * VARIABLES * k),
        )
        for j in range(VARIABLES):
            change = new[j] - encounter[j]
            gain += doubles_at(work[at.STIFFNESS])[3 * k + j // 3] * change * change
            encounter[j] = new[j] - (1.0 - fraction) * change
        excess, turn = vector_at(encounter, at.EXCESS), vector_at(encounter, at.TURN)
        along = dot(excess, turn) / (dot(excess, excess) + 1e-60)
        put_vector(encounter, at.TURN, combine(1.0, turn, -along, excess))
    for k in range(at.leg_count(work)):
        first, stop = at.steps_of(work, k)
        model = doubles_at(work[at.END_MODELS] + 8 * at.END_MODEL_SIZE * k)
        for start in range(first, stop, WIDTH):
            block, steps = at.block_at(work, start), at.step_at(work, start)
            for j in range(3 * int(at.header_of(work)[at.TIER_COUNT])):
                block[at.THROTTLE + j] += fraction * (
                    block[at.NEW_THROTTLE + j] - block[at.THROTTLE + j]
                )
            for i in range(STATE_SIZE):
                block[at.END + i] += fraction * block[at.CHANGE + i]
                head = steps[WIDTH * (at.START + i)] + fraction * model[at.START_OFFSET + i]
                if start > first:
                    head = at.step_at(work, start - 1)[WIDTH * (at.END + i)]
                steps[WIDTH * (at.START + i)] = head
                for n in range(1, WIDTH):
                    steps[WIDTH * (at.START + i) + n] = steps[WIDTH * (at.END + i) + n - 1]
    return gain


@inline
def _lighten(work: Any) -> None:
    """Halve the masses and the throttles. The path stays the same, with thrust to spare."""
    for k in range(at.leg_count(work) + 1):
        at.encounter_at(work, k)[at.ENCOUNTER_MASS] -= _LOG_2
    for start in range(0, at.steps_of(work, at.leg_count(work) - 1)[1], WIDTH):
        block = at.block_at(work, start)
        block[at.START + at.MASS] -= _LOG_2
        block[at.END + at.MASS] -= _LOG_2
        for field in range(at.THROTTLE, at.SHARE):
            block[field] *= 0.5


@inline
def _iterate(work: Any) -> None:
    header, launch, multipliers = (
        at.header_of(work),
        at.encounter_at(work, 0),
        doubles_at(work[at.DUAL]),
    )
    tolerance, damping, gain, expected = header[at.TOLERANCE], header[at.DAMPING], 1e9, 1e9
    firmness = 1e4 if header[at.OLD_MESH] else 10.0
    header[at.OUTCOME] = at.UNFINISHED
    for count in range(int(header[at.MAX_ITERATIONS]) + 1):
        residual, curvature = condense(work)
        price, worth, gap = _price_and_gap(work)
        is_light = header[at.REWARD] > 0.0 and launch[at.ENCOUNTER_MASS] < -1e-9
        gap = (gap + gain) / (1.0 + header[at.REWARD] * is_light)
        is_curved = residual - expected > at_least(0.7 * header[at.RESIDUAL], 0.03)
        header[at.RESIDUAL], header[at.GAP], header[at.DAMPING] = residual, gap, damping
        if not (residual < 1e9 and price < 1e15):
            header[at.OUTCOME] = at.FAILED
            return
        # A factor on the thrust is needed less exactly, the farther it is from 1.
        slack = at_most(1.0 - 50.0 * launch[at.ENCOUNTER_MASS] * is_light, 3e-3 / tolerance)
        if residual < slack * tolerance and gap < at_least(
            slack * tolerance, header[at.GAP_TOLERANCE]
        ):
            header[at.OUTCOME] = at.CONVERGED
            return
        if count == header[at.MAX_ITERATIONS]:
            return
        header[at.ITERATIONS] += 1.0
        damping *= 2.0 if is_curved else 1.0
        # An infeasible subproblem inflates the multipliers. Those of a solution cannot value the
        # engine's Δv at much more than the objective's weights, or a lighter launch would be
        # better.
        shrink = at_most(
            at_least(_MOST_WORTH * (1.0 + header[at.REWARD]) / worth, _MOST_PRICE / price), 1.0
        )
        price *= shrink
        for i in range(work[at.ROWS]):
            doubles_at(work[at.PRIOR])[i] = multipliers[i] = shrink * multipliers[i]
        if shrink < 1.0 and launch[at.ENCOUNTER_MASS] > _LIGHTEST:
            _lighten(work)
            for i in range(work[at.ROWS]):
                multipliers[i] *= 0.1
            expected = 1e9
            continue
        _weigh_variables(work, damping * price, price, curvature)
        accuracy = at_least(0.1 * tolerance, at_most(0.03 * residual, 1e-3))
        solve_dual(work, damping * price, 1.0 / (firmness * price), accuracy)
        firmness = at_most(1.5 * firmness, 1e4)

        largest = now = before = both = 0.0
        for k in range(at.leg_count(work)):
            sizes = _sweep_forward(work, k)
            largest, now = at_least(largest, sizes[0]), now + sizes[1]
            before, both = before + sizes[2], both + sizes[3]
        # A step that undoes the last one shows that the proximal term is too weak.
        cosine = both / sqrt(now * before + 1e-300) if count else 0.0
        oscillates = cosine < -0.4 and now > 0.2 * before
        damping *= 2.5 if oscillates else 1.0 if largest > _TRUST else 0.6 if cosine > 0.3 else 0.85
        damping = at_most(at_least(damping, _LEAST_DAMPING), _MOST_DAMPING)
        fraction = at_most(1.0, _TRUST / largest) * (0.6 if oscillates else 1.0)
        gain, expected = _advance(work, fraction), (1.0 - fraction) * residual


@inline
def solve_trials(workspace: int, trials: int, count: int, size: int) -> None:
    """Iterate on each of `count` trials, which are rows of `size` floats."""
    work = integers_at(workspace)
    for k in range(count):
        work[at.TRIAL] = trials + 8 * size * k
        load_mesh(work)
        for is_saving in range(2):
            _exchange_multipliers(work, is_saving != 0)
            if not is_saving:
                _iterate(work)
        save_mesh(work)
