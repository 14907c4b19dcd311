"""Checks that a trajectory has no jump in position before it is exported."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tradespace.errors import RunError
from tradespace.export.flight import Flight
from tradespace.export.integrated import legs_of
from tradespace.trajectories.trajectory import Flyby, Trajectory

_MAX_JUMP = 1.0  # This is the largest jump allowed, in km.
_MAX_RELATIVE_JUMP = 1e-7  # A conic far from its centre may miss by this fraction of its distance.


def _discontinuous(leg: int, jump: float) -> RunError:
    return RunError(
        f"leg {leg} of this trajectory is discontinuous by {jump:,.3f} km, so it was not exported. "
        "This is a fault in tradespace: please report it with the study, and choose another cell."
    )


def check_integrated(trajectory: Trajectory) -> None:
    """Check that each leg's coasts meet, and that each flyby joins its two legs."""
    legs = legs_of(trajectory)
    for leg in legs:
        for jump in (jump for jump in leg.jumps() if not jump <= _MAX_JUMP):
            raise _discontinuous(leg.number, jump)
    for junction, (before, after) in zip(trajectory.junctions, pairwise(legs), strict=True):
        jump = float(np.linalg.norm(np.subtract(before.path.last.r, after.path.first.r)))
        if isinstance(junction, Flyby) and not jump <= _MAX_JUMP:
            raise _discontinuous(before.number, jump)


def check_conics(flights: Sequence[Flight]) -> None:
    """Check that each conic with a known end position reaches it."""
    for flight in flights:
        if flight.end is None or flight.duration is None:
            continue
        last = flight.states(flight.duration / np.timedelta64(1, "s"))[:3]
        jump = float(np.linalg.norm(last - flight.end))
        if not jump <= max(_MAX_JUMP, _MAX_RELATIVE_JUMP * float(np.linalg.norm(flight.end))):
            raise _discontinuous(flight.leg, jump)
