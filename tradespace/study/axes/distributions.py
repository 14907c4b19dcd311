"""Monte Carlo inputs: the distributions from which a value is drawn for each sample."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY, date_text, to_dates, to_seconds
from tradespace.errors import StudyError, at
from tradespace.models.declaration import Quantity
from tradespace.numerics.draws import DISTRIBUTIONS, MAX_SIGMAS
from tradespace.reading.values.numbers import parse_number
from tradespace.reading.values.units import Radii
from tradespace.study.axes.values import note_unusual, parse_value

SAMPLE = "sample"
PARAMETERS = {
    "normal": ("mean", "standard deviation"),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
}


@dataclass(frozen=True)
class Draw:
    """The distribution of one random input.

    `parameters` are in the quantity's own unit; dates and their deviations are in seconds.
    """

    quantity: Quantity
    distribution: str
    parameters: tuple[float, ...]
    seed: int

    @property
    def key(self) -> float:
        """The key of this input's random stream, hashed from the seed and the input's name.

        Adding another random input therefore leaves these draws unchanged.
        """
        digest = hashlib.sha256(f"{self.seed} {self.quantity.name}".encode()).hexdigest()
        return float(2**52 + int(digest[:13], 16))

    @property
    def allowed(self) -> tuple[float, float]:
        """The closed interval of the quantity's valid values."""
        low, high = self.quantity.low, self.quantity.high
        if not self.quantity.exclusive:
            return low, high
        return math.nextafter(low, math.inf), math.nextafter(high, -math.inf)

    @property
    def support(self) -> tuple[float, float]:
        """The interval that holds every draw. A normal draw is within `MAX_SIGMAS` sigma."""
        first, *_, last = self.parameters
        normal = self.distribution == "normal"
        return (first - MAX_SIGMAS * last, first + MAX_SIGMAS * last) if normal else (first, last)

    @property
    def status(self) -> str | None:
        """The status of an out-of-range draw, or None if every draw is in range."""
        inside = self.allowed[0] <= self.support[0] and self.support[1] <= self.allowed[1]
        return None if inside else f"{self.quantity.name}_out_of_range"

    def record(self) -> dict[str, list[Any]]:
        """The distribution in the syntax of a study file."""
        shown: list[Any] = list(self.parameters)
        if self.quantity.kind == "date":
            shown = [date_text(to_dates(seconds)) for seconds in self.parameters]
            if self.distribution == "normal":
                shown[1] = self.parameters[1] / SECONDS_PER_DAY
        return {self.distribution: shown}

    @property
    def extremes(self) -> np.ndarray:
        """The least and the greatest value that the model may get."""
        return np.clip(self.support, *self.allowed)


def is_distribution(written: Any) -> bool:
    return isinstance(written, Mapping) and not written.keys().isdisjoint(DISTRIBUTIONS)


def read_draw(quantity: Quantity, written: Mapping[str, Any], seed: int, radii: Radii) -> Draw:
    """Parse a distribution such as `{normal: [20, 0.5]}`. A date's deviation is in days."""
    if not quantity.continuous:
        raise StudyError(f"{quantity.name} cannot be drawn at random. List its values instead.")
    if len(written) > 1:
        raise StudyError("a distribution has one key, as in {normal: [20, 0.5]}. Remove the rest.")
    ((name, values),) = written.items()
    hint = f"Write [{', '.join(PARAMETERS[name])}]."
    if not (hasattr(values, "__len__") and not isinstance(values, str | Mapping)) or len(
        values
    ) != len(PARAMETERS[name]):
        raise StudyError(f"this takes a list of {len(PARAMETERS[name])} values. {hint}", (name,))
    parameters = []
    for index, value in enumerate(values):
        with at(name, index):
            if quantity.kind != "date":
                parameters.append(parse_value(quantity, value, radii))
            elif name == "normal" and index:
                parameters.append(parse_number(value, "d") * SECONDS_PER_DAY)
            else:
                parameters.append(float(to_seconds(parse_value(quantity, value))))
    if parameters[1] < 0.0 if name == "normal" else parameters != sorted(parameters):
        fault = "a deviation cannot be negative" if name == "normal" else "these are out of order"
        raise StudyError(f"{fault}. {hint}", (name,))
    note_unusual(quantity, max(parameters))
    centre = parameters[0] if name == "normal" else parameters[-1]
    if quantity.drawn_from is not None and centre >= quantity.drawn_from:
        quantity = quantity.but(low=quantity.drawn_from)
    return Draw(quantity, name, tuple(parameters), seed)
