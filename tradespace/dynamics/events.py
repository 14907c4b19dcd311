"""Event detection: an arc ends where an event function of its state crosses zero.

The function is evaluated at a step's nodes. Bisection on its Legendre series then finds the
crossing, to the integrator's tolerance. The function's peak between three nodes is tested too, so
that a brief excursion is not missed.
"""

from typing import Any, NamedTuple

from tradespace.dynamics import collocation, layout
from tradespace.dynamics.layout import POSITION, SCRATCH, rows_at
from tradespace.dynamics.point_masses import RADIUS, body_row, relative_velocity, vector_to_body
from tradespace.native.equations import Function, inline
from tradespace.native.lanes import BYTES, WIDTH, lanes_at, root
from tradespace.native.primitives import call, doubles_at, integers_at

RISING, FALLING = 1.0, -1.0  # in the direction of the integration
_VALUES = SCRATCH + 3  # the row in which an event's procedure leaves its function
_DIRECTION, _LAST_VALUE, _BODY, _RADIUS = range(4)  # an event's parameters
_SUN = _RADIUS
_BISECTIONS = 52


class Event(NamedTuple):
    """A compiled procedure that evaluates an event function at the nodes, and its parameters.

    Every event's parameters start with its direction, and a slot for the function's latest value.
    """

    procedure: Function
    parameters: tuple[float, ...]


def distance(body: int, radius: float, direction: float) -> Event:
    """The event at which the distance from a body's centre rises or falls through `radius` km."""
    return Event(_distance, (direction, 0.0, body, radius))


def periapsis(body: int) -> Event:
    """The event at which the distance from a body has a minimum."""
    return Event(_radial_speed, (RISING, 0.0, body))


def apoapsis(body: int) -> Event:
    """The event at which the distance from a body has a maximum."""
    return Event(_radial_speed, (FALLING, 0.0, body))


def penumbra(body: int, sun: int, direction: float) -> Event:
    """The event of leaving (rising) or entering (falling) the cone of a body's penumbra.

    The cone also extends in front of the body, where there is no shadow.
    """
    return Event(_outside_cone, (direction, 0.0, body, sun))


@inline
def _outside_cone(context_address: int, parameters: int, _: int, __: int) -> None:
    """Store the squared distance from the cone's axis, less the cone's squared radius there."""
    context, values = integers_at(context_address), doubles_at(parameters)
    body, sun, r = int(values[_BODY]), int(values[_SUN]), rows_at(context, POSITION)
    (x, y, z), squared = vector_to_body(context, body, r)
    to_sun = vector_to_body(context, sun, r)[0]
    a, b, c = to_sun[0] - x, to_sun[1] - y, to_sun[2] - z
    inverse, radius = 1.0 / root(a * a + b * b + c * c), body_row(context, body)[RADIUS]
    behind, sine = (
        (a * x + b * y + c * z) * inverse,
        (radius + body_row(context, sun)[RADIUS]) * inverse,
    )
    width = behind * sine + radius
    lanes_at(context[layout.STEP])[_VALUES] = (
        squared - behind * behind - width * width / (1.0 - sine * sine)
    )


@inline
def _distance(context_address: int, parameters: int, _: int, __: int) -> None:
    context, values = integers_at(context_address), doubles_at(parameters)
    distance_squared = vector_to_body(context, int(values[_BODY]), rows_at(context, POSITION))[1]
    lanes_at(context[layout.STEP])[_VALUES] = root(distance_squared) - values[_RADIUS]


@inline
def _radial_speed(context_address: int, parameters: int, _: int, __: int) -> None:
    """Store r·v, signed by the direction of time so that it always rises through periapsis."""
    context, body = integers_at(context_address), int(doubles_at(parameters)[_BODY])
    d, v = (
        vector_to_body(context, body, rows_at(context, POSITION))[0],
        relative_velocity(context, body),
    )
    sign = -1.0 if doubles_at(context[layout.STEP])[layout.LENGTH] > 0.0 else 1.0
    lanes_at(context[layout.STEP])[_VALUES] = sign * (d[0] * v[0] + d[1] * v[1] + d[2] * v[2])


@inline
def _legendre_sum(series: Any, fraction: float) -> float:
    """Evaluate a Legendre series at a fraction of the step."""
    x, total, lower, value = 2.0 * fraction - 1.0, 0.0, 0.0, 1.0
    for n in range(WIDTH):
        total += series[n] * value
        lower, value = value, ((2 * n + 1) * x * value - n * lower) / (n + 1)
    return total


@inline
def _root(series: Any, low: float, high: float) -> float:
    """The place at which a series rises through zero in an interval, by bisection."""
    for _ in range(_BISECTIONS):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if _legendre_sum(series, middle) < 0.0 else (low, middle)
    return high


@inline
def _peak(series: Any, low: float, high: float) -> float:
    """The place of a series's one maximum in an interval, by a golden-section search."""
    for _ in range(24):
        left, right = high - 0.618 * (high - low), low + 0.618 * (high - low)
        rises = _legendre_sum(series, left) < _legendre_sum(series, right)
        low, high = (left, high) if rises else (low, right)
    return 0.5 * (low + high)


@inline
def _crossing(context: Any, event: Any, is_first: bool) -> float:
    """The fraction of the step at which an event first occurs, or 2 if it does not occur.

    The event function's values at the nodes are in row _VALUES, which is overwritten.
    """
    step, nodes = lanes_at(context[layout.STEP]), doubles_at(context[layout.WEIGHTS])
    step[_VALUES] = (
        event[_DIRECTION] * layout.apply_weights(context, collocation.TO_SERIES, _VALUES)[0]
    )
    series = doubles_at(context[layout.STEP] + BYTES * _VALUES)
    # An arc may start on an event, so its first step is searched from just after the start.
    low = 1e-6 if is_first else 0.0
    before = _legendre_sum(series, low) if is_first else event[_LAST_VALUE]
    earlier, rose = low, True
    for node in range(WIDTH + 1):
        high = nodes[node] if node < WIDTH else 1.0
        event[_LAST_VALUE] = after = _legendre_sum(series, high)
        if before < 0.0 <= after:
            return _root(series, low, high)
        if rose and after <= before < 0.0:
            top = _peak(series, earlier, high)
            if _legendre_sum(series, top) >= 0.0:
                return _root(series, earlier, top)
        earlier, rose, low, before = low, after > before, high, after
    return 2.0


@inline
def locate(context_address: int, address: int, _: int, __: int) -> None:
    """Find the earliest event in this step, if there is one, and move the arc's end time to it."""
    context, arc = integers_at(context_address), doubles_at(address)
    step, events = doubles_at(context[layout.STEP]), integers_at(context[layout.EVENTS])
    layout.update_velocities(context)
    earliest, is_first = 2.0, step[layout.TIME] == arc[layout.START_TIME]
    for k in range(context[layout.EVENT_COUNT]):
        call(events[2 * k], context_address, events[2 * k + 1], 0, 0)
        fraction = _crossing(context, doubles_at(events[2 * k + 1]), is_first)
        if fraction < earliest:
            earliest, arc[layout.EVENT] = fraction, k + 1
            arc[layout.END_TIME] = step[layout.TIME] + fraction * step[layout.LENGTH]
