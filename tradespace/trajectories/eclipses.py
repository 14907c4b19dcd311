"""The time that an integrated trajectory spends in shadow, found by the integrator's events.

A spacecraft is in shadow while a body hides any of the Sun. Both are spheres, and there is no light
time. A passage is left out if the body looks under a tenth of the Sun's width, as it does in a
distant transit.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tradespace.dynamics import events, layout
from tradespace.dynamics.gravity import EARTH, MOON, NO_BODY, SUN, Gravity, SolarSystem, index_of
from tradespace.dynamics.point_masses import RADIUS
from tradespace.dynamics.propagation import Arc, Context
from tradespace.native.tracing.graph import Solver
from tradespace.native.tracing.recorder import with_numpy
from tradespace.trajectories.legs import Node
from tradespace.trajectories.trajectory import Trajectory

OUTPUTS = ("shadow_time", "longest_shadow")
_LEAST_WIDTH = 0.1
_JOIN = 1.0  # seconds. Two passages that are closer than this are one.
_MOST_CROSSINGS = 10_000
_EFFORT, _BATCH = 3e3, 1 << 9
_COLUMNS = layout.WITH_STM  # the numbers of an `Arc`


class _Passages(NamedTuple):
    """Intervals in shadow, in seconds from their arcs' epochs, each with the row of its arc."""

    row: np.ndarray
    start: np.ndarray
    stop: np.ndarray


def _geometry(context: Context, gravity: Gravity, arcs: np.ndarray, body: int) -> np.ndarray:
    """Whether each arc starts within a body's cone, behind it, and near enough to count."""
    still = arcs.copy()
    still[:, layout.END_TIME] = still[:, layout.START_TIME]
    from_centre = []
    for centre in (body, SUN):
        still[:, layout.END_CENTRE] = centre
        from_centre.append(context.integrate_arcs([*still.T])[:, layout.R : layout.V].T)
    r, heliocentric = from_centre
    radius, sun_radius = gravity.rows[[body, SUN], RADIUS]
    distance = np.sqrt(sum(np.square(heliocentric - r)))
    behind, sine = sum(r * (heliocentric - r)) / distance, (radius + sun_radius) / distance
    is_within = sum(r * r) - behind**2 < (behind * sine + radius) ** 2 / (1.0 - sine**2)
    is_wide = radius * distance > _LEAST_WIDTH * sun_radius * np.sqrt(sum(r * r))
    return np.array([is_within, behind > -radius * sine, is_wide])


def _passages(gravity: Gravity, arcs: np.ndarray, body: int) -> Iterator[_Passages]:
    """Fly each arc, from one crossing of a body's penumbral cone to the next."""
    crossings = [events.penumbra(body, SUN, way) for way in (events.FALLING, events.RISING)]
    context, rows, arcs = Context(gravity, events=crossings), np.arange(len(arcs)), arcs.copy()
    is_within, is_behind, is_wide = _geometry(context, gravity, arcs, body)
    for _ in range(_MOST_CROSSINGS):
        ended = context.integrate_arcs([*arcs.T])
        began, arcs[:, layout.START_TIME] = (
            arcs[:, layout.START_TIME].copy(),
            ended[:, layout.END_TIME],
        )
        arcs[:, layout.START_CENTRE] = arcs[:, layout.END_CENTRE]
        arcs[:, layout.R : layout.MASS] = ended[:, layout.R : layout.MASS]
        event, was_wide = ended[:, layout.EVENT], is_wide
        # An arc that leaves the cone was within it, even if it started on the cone's surface.
        counts = np.where(event > 0.0, event == 2.0, is_within) & is_behind
        _, is_behind, is_wide = _geometry(context, gravity, arcs, body)
        counts &= was_wide | is_wide
        times = np.sort([began, arcs[:, layout.START_TIME]], axis=0)
        yield _Passages(rows[counts], *times[:, counts])
        going = event > 0.0
        rows, arcs, is_within = rows[going], arcs[going], event[going] == 1.0
        is_behind, is_wide = is_behind[going], is_wide[going]
        if not rows.size:
            return
    yield _Passages(rows, *np.full((2, len(rows)), np.nan))


def _total_and_longest(passages: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """The length of the union of some intervals, and of its longest piece."""
    if np.isnan(passages).any():
        return np.nan, np.nan
    pieces: list[list[float]] = []
    for start, stop in sorted(passages):
        if pieces and start < pieces[-1][1] + _JOIN:
            pieces[-1][1] = max(pieces[-1][1], stop)
        else:
            pieces.append([start, stop])
    lengths = [stop - start for start, stop in pieces]
    return sum(lengths), max(lengths)


@dataclass(frozen=True)
class _Shadows:
    """The graph stage. Its numbers are the columns of each of the trajectory's coasts."""

    system: SolarSystem
    bodies: tuple[int, ...]
    __name__ = "shadows"

    def __call__(self, *numbers: np.ndarray) -> list[np.ndarray]:
        table = np.transpose(np.broadcast_arrays(*map(np.atleast_1d, numbers)))
        is_solved, coasts = np.isfinite(table).all(axis=1), table.shape[1] // _COLUMNS
        cells, arcs = np.flatnonzero(is_solved), table[is_solved].reshape(-1, _COLUMNS)
        offsets = arcs[:, layout.EPOCH] - arcs[::coasts, layout.EPOCH].repeat(coasts)
        found: dict[int, list[tuple[float, float]]] = {}
        for body in self.bodies:
            for passages in _passages(self.system.gravity, arcs, body):
                for row, start, stop in zip(*passages, strict=True):
                    found.setdefault(cells[row // coasts], []).append(
                        (offsets[row] + start, offsets[row] + stop)
                    )
        results = np.where(is_solved, 0.0, np.nan) * np.ones((2, 1))
        for cell, intervals in found.items():
            results[:, cell] = _total_and_longest(intervals)
        return list(results)


def coasts_of(trajectory: Trajectory) -> Iterator[Arc]:
    """Each coast of an integrated trajectory, as it is flown from its own node."""
    for leg in trajectory.legs:
        assert leg.path is not None
        nodes = [(0.0, leg.path.first), *((b.seconds, Node(SUN, b.r, b.v)) for b in leg.burns[:-1])]
        stops = *(time for time, _ in nodes[1:]), leg.path.meeting, leg.path.meeting
        for (start, node), stop in zip((*nodes, (leg.seconds, leg.path.last)), stops, strict=True):
            yield Arc(
                leg.start_date,
                start,
                stop,
                node.centre,
                node.centre,
                node.r,
                node.v,
                1.0,
                trajectory.oblate,
            )


def shadow_outputs(trajectory: Trajectory, bodies: Collection[int] = ()) -> dict[str, Any]:
    """Trace the seconds in shadow: in all, and in the longest passage.

    The `bodies` are by default the study's own, with the Moon if Earth is among them.
    """
    assert trajectory.system is not None
    if not bodies:
        own = {index_of(body) for body in trajectory.system.overrides} - {NO_BODY, SUN}
        bodies = own | {MOON} if EARTH in own else own
    coasts = list(coasts_of(trajectory))
    solver = Solver(_Shadows(trajectory.system, (*sorted(bodies),)), _EFFORT * len(coasts), _BATCH)
    found = with_numpy(solver, *(x for arc in coasts for x in arc.columns()), gives=OUTPUTS)
    return dict(zip(OUTPUTS, found, strict=True))
