"""Monte Carlo inputs: the distributions from which a value is drawn for each sample."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY, date_text, to_dates, to_seconds
from tradespace.errors import StudyError, at, shorten
from tradespace.models.declaration import Model, Quantity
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
SIZES = {"normal": "standard deviation", "uniform": "half-width", "triangular": "half-width"}


@dataclass(frozen=True)
class Draw:
    """The distribution of one random input, or of the error that a dispersion adds to an input.

    `parameters` are in the quantity's own unit; dates and their deviations are in seconds. For a
    dispersion, `nominal` has the input's least and greatest value before the error. `alias` is the
    name of the drawn value in a result, if the input's own name is a coordinate there.
    """

    quantity: Quantity
    distribution: str
    parameters: tuple[float, ...]
    seed: int
    nominal: tuple[float, float] | None = None
    alias: str = ""

    @property
    def name(self) -> str:
        return self.quantity.name

    def key(self, again: bool = False) -> float:
        """The key of this input's random stream, hashed from the seed and the input's name.

        Adding another random input therefore leaves these draws unchanged. `again` selects a second
        stream, independent of the first.
        """
        digest = hashlib.sha256(f"{self.seed} {self.name}{' again' * again}".encode()).hexdigest()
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
        """The interval that holds every draw or error. A normal one is within `MAX_SIGMAS`."""
        first, *_, last = self.parameters
        normal = self.distribution == "normal"
        return (first - MAX_SIGMAS * last, first + MAX_SIGMAS * last) if normal else (first, last)

    @property
    def status(self) -> str | None:
        """The status of an out-of-range draw, or None if every draw is in range."""
        low, high = np.add(self.support, self.nominal or 0.0)
        inside = self.allowed[0] <= low and high <= self.allowed[1]
        return None if inside else f"{self.quantity.name}_out_of_range"

    def record(self) -> dict[str, Any]:
        """The distribution in the syntax of a study file."""
        if self.nominal:
            dated = self.quantity.kind == "date"
            return {self.distribution: self.parameters[-1] / (SECONDS_PER_DAY if dated else 1.0)}
        shown: list[Any] = list(self.parameters)
        if self.quantity.kind == "date":
            shown = [date_text(to_dates(seconds)) for seconds in self.parameters]
            if self.distribution == "normal":
                shown[1] = self.parameters[1] / SECONDS_PER_DAY
        return {self.distribution: shown}

    def extremes_about(self, nominal: np.ndarray) -> np.ndarray:
        """The least and the greatest value that the model may get, along the last axis."""
        return np.asarray(np.clip(nominal + self.support, *self.allowed))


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


def read_dispersion(
    quantity: Quantity, written: Any, nominal: np.ndarray, seed: int, radii: Radii
) -> Draw:
    """Parse an error such as `{normal: 0.05}`, about these nominal values. A date's is in days."""
    if not quantity.continuous:
        raise StudyError(
            f"{quantity.name} is not continuous, so it cannot have an error. Remove this."
        )
    if not (is_distribution(written) and len(written) == 1):
        raise StudyError(
            f"{shorten(written)} is not an error. Write {{normal: deviation}}, "
            "{uniform: half-width} or {triangular: half-width}."
        )
    ((name, size),), dated = written.items(), quantity.kind == "date"
    with at(name):
        if isinstance(size, list | tuple):
            raise StudyError(f"an error is centred on 0. Give its {SIZES[name]} alone.")
        size = parse_number(size, "d" if dated else quantity.unit, radii)
        if size < 0.0:
            raise StudyError(f"a {SIZES[name]} cannot be negative. Drop the sign.")
    size *= SECONDS_PER_DAY if dated else 1.0
    parameters = {"normal": (0.0, size), "uniform": (-size, size)}.get(name, (-size, 0.0, size))
    return Draw(quantity, name, parameters, seed, (float(nominal.min()), float(nominal.max())))


def alias_of(name: str) -> str:
    """The name of an input's drawn value, in a result that has the input as a coordinate."""
    return f"{name}_drawn"


def aliases_of(model: Model, names: Iterable[str]) -> dict[str, Quantity]:
    """The quantities of these inputs' drawn values, under their aliases."""
    return {
        alias_of(q.name): q.but(name=alias_of(q.name), description=f"drawn {q.description}")
        for q in map(model.input_by_name.__getitem__, names)
    }
