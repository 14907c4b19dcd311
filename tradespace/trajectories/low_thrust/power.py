"""The thrust that is available on each step, and the mass that a vehicle can launch.

Both come from *tables*: rows of an argument and its values, joined by straight lines. Two rows with
one argument make a jump. A table is always averaged over an interval, which keeps the result
continuous. An engine's rows are a power, and the thrust and flow of each tier. A vehicle's table is
its number of curves and of rows in each, then each curve's rows of squared speed and mass, and then
each curve's declination.
"""

from typing import Any

from tradespace.native.equations import inline
from tradespace.native.lanes import WIDTH, below, root, spread
from tradespace.native.primitives import doubles_at
from tradespace.numerics.elementary import at_least, at_most, exp
from tradespace.trajectories.low_thrust import layout as at

ENGINE_COLUMNS = 1 + 2 * at.TIERS
_DECLINATION_SMOOTHING = 1e-6


@inline
def average(
    table: Any, columns: int, values: int, low: float, high: float, row: int, results: Any
) -> int:
    """Store the mean of a table's first `values` over an interval, and after them their slopes.

    The search starts from `row`, and the row at which the interval starts is returned. The interval
    must lie within the table.
    """
    while table[row * columns] > low:
        row -= 1
    while table[(row + 1) * columns] <= low:
        row += 1
    first, left, inverse_width = row, low, 1.0 / (high - low)
    while True:
        here = row * columns
        start, end = table[here], table[here + columns]
        right = at_most(end, high)
        inverse = 1.0 / (end - start) if end > start else 0.0
        for k in range(values):
            value = table[here + 1 + k]
            slope = (table[here + columns + 1 + k] - value) * inverse
            if row == first:
                results[k], results[values + k] = 0.0, value + slope * (low - start)
            middle = value + slope * (0.5 * (left + right) - start)
            results[k] += middle * (right - left) * inverse_width
            if not end < high:
                last = value + slope * (high - start)
                results[values + k] = (last - results[values + k]) * inverse_width
        if not end < high:
            return first
        row, left = row + 1, right


@inline
def _power_of_block(header: Any, block: Any, swept: float) -> None:
    """Store the power at each step's middle, with its derivatives, and the step's extreme radii.

    The array follows Sauer's model. `POWER` holds the fraction left by ageing when this is called.
    """
    p, f, g = (
        0.5 * (block[at.START] + block[at.END]),
        0.5 * (block[at.START + 1] + block[at.END + 1]),
        0.5 * (block[at.START + 2] + block[at.END + 2]),
    )
    cos, sin, half = block[at.COS], block[at.SIN], 0.5 * swept * block[at.SHARE]
    w, climb = 1.0 + f * cos + g * sin, f * sin - g * cos
    r, inverse = p / w, w / p
    fit = at.ARRAY_FIT
    upper = header[fit] + inverse * (header[fit + 1] + inverse * header[fit + 2])
    lower = 1.0 + r * (header[fit + 3] + r * header[fit + 4])
    sunlit = header[at.ARRAY_POWER] * block[at.POWER] * inverse * inverse / lower
    by_radius = 0.0 - sunlit * (
        upper * (2.0 + r * (header[fit + 3] + 2.0 * r * header[fit + 4]) / lower)
        + inverse * (header[fit + 1] + 2.0 * inverse * header[fit + 2])
    )
    # Far from the Sun the fit has a pole, where the array has long since ceased to matter.
    sound, zero = below(spread(0.1), lower, spread(1.0), spread(0.0)), spread(0.0)
    array = below(zero, sound, sunlit * upper, zero)
    by_radius = below(zero, sound, by_radius, zero)
    block[at.POWER] = array - header[at.BUS_POWER]
    block[at.POWER_BY_RADIUS], block[at.POWER_BY_TIME] = by_radius, -header[at.DECAY] * array
    change, floor = by_radius * climb * half / w, header[at.POWER_SMOOTHING]
    block[at.POWER_SPREAD] = root(change * change + floor * floor)

    # The gate is the fraction of the step that follows the launch coast.
    start, end = block[at.START + at.TIME], block[at.END + at.TIME]
    gate = (end - header[at.COAST]) / (end - start) - header[at.CAUTION]
    gate = below(gate, zero, zero, below(gate, spread(1.0), gate, spread(1.0)))
    block[at.GATE] = gate if header[at.COAST] > 0.0 else spread(1.0)

    # 1/r is nearly a parabola over the step, whose vertex is an apsis if it lies within the step.
    bend, size = 1.0 - w, root(climb * climb)
    ends, slope = w + 0.5 * bend * half * half, size * half
    has_apsis = root(bend * bend) * half
    vertex = below(size, has_apsis, w - 0.5 * climb * climb / bend, w)
    block[at.RADII] = p / below(vertex, ends + slope, ends + slope, vertex)
    block[at.RADII + 1] = p / below(vertex, ends - slope, vertex, ends - slope)


