"""Estimates how many arcs a search of sequences may solve, from its dates alone."""

import math

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.models.sequences import Sequences


def estimated_arcs(sequences: Sequences, departures: np.ndarray, origin: int) -> float:
    """Estimate the Lambert arcs that a search from these departures solves if nothing is pruned.

    A leg's start dates lie on lattices with the spacing of `step`. There is one lattice for each
    phase of the departures, and for each sum of resonant years that can precede the leg.
    """
    days = (departures - departures.min()) / SECONDS_PER_DAY
    phases = np.unique(np.rint(days % sequences.step * 1e6) % round(sequences.step * 1e6)).size
    count, legs, total = len(sequences.via), sequences.max_flybys + 1, 0.0
    # A state is the current body, the years of resonance at each body, and the Lambert legs so far.
    states = {(sequences.via.index(origin) if origin in sequences.via else -1, (0,) * count, 0)}
    for leg in range(1, legs + 1):
        following, solved = set(), dict[tuple[int, tuple[int, ...]], float]()
        for body, years, lambert_legs in states:
            left = (
                sequences.longest
                - np.dot(years, sequences.years)
                - sequences.shortest * lambert_legs
            )
            if left < sequences.shortest:
                continue
            dates = phases * (days.max() + left / 2) / sequences.step if lambert_legs else days.size
            solved[body, years] = max(solved.get((body, years), 0.0), dates * left / sequences.step)
            following |= {(other, years, lambert_legs + 1) for other in range(count)}
            for more in range(1, sequences.max_resonance + 1) if body >= 0 else ():
                spent = tuple(so_far + more * (k == body) for k, so_far in enumerate(years))
                following.add((body, spent, lambert_legs))
        total += math.fsum(solved.values()) * len(sequences.arcs) * (1 + count * (leg < legs))
        states = following
    return total
