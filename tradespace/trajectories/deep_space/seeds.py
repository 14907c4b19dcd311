"""Starting points for the optimisation of one leg's manoeuvre. None depends on another cell.

Some starts leave on a Lambert arc. The rest scan the excess velocity at either end of the leg
against the time of the burn. That velocity is along the body's own, which suits a launch or a
capture, or else has the speed that matches a flyby or a limit there.

Starts whose paths have one shape form a niche. They usually lead to the same optimum, so only the
best few of a niche are kept.
"""

from itertools import product
from typing import Any

import numpy as np

from tradespace.astro.twobody.broken_arc import LegVariables
from tradespace.astro.twobody.lambert import HIGH_ENERGY, LOW_ENERGY
from tradespace.native.runtime.schedule import Arrays
from tradespace.trajectories.candidates import Candidates, leaders
from tradespace.trajectories.deep_space.problem import BurnProblem
from tradespace.trajectories.problem import name_of

MAX_REVOLUTIONS = 20
# Whether a start on an arc is flat, and where it burns, as a share of the room that there is.
_ON_ARCS = np.array([(0.0, -1.0), (0.0, 0.0), (0.0, 1.0), (1.0, -0.4), (1.0, 0.4)])
_APSES = np.linspace(0.0, 1.0, 7)  # from well inside both ends to well outside, in even ratios
_PUMPS, _CRANKS = np.radians(np.meshgrid(np.linspace(10.0, 170.0, 7), [0.0, 90.0, 180.0, 270.0]))
_SHARES, _MORE_PER_REVOLUTION, _MAX_SCANNED_REVOLUTIONS = 5, 5, 3
_SCANNED_AT_ONCE = 1 << 18
_NICHE = "niche of the seed"
_KEPT_PER_NICHE = 1, 4  # for a single leg of under one revolution, and for any other


def arcs_up_to(revolutions: np.ndarray | float) -> np.ndarray:
    """List the Lambert arcs, as rows of revolutions and branch, up to the largest count given."""
    most = int(min(np.nanmax(revolutions, initial=0.0), MAX_REVOLUTIONS))
    return np.array([(0, LOW_ENERGY), *product(range(1, most + 1), (LOW_ENERGY, HIGH_ENERGY))])


def starts_for_leg(
    problem: BurnProblem, candidates: Candidates, k: int, measure: float
) -> Candidates:
    """Copy each candidate with many starts for leg k, scored by the traced value `measure`.

    The candidates must have distinct owners, in rising order.
    """
    leg = problem.traced.legs[k]
    scales, room = problem.values((leg.scales, leg.room), candidates.given)
    arcs = arcs_up_to(scales.revolutions)
    in_time = arcs[:, :1] <= scales.revolutions[:, None, None]
    rows, arc, kind = np.nonzero(in_time & np.ones(len(_ON_ARCS), bool))
    flat, share = _ON_ARCS[kind, 0], 0.5 + _ON_ARCS[kind, 1] * room[rows]
    some = candidates.take(rows).with_variables(k, (1.0, 0.0, 0.0, flat, share, *arcs[arc].T))
    some = some.with_variables(k, problem.values(leg.along_arc, some.given))
    score, shape = problem.values((measure, leg.shape), some.given)
    found = [some.but({_NICHE: shape}, score)]

    classes = np.clip(np.floor(scales.revolutions), 0, _MAX_SCANNED_REVOLUTIONS)
    for revolutions, end in product(np.unique(classes[classes == classes]), (0, 1)):
        rows, count = (
            np.flatnonzero(classes == revolutions),
            _SHARES + _MORE_PER_REVOLUTION * int(revolutions),
        )
        arcs = arcs_up_to(0.0 if end else revolutions)
        excess = _excesses(problem.traced.problem.centre.mu, scales, end, rows)
        shares = (np.arange(count) + 0.5) / count
        batch = max(1, _SCANNED_AT_ONCE // (len(arcs) * count * excess.shape[1]))
        for first in range(0, rows.size, batch):
            own = slice(first, first + batch)
            grid = arcs, shares, excess[..., own]
            found.append(_scanned(problem, candidates.take(rows[own]), k, end, measure, *grid))

    rivals = Candidates.joined(found)
    _, niche = np.unique(rivals.owner * 1e6 + rivals.given.pop(_NICHE), return_inverse=True)
    simple = (scales.revolutions < 1.0) & (len(problem.traced.terms) == 1)
    kept = np.where(simple, *_KEPT_PER_NICHE)[np.searchsorted(candidates.owner, rivals.owner)]
    return rivals.take(leaders(niche, rivals.score, kept))


def _excesses(mu: float, scales: Any, end: int, rows: np.ndarray) -> np.ndarray:
    """Excess velocities at one end, in its body's frame, as (3, many, legs)."""
    radius, speed, matching_v_inf = (each[end][rows] for each in scales[1:])
    inner, outer = 0.6 * np.minimum(*scales.radii)[rows], 2.0 * np.maximum(*scales.radii)[rows]
    apse = inner * (outer / inner) ** _APSES[:, None]
    along = np.sqrt(2.0 * mu * apse / (radius * (radius + apse))) - speed
    tangential = np.array([along, 0.0 * along, 0.0 * along])
    if not np.isfinite(matching_v_inf).any():
        return tangential
    across = np.sin(_PUMPS)
    directions = np.reshape(
        [np.cos(_PUMPS), across * np.cos(_CRANKS), across * np.sin(_CRANKS)], (3, -1, 1)
    )
    return np.hstack(
        [tangential, directions * np.where(matching_v_inf < np.inf, matching_v_inf, np.nan)]
    )


def _scanned(
    problem: BurnProblem,
    candidates: Candidates,
    k: int,
    end: int,
    measure: float,
    arcs: np.ndarray,
    shares: np.ndarray,
    excess: np.ndarray,
) -> Candidates:
    """Scan a grid of last arcs, burn times and excess velocities, and keep the best of each niche.

    Each crank angle has niches of its own.
    """

    def named(choice: LegVariables) -> Arrays:
        return {name_of(n, k): np.asarray(v, float) for n, v in choice._asdict().items()}

    leg = problem.traced.legs[k]
    given = {n: v[None, None, None] if v.ndim else v for n, v in candidates.given.items()}
    last = arcs.T[:, :, None, None, None]
    choice = LegVariables._make((1.0, *excess[:, None, None], shares[None, :, None, None], *last))
    if end:
        choice = problem.values(leg.from_the_end, given | named(choice))
    score, shape = problem.values((measure, leg.shape), given | named(choice))
    score, shape = np.fmin(score, np.inf).ravel(), shape.astype(np.int64)
    seen = np.zeros(shape.max() + 1, np.int64)
    seen[shape] = 1
    cranks = np.arange(excess.shape[1])[:, None] // len(_APSES) + 5 * np.arange(len(candidates))
    niche = ((np.cumsum(seen) - 1)[shape] + seen.sum() * cranks).ravel()
    least = np.full(niche.max() + 1, np.finfo(float).max)
    np.minimum.at(least, niche, score)
    places = np.unravel_index(best := np.flatnonzero(score == least[niche]), shape.shape)
    picked = (np.broadcast_to(each, shape.shape)[places] for each in choice)
    return (
        candidates.take(places[-1])
        .with_variables(k, picked)
        .but({_NICHE: shape[places]}, score[best])
    )
