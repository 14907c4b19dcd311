"""Checks that a trajectory has no jump in position before it is exported."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tradespace.errors import RunError
from tradespace.export.flight import Flight
from tradespace.export.integrated import Path

_JUMP = 1.0  # km
_RELATIVE_JUMP = 1e-7  # of the distance from the centre, for conics far from it


def _discontinuous(leg: int, jump: float) -> RunError:
    return RunError(
        f"leg {leg} of this trajectory is discontinuous by {jump:,.3f} km, so it was not exported. "
        "This is a fault in tradespace: please report it with the study, and choose another cell."
    )


def check_integrated(path: Path) -> None:
    """Each leg must reach its own last state, and each flyby must join its two legs."""
    for k, leg in enumerate(path.legs, 1):
        if not leg.arrives(path.gravity):
            raise _discontinuous(k, leg.arrival_miss(path.gravity))
    for k, (before, after) in enumerate(pairwise(path.legs), 1):
        jump = float(np.linalg.norm(before.end.state[:3] - after.start.state[:3]))
        if before.end.date == after.start.date and not _stays(path, k) and not jump <= _JUMP:
            raise _discontinuous(k, jump)


def _stays(path: Path, leg: int) -> bool:
    return bool(np.isfinite(path.ends[leg - 1][1].apoapsis))


def check_conics(flights: Sequence[Flight]) -> None:
    """Each conic that has a known end must reach it."""
    for flight in flights:
        if flight.end is None or flight.duration is None:
            continue
        last = flight.states(flight.duration / np.timedelta64(1, "s"))[:3]
        jump = float(np.linalg.norm(last - flight.end))
        if not jump <= max(_JUMP, _RELATIVE_JUMP * float(np.linalg.norm(flight.end))):
            raise _discontinuous(flight.leg, jump)
