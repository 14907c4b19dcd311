"""The best point of an orbit whose plane and apse line are fixed.

The slope of each root's Δv² is sampled all round, and every minimum that this brackets is polished,
with no regard to the floor. If the lowest is unsafe, the points that graze the floor compete too.
A scan masked by the floor would step over narrow safe arcs.

Points are named by x, their angle past the one that is furthest from the asymptote. Near a plane
that holds the asymptote, the roots change places abruptly there, so it must be a sample.
`anchor` is (b·cos, b·sin) of that point's true anomaly, and the cosine of the plane's miss.
"""

from functools import partial

from tradespace.astro.burns.ellipse import grazing
from tradespace.astro.burns.ellipse.point import LONG, SHORT, costs, nearness
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import from_bits, sqrt, to_bits
from tradespace.native.tracing.recorder import iterate, unless
from tradespace.numerics.choice import is_equal
from tradespace.numerics.elementary import (
    DEGREES_PER_RADIAN,
    INF,
    at_least,
    at_most,
    atan2,
    sincos,
)
from tradespace.numerics.roots import narrowed
from tradespace.numerics.vectors import unit_pair

_QUARTER = 6  # samples in 90°. A set of samples or of brackets is the bits of one float.
_SAMPLES = 4 * _QUARTER
_SHORTS = (1 << _SAMPLES) - 1
_SPACING = 360.0 / _SAMPLES
_MOST_STEPS = 60  # in which bisection alone would settle
_SETTLED = 3e-4  # degrees, times sin ψ: a step of Newton's this short leaves 1e-10 radians


def best_point(well: Vector, floor: float, aim: Vector) -> tuple[float, Vector]:
    """Its true anomaly and its sky. This is traced; `least_cost` does as much inside a loop."""
    anchor, normal = _anchor(well, aim), aim[2]
    rising = 0.0
    for sample in range(_QUARTER):
        rising = _sample(well, anchor, normal, *sincos(sample * _SPACING), 2.0**sample, rising)

    def polish(state: tuple[float, Vector]) -> tuple[tuple[float, Vector], float]:
        waiting, root, bracket = _take(state[0])
        bracket, _ = iterate(partial(_narrowed, well, anchor, normal, root), bracket, _MOST_STEPS)
        found = _best_of(well, floor, anchor, normal, root, bracket[0], state[1])
        return (waiting, found), is_equal(waiting, 0.0)

    # Just past the first sample, the short way can dip and rise again unseen, so that is tried too.
    unseen, _ = iterate(partial(_narrowed, well, anchor, normal, SHORT), _take(1.0)[2], most=5)
    found, waiting = (
        _best_of(well, floor, anchor, normal, SHORT, unseen[0], _NOTHING),
        _brackets(rising),
    )
    (_, found), _ = iterate(polish, (waiting, found), _SAMPLES, is_equal(waiting, 0.0))
    done = _is_done(well, found)
    found = unless(done, partial(_finish, well, floor, anchor, normal, 0.0, done, found), found)
    return _place(aim, anchor, found[0])


@inline
def least_cost(well: Vector, floor: float, aim: Vector, root: float) -> float:
    """The least Δv² of one root."""
    anchor, rising = _anchor(well, aim), 0.0
    for sample in range(_QUARTER):
        sine, cosine = sincos(sample * _SPACING)
        rising = _sample(well, anchor, aim[2], sine, cosine, float(1 << sample), rising)
    waiting = _packed(_members(_brackets(rising)) & _SHORTS << (0 if root == SHORT else _SAMPLES))
    found = _NOTHING
    while waiting:
        waiting, _, bracket = _take(waiting)
        x = _minimum_in(well, anchor, aim[2], root, bracket)
        found = _best_of(well, floor, anchor, aim[2], root, x, found)
    return _finish(well, floor, anchor, aim[2], -root, 0.0, found)[1]


# What has been found: the best safe x, its cost, and the least cost, safe or not.
_NOTHING = (180.0, INF, INF)


@equation("anchor")
def _anchor(well: Vector, aim: Vector) -> Vector:
    cosine, sine = unit_pair(-aim[0], -aim[1])
    return well[1] * cosine, well[1] * sine, -aim[0] * cosine - aim[1] * sine


