"""The linear model of each step, by the implicit midpoint rule. The SIMD lanes are steps."""

from typing import Any

from tradespace.native.equations import inline
from tradespace.native.lanes import Lanes, fused, lanes_at, root, spread
from tradespace.trajectories.low_thrust import layout as at
from tradespace.trajectories.low_thrust.equinoctial import gauss_rates
from tradespace.trajectories.low_thrust.layout import LOAD_SIZE, STATE_SIZE

_INPUTS = STATE_SIZE + LOAD_SIZE


@inline
def store_load(block: Any, tiers: int, limits: int, throttles: int, load: int) -> None:
    """Store the thrust and flow of these `throttles`, whose tiers have these `limits`."""
    x = y = z = flow = spread(0.0)
    for tier in range(tiers):
        thrust, first = block[limits + 2 * tier], throttles + 3 * tier
        a, b, c = block[first], block[first + 1], block[first + 2]
        x, y, z = fused(thrust, a, x), fused(thrust, b, y), fused(thrust, c, z)
        flow = fused(block[limits + 2 * tier + 1], root(a * a + b * b + c * c), flow)
    block[load], block[load + 1], block[load + 2], block[load + 3] = x, y, z, flow


@inline
def _middle(block: Any, k: int) -> Lanes:
    return 0.5 * (block[at.START + k] + block[at.END + k])


@inline
def _differentiate(block: Any, swept: float, partials: Any) -> None:
    """Store each step's defect in `DRIFT`, and the derivatives of its increment in `partials`.

    Those are by the middle state and then by the load, with a row of `STATE_SIZE` for each.
    `NEW_LOAD` holds the load's derivative by power when this is called.
    """
    p, f, g = _middle(block, 0), _middle(block, 1), _middle(block, 2)
    h, k, inverse_mass = _middle(block, 3), _middle(block, 4), block[at.INVERSE_MASS]
    cos, sin, flow = block[at.COS], block[at.SIN], block[at.LOAD + 3] * inverse_mass
    inverse_w, inverse_p, root_p = 1.0 / (1.0 + f * cos + g * sin), 1.0 / p, root(p)
    r, elements = p * inverse_w, (p, f, g, h, k)
    a = (
        block[at.LOAD] * inverse_mass,
        block[at.LOAD + 1] * inverse_mass,
        block[at.LOAD + 2] * inverse_mass,
    )
    rates = gauss_rates(elements, cos, sin, inverse_w, a)
    # Normal thrust turns the orbit's plane, and with it the origin of longitude.
    slowing = r * r / (1.0 + r * r * rates[5])
    gain = swept * block[at.SHARE] * slowing
    duration = gain * root_p * inverse_p
    block[at.IMPULSE] = duration * inverse_mass
    for i in range(5):
        block[at.DRIFT + i] = gain * rates[i]
    block[at.DRIFT + at.TIME], block[at.DRIFT + at.MASS] = duration, 0.0 - duration * flow
    for i in range(STATE_SIZE):
        block[at.DRIFT + i] -= block[at.END + i] - block[at.START + i]

    along, across = a[1] * inverse_w, a[2] * inverse_w
    for j in range(_INPUTS):
        dp, df, dg, dh, dk = (
            1.0 * (j == 0),
            1.0 * (j == 1),
            1.0 * (j == 2),
            1.0 * (j == 3),
            1.0 * (j == 4),
        )
        log_w = (df * cos + dg * sin) * inverse_w
        log_r, log_mass = dp * inverse_p - log_w, 1.0 * (j == at.MASS)
        power = block[at.POWER_BY_RADIUS] * log_r + block[at.POWER_BY_TIME] * (1.0 * (j == at.TIME))
        da = (
            fused(block[at.NEW_LOAD], power, 1.0 * (j == 7)) * inverse_mass - a[0] * log_mass,
            fused(block[at.NEW_LOAD + 1], power, 1.0 * (j == 8)) * inverse_mass - a[1] * log_mass,
            fused(block[at.NEW_LOAD + 2], power, 1.0 * (j == 9)) * inverse_mass - a[2] * log_mass,
        )
        # The rates are linear in the acceleration. The other terms are those of the elements.
        by_a = gauss_rates(elements, cos, sin, inverse_w, da)
        tilt = (dh * sin - dk * cos) * across - rates[5] * log_w
        turn = (dh * h + dk * k) * across
        changes = (
            by_a[0] + rates[0] * log_r,
            by_a[1] + (df - (cos + f) * log_w) * along - dg * rates[5] - g * tilt,
            by_a[2] + (dg - (sin + g) * log_w) * along + df * rates[5] + f * tilt,
            by_a[3] + cos * turn - rates[3] * log_w,
            by_a[4] + sin * turn - rates[4] * log_w,
        )
        log_gain = 2.0 * log_r - slowing * (by_a[5] + tilt + 2.0 * rates[5] * log_r)
        log_duration, row = log_gain - 0.5 * dp * inverse_p, j * STATE_SIZE
        for i in range(5):
            partials[row + i] = gain * fused(rates[i], log_gain, changes[i])
        partials[row + at.TIME] = duration * log_duration
        more_flow = fused(block[at.NEW_LOAD + 3], power, 1.0 * (j == 10)) * inverse_mass
        partials[row + at.MASS] = 0.0 - duration * fused(flow, log_duration - log_mass, more_flow)


@inline
def linearise_block(work: Any, block: Any, swept: float) -> Lanes:
    """Store a block's linear models, and return the size of each step's defect.

    A model gives the change of the end state: TRANSITION·δstart + INFLUENCE·load + DRIFT.
    """
    tiers, partials = int(at.header_of(work)[at.TIER_COUNT]), lanes_at(work[at.SCRATCH])
    for is_slope in range(2):
        limits, load = (at.SLOPES, at.NEW_LOAD) if is_slope else (at.AVAILABLE, at.LOAD)
        store_load(block, tiers, limits, at.THROTTLE, load)
    _differentiate(block, swept, partials)
    size, defects = spread(0.0), _INPUTS * STATE_SIZE
    for i in range(STATE_SIZE):
        size = fused(block[at.DRIFT + i], block[at.DRIFT + i], size)
        drift = block[at.DRIFT + i]
        for j in range(LOAD_SIZE):
            drift -= partials[(STATE_SIZE + j) * STATE_SIZE + i] * block[at.LOAD + j]
        partials[defects + i] = drift
    # Each column is multiplied by I + A/2, which stands for the midpoint rule's (I − A/2)⁻¹.
    for j in range(_INPUTS + 1):
        for i in range(STATE_SIZE):
            product = spread(0.0)
            for n in range(STATE_SIZE):
                product = fused(partials[n * STATE_SIZE + i], partials[j * STATE_SIZE + n], product)
            entry = fused(0.5, product, partials[j * STATE_SIZE + i])
            if j < STATE_SIZE:
                block[at.TRANSITION + i * STATE_SIZE + j] = entry + 1.0 * (i == j)
            elif j < _INPUTS:
                block[at.INFLUENCE + i * LOAD_SIZE + j - STATE_SIZE] = entry
            else:
                block[at.DRIFT + i] = entry
    return root(size)
