"""One burn from a closed orbit to an ellipse of given energy and direction of apoapsis.

This is the package's problem below escape. The third part of `well` is then −√α, where α is the
orbit's periapsis radius over the ellipse's semi-major axis. At radius r, with ψ the angle to the
apoapsis, the ellipse's eccentricity solves e² − rα·cos ψ·e + rα − 1 = 0. The second root is
positive only beyond the semi-major axis. Each root is flown outbound or inbound, so a point has up
to four `branch`es: a pair of signs, for the way and for the root.

Each branch is searched by sampling and Brent's method, so the search is not exact.
"""

from tradespace.astro.burns.ellipse.node import Cone, aim_at, ranked, swings_where
from tradespace.astro.burns.ellipse.point import (
    CLEARS,
    CLEARS_IN_SEARCH,
    burn_square,
    clears,
    motion_at,
    sky_at,
    snapped,
)
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import INF, NAN, at_least, atan2
from tradespace.numerics.minimise import least

_STEP = 5.0  # degrees
_BRANCHES = ((1.0, 1.0), (-1.0, 1.0), (1.0, -1.0), (-1.0, -1.0))
_PENALTY = 100.0  # above any Δv², so that a search climbs out of a barred region

Branch = tuple[float, float]


@inline
def _velocity(well: Vector, speed: float, sky: Vector, branch: Branch) -> Vector:
    """Upward, onward and normal; NaN if this branch does not exist here."""
    u, cosine, normal = well[0] * speed, sky[0], snapped(sky[2])
    ratio, sine = well[2] * well[2] / u, sqrt(sky[1] * sky[1] + normal * normal)
    e = 0.5 * (ratio * cosine + branch[1] * sqrt((ratio * cosine) ** 2 + 4.0 * (1.0 - ratio)))
    if not (e >= 0.0 and ratio < 2.0):
        return NAN, NAN, NAN
    level = sqrt(u * at_least(1.0 - e * cosine, 0.0))
    if cosine < 0.5:
        climb = e * sine * u / level
    else:  # the level speed vanishes towards the zenith, so the energy gives the climb
        climb = sqrt(at_least(u * (2.0 - ratio) - level * level, 0.0))
    if sine < 1e-14:  # any plane holds the apse line, and the orbit's is taken
        return climb, level, 0.0
    way = branch[0] * level / sine
    return branch[0] * climb, way * sky[1], way * normal


@inline
def _cost(well: Vector, floor: float, anomaly: float, sky: Vector, branch: Branch) -> float:
    """Δv²; or a penalty that falls towards where the branch exists and clears the floor."""
    climb, speed = motion_at(well, anomaly)
    velocity, u = _velocity(well, speed, sky, branch), well[0] * speed
    if velocity[0] != velocity[0]:
        ratio = well[2] * well[2] / u
        return _PENALTY * (4.0 + abs(ratio - 1.0) - sky[0])
    if not clears(velocity, u, CLEARS_IN_SEARCH * floor):
        return _PENALTY * (2.0 - (velocity[1] ** 2 + velocity[2] ** 2) / (floor * u * u))
    return burn_square(velocity, climb, speed)


@equation("velocity", "square", "out_of_reach", vectorised=False)
def cheapest_transfer(
    well: Vector, floor: float, anomaly: float, sky: Vector
) -> tuple[Vector, float, float]:
    """The cheapest branch at one point. An outbound branch always clears the floor."""
    climb, speed = motion_at(well, anomaly)
    best, lowest = (NAN, NAN, NAN), INF
    for branch in _BRANCHES:
        velocity = _velocity(well, speed, sky, branch)
        square = burn_square(velocity, climb, speed)
        if square < lowest and clears(velocity, well[0] * speed, CLEARS * floor):
            best, lowest = velocity, square
    posed = well[2] == well[2] and sky[0] == sky[0]
    return best, lowest if lowest < INF else NAN, 1.0 if lowest == INF and posed else 0.0


# A search turns the apoapsis's direction round a cone, by an angle, and moves the burn's true
# anomaly. If the cone `follows` the burn, it is given as the burn point sees it.
Problem = tuple[Vector, float, Cone, float, Branch]  # well, floor, cone, follows, branch


@inline
def _cost_at(anomaly: float, held: tuple[Problem, Vector]) -> float:
    (well, floor, _, follows, branch), aim = held
    return _cost(well, floor, anomaly, aim if follows else sky_at(aim, anomaly), branch)


@inline
def _best_anomaly(angle: float, held: tuple[Problem, float]) -> tuple[float, float]:
    problem, anomaly = held
    aim = aim_at(problem[2][0], problem[2][1], problem[2][2], angle)
    if anomaly == anomaly:
        return anomaly, _cost_at(anomaly, (problem, aim))
    hints = atan2(aim[1], aim[0]), atan2(-aim[1], -aim[0])  # nearest the zenith and the nadir
    return least(_cost_at, (problem, aim), -180.0 - _STEP, 180.0 + _STEP, _STEP, hints)


@inline
def _cost_of_angle(angle: float, held: tuple[Problem, float]) -> float:
    return ranked(_best_anomaly(angle, held)[1], angle)


@equation("angle", "anomaly", vectorised=False, costly=True)
def best_burn(
    well: Vector,
    floor: float,
    centre: Vector,
    first: Vector,
    second: Vector,
    follows: float,
    angle: float,
    anomaly: float,
    idle: float,
) -> tuple[float, float]:
    """The cone's angle and the true anomaly. Either is kept as given, or chosen if it is NaN."""
    best, lowest = (NAN, NAN), INF
    if idle or well[2] != well[2] or centre[0] != centre[0]:
        return best
    cone = centre, first, second
    hints = swings_where(centre[2], first[2], second[2], 0.0)  # the plane holds the apoapsis
    beyond_axis = well[2] * well[2] > well[0] * (well[0] - well[1])
    for branch in _BRANCHES:
        if branch[1] < 0.0 and not beyond_axis:
            continue
        held, own = ((well, floor, cone, follows, branch), anomaly), angle
        if angle != angle:
            own = least(_cost_of_angle, held, -180.0 - _STEP, 180.0 + _STEP, _STEP, hints)[0]
        place, cost = _best_anomaly(own, held)
        rank = ranked(cost, own)
        if rank < lowest:
            best, lowest = (own, place), rank
    return best