@equation("anomaly", "sky")
def _place(aim: Vector, anchor: Vector, x: float) -> tuple[float, Vector]:
    sine, cosine = sincos(x)
    return atan2(-aim[1], -aim[0]) + x, (-anchor[2] * cosine, anchor[2] * sine, aim[2])


@inline
def _point(well: Vector, anchor: Vector, sine: float, cosine: float) -> tuple[float, ...]:
    """The orbit's upward and onward speeds, and the sky's upward and onward parts."""
    climb = anchor[1] * cosine + anchor[0] * sine
    speed = well[0] + anchor[0] * cosine - anchor[1] * sine
    return climb, speed, -anchor[2] * cosine, anchor[2] * sine


@inline
def _derivatives(
    well: Vector, anchor: Vector, normal: float, sine: float, cosine: float
) -> tuple[float, float, float, float]:
    """The slope of Δv²/2 and its curvature, each as what the roots share and what has their sign.

    Δv²/2 = 2/r + k·v_r − (k/2 ± R)·P + a constant, with R Battin's radical and P = (ŝ + r̂)·v.
    """
    g, _, k = well
    climb, speed, upward, onward = _point(well, anchor, sine, cosine)
    near = nearness(upward, onward * onward + at_least(normal * normal, 1e-20))
    p, p1, p2 = climb * near + speed * onward, speed - g * near, -climb - g * onward
    per_near = 1.0 / near
    q = g * speed * per_near
    q1 = (-g * climb - q * onward) * per_near
    q2 = (g * (g - speed) - 2.0 * q1 * onward + q * upward) * per_near
    r = sqrt(0.25 * k * k + q)
    per_r = 1.0 / r
    r1 = 0.5 * q1 * per_r
    r2 = (0.5 * q2 - r1 * r1) * per_r
    return (
        k * (speed - g - 0.5 * p1) - 2.0 * g * climb,
        -r1 * p - r * p1,
        2.0 * g * (g - speed) - k * (climb + 0.5 * p2),
        -r2 * p - 2.0 * r1 * p1 - r * p2,
    )


@inline
def _rises(well: Vector, anchor: Vector, normal: float, sine: float, cosine: float) -> float:
    shared, signed, _, _ = _derivatives(well, anchor, normal, sine, cosine)
    return (1.0 if shared + signed > 0.0 else 0.0) + (2.0**_SAMPLES if shared > signed else 0.0)


@equation("rising", alone=True)
def _sample(
    well: Vector,
    anchor: Vector,
    normal: float,
    sine: float,
    cosine: float,
    bit: float,
    rising: float,
) -> float:
    """Add four points 90° apart to the set of those where a root's cost rises."""
    return rising + bit * (
        _rises(well, anchor, normal, sine, cosine)
        + _rises(well, anchor, normal, cosine, -sine) * 2.0**_QUARTER
        + _rises(well, anchor, normal, -sine, -cosine) * 2.0 ** (2 * _QUARTER)
        + _rises(well, anchor, normal, -cosine, sine) * 2.0 ** (3 * _QUARTER)
    )


@inline
def _members(samples: float) -> int:
    """int(samples), which only AVX-512 can do to a whole vector."""
    return to_bits(samples + 2.0**52) - to_bits(2.0**52)


@inline
def _packed(members: int) -> float:
    return from_bits(members + to_bits(2.0**52)) - 2.0**52


@equation("waiting")
def _brackets(rising: float) -> float:
    """The samples at which a cost falls, and after which it rises."""
    here, firsts = _members(rising), 1 | 1 << _SAMPLES
    following = (here & ~firsts) >> 1 | (here & firsts) << (_SAMPLES - 1)
    return _packed(following & ~here)


@equation("waiting", "root", "bracket", alone=True)
def _take(waiting: float) -> tuple[float, float, Vector]:
    """A bracket is an estimate and its two bounds."""
    taken = _packed(_members(waiting) & -_members(waiting))
    index = _packed(to_bits(at_least(taken, 1.0)) >> 52) - 1023.0
    root, index = (SHORT, index) if index < _SAMPLES else (LONG, index - _SAMPLES)
    low = index * _SPACING
    return waiting - taken, root, (low + 0.5 * _SPACING, low, low + _SPACING)