@inline
def find_available(work: Any, first: int, stop: int, swept: float) -> None:
    """Store each tier's greatest thrust and flow on these steps, and their derivatives by power.

    With `CAUTION`, the average is taken wholly below the step's least power.
    """
    header, results = at.header_of(work), doubles_at(work[at.SCRATCH])
    table, values, row = doubles_at(int(header[at.ENGINE])), 2 * int(header[at.TIER_COUNT]), 0
    for start in range(first, stop, WIDTH):
        block = at.block_at(work, start)
        block[at.POWER] = spread(1.0)
        for k in range(start, start + WIDTH if header[at.DECAY] else start):
            step = at.step_at(work, k)
            time = 0.5 * (step[WIDTH * (at.START + at.TIME)] + step[WIDTH * (at.END + at.TIME)])
            step[WIDTH * at.POWER] = exp(-header[at.DECAY] * time)
        _power_of_block(header, block, swept)
        for k in range(start, start + WIDTH):
            step = at.step_at(work, k)
            # The comparisons also replace NaN, which would leave the table.
            half, power = step[WIDTH * at.POWER_SPREAD], step[WIDTH * at.POWER]
            half = half if half < 1e5 else 1e5
            power = (power if abs(power) < 1e6 else 1e6) - 2.0 * half * header[at.CAUTION]
            row = average(table, ENGINE_COLUMNS, values, power - half, power + half, row, results)
            for j in range(values):
                unit = header[at.THRUST_UNIT + (j & 1)] * step[WIDTH * at.GATE]
                step[WIDTH * (at.AVAILABLE + j)] = unit * at_least(results[j], 0.0)
                step[WIDTH * (at.SLOPES + j)] = unit * results[values + j]


@inline
def capability(work: Any, squared: float, declination: float) -> tuple[float, float, float]:
    """The vehicle's mass at a squared speed and a declination, and its derivatives by those."""
    header, results = at.header_of(work), doubles_at(work[at.SCRATCH])
    address, half = int(header[at.VEHICLE]), header[at.C3_SMOOTHING]
    curves, rows = int(doubles_at(address)[0]), int(doubles_at(address)[1])
    across = doubles_at(work[at.SCRATCH] + 64)
    if not (abs(squared) < 1e3 and abs(declination) < 4.0):
        return 0.0, 0.0, 0.0
    for k in range(curves + 1):
        # The last pass interpolates between the curves' masses and slopes.
        table, columns, x, width = across, 3, declination, _DECLINATION_SMOOTHING
        if k < curves:
            table, columns, x, width = doubles_at(address + 16 + 16 * rows * k), 2, squared, half
        average(table, columns, columns - 1, x - width, x + width, 0, results)
        if k < curves:
            knot = doubles_at(address + 16 + 16 * rows * curves)[k]
            across[3 * k + 3], across[3 * k + 4], across[3 * k + 5] = knot, results[0], results[1]
            across[3 * k + 6], across[3 * k + 7], across[3 * k + 8] = 9.0, results[0], results[1]
        if k == 0:
            across[0], across[1], across[2] = -9.0, results[0], results[1]
    return results[0], results[1], results[2]
