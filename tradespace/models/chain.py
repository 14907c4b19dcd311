"""What a model made of legs tells the engine and the reports, besides its outputs.

Its calculation is a chain of links, each of which depends on those before it only through the date
at which it starts. These values travel in its graph under names that no user can write.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tradespace.kernels.finite_burn import STANDARD_GRAVITY

START, FLAG, MARGIN = "link start", "link flag", "link margin"
leaving, meeting, flown = "link {} leaving".format, "link {} meeting".format, "leg {} flown".format
terms = "{} term".format
MASS, TIME = "delivered_mass", "time_of_flight"


class Link(NamedTuple):
    """`leaving` is the excess velocity at its start. If it ends in a flyby, `meeting` has the
    excess velocity there, μ over the lowest safe radius, and the sine and cosine of the most that
    the path can turn before it leaves periapsis for the next link."""

    start: float
    leaving: Sequence[float] = ()
    meeting: Sequence[float] = ()


def workings(
    links: Sequence[Link],
    flags: Iterable[float | None],
    margins: Iterable[float],
    sums: Mapping[str, Sequence[float]],
    legs: Iterable[Sequence[float]],
) -> dict[str, float]:
    """`flags` between them raise every status, and a negative one of the `margins` raises one.
    `sums` has the terms of some outputs, and `legs` each one's two dates and its first state."""
    groups = {
        START: [link.start for link in links],
        FLAG: [flag for flag in flags if flag is not None],
        MARGIN: list(margins),
    }
    groups |= {leaving(k): list(link.leaving) for k, link in enumerate(links)}
    groups |= {meeting(k): list(link.meeting) for k, link in enumerate(links)}
    groups |= {terms(name): list(values) for name, values in sums.items()}
    groups |= {flown(k): list(leg) for k, leg in enumerate(legs)}
    return {f"{group}: {k}": v for group, values in groups.items() for k, v in enumerate(values)}


def named(names: Iterable[str], group: str) -> list[str]:
    return [name for name in names if name.startswith(f"{group}: ")]


def as_sum(name: str, value: float) -> float:
    """A mass is a product, so its terms are those of its negative logarithm."""
    if name != MASS:
        return value
    return -math.log(value) if value > 0.0 else math.inf


def burn_weight(name: str, inputs: Mapping[str, np.ndarray]) -> float:
    """The least that 1 km/s at a flyby adds to the sum of an output's terms."""
    if name == MASS:
        return 1.0 / (STANDARD_GRAVITY * float(inputs["specific_impulse"].max()))
    return float(name in ("total_dv", "powered_dv"))