@equation("bracket", "settled", alone=True)
def _narrowed(
    well: Vector, anchor: Vector, normal: float, root: float, bracket: Vector
) -> tuple[Vector, float]:
    sine, cosine = sincos(bracket[0])
    slope, signed_slope, bend, signed_bend = _derivatives(well, anchor, normal, sine, cosine)
    slope, bend = slope + root * signed_slope, bend + root * signed_bend
    step = DEGREES_PER_RADIAN * slope / bend
    bracket, inside = narrowed(bracket, slope > 0.0, step)
    short = inside & (abs(step) <= _SETTLED * (abs(sine) + abs(normal)))
    return bracket, short | (bracket[2] - bracket[1] < 1e-8)


@equation("found", alone=True)
def _best_of(
    well: Vector, floor: float, anchor: Vector, normal: float, root: float, x: float, found: Vector
) -> Vector:
    sine, cosine = sincos(x)
    climb, speed, upward, onward = _point(well, anchor, sine, cosine)
    square, if_safe = costs(well, floor, climb, speed, (upward, onward, normal), root)
    best, safe = (x, if_safe) if if_safe < found[1] else (found[0], found[1])
    return best, safe, at_most(found[2], square)


@inline
def _minimum_in(well: Vector, anchor: Vector, normal: float, root: float, bracket: Vector) -> float:
    for _ in range(_MOST_STEPS):
        bracket, settled = _narrowed(well, anchor, normal, root, bracket)
        if settled:
            break
    return bracket[0]


@inline
def _is_long(well: Vector) -> bool:
    return well[1] > 0.97 * well[0]


@inline
def _near_apoapsis(
    well: Vector, floor: float, anchor: Vector, normal: float, root: float, found: Vector
) -> Vector:
    """Most of a very long ellipse lies between two samples. These are in eccentric anomaly."""
    apoapsis, squeeze = (
        180.0 - atan2(anchor[1], anchor[0]),
        (well[0] - well[1]) / (well[0] + well[1]),
    )
    low, falls = 0.0, False
    for sample in range(1, _SAMPLES):
        sine, cosine = sincos(0.5 * _SPACING * sample - 90.0)
        high = apoapsis + 2.0 * atan2(sqrt(squeeze) * sine, cosine)
        sine, cosine = sincos(high)
        slope, signed_slope, _, _ = _derivatives(well, anchor, normal, sine, cosine)
        rises = slope + root * signed_slope > 0.0
        if falls and rises:
            x = _minimum_in(well, anchor, normal, root, (0.5 * (low + high), low, high))
            found = _best_of(well, floor, anchor, normal, root, x, found)
        low, falls = high, not rises
    return found


@equation("done")
def _is_done(well: Vector, found: Vector) -> float:
    return (found[1] <= found[2]) & (not _is_long(well))


@equation("found", vectorised=False, costly=True)
def _finish(
    well: Vector,
    floor: float,
    anchor: Vector,
    normal: float,
    ignored_root: float,
    done: float,
    found: Vector,
) -> Vector:
    """What the samples can miss: a long ellipse's far end, and the points that graze the floor."""
    if done:
        return found
    for root in (SHORT, LONG):
        if _is_long(well) and root != ignored_root:
            found = _near_apoapsis(well, floor, anchor, normal, root, found)
    if found[2] < found[1]:
        g, _, k = well
        gap = floor * g * g - 1.0, floor * g * anchor[0] - anchor[2], -floor * g * anchor[1]
        for rough in grazing.rough_roots(gap, k * k * floor, anchor[2]):
            for root in (SHORT, LONG):
                x = grazing.polished(rough, root, gap, k * k * floor, anchor[2], normal * normal)
                if x == x and root != ignored_root:
                    found = _best_of(well, floor, anchor, normal, root, x, found)
    if found[1] == INF and ignored_root != SHORT:  # the point nearest the asymptote is always safe
        found = _best_of(well, floor, anchor, normal, SHORT, 180.0, found)
    return found
