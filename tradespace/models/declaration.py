"""What a model is. Validation, help, the schema, attributes and the reference all read this."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np

from tradespace.bodies.constants import Body
from tradespace.bodies.targets import Targets
from tradespace.models.vehicle import Vehicle
from tradespace.native.equations import components
from tradespace.native.stages import Stage

Kind = Literal["number", "wrapping", "integer", "choice", "date", "target", "flag"]


@dataclass(frozen=True)
class Quantity:
    """`choices` gives the number that kernels see for each word.

    `needs` says what an output needs. An input above `usual` draws a note about its unit.
    """

    name: str
    unit: str
    description: str
    low: float = -math.inf
    high: float = math.inf
    exclusive: bool = False
    kind: Kind = "number"
    choices: Mapping[str, float] = field(default_factory=dict)
    default: float | str | None = None
    needs: str = ""
    usual: float = math.inf

    def but(self, **changes: Any) -> "Quantity":
        return replace(self, **changes)

    @property
    def valid_range(self) -> str:
        if self.choices:
            return " or ".join(self.choices)
        if self.low > -math.inf and self.high < math.inf:
            span = f"{self.low:g} to {self.high:g}"
            return f"{span}, exclusive" if self.exclusive else span
        if self.low > -math.inf:
            return f"above {self.low:g}" if self.exclusive else f"{self.low:g} or more"
        return ""


def vector(name: str, unit: str, description: str) -> tuple[Quantity, ...]:
    return tuple(Quantity(part, unit, f"{description}, {part[-1]}") for part in components(name))


class OneOf:
    """Sets of inputs, each written "a b c", of which a study gives exactly one (or none, if
    optional)."""

    def __init__(self, *alternatives: str, optional: bool = False) -> None:
        self.alternatives = tuple(tuple(names.split()) for names in alternatives)
        self.names = tuple(dict.fromkeys(n for names in self.alternatives for n in names))
        self.optional = optional

    def __str__(self) -> str:
        return ", or ".join(" + ".join(names) for names in self.alternatives)


@dataclass(frozen=True)
class Setting:
    """All that a study fixes besides its inputs. A `target` input's number indexes `targets`.

    Where each case has its own central body, the input `body` indexes `bodies`.
    """

    body: Body
    frame: str = "equatorial"
    epoch: float = 0.0
    ephemeris: tuple[str, ...] = ()
    targets: Targets | None = None
    vehicle: Vehicle | None = None
    bodies: tuple[Body, ...] = ()


@dataclass(frozen=True)
class Model:
    """`outputs` are grouped under the headings of a report.

    `checks` pairs each status with the flag that raises it, in order of precedence; one whose flag
    a study cannot compute does not apply. `merit` lists the outputs that can name a best cell.
    `validate` gets the inputs as kernels see them and the names of those that the study wrote. It
    refuses what no range can express, and notes what will have no effect. `settings` names the
    top-level study keys that the model reads. One with no `leg` says whether it `arrives`.
    """

    name: str
    summary: str
    inputs: tuple[Quantity, ...]
    rules: tuple[OneOf, ...]
    outputs: Mapping[str, tuple[Quantity, ...]]
    default_outputs: tuple[str, ...]
    build: Callable[[Setting], list[Stage]]
    checks: tuple[tuple[str, str], ...]
    merit: tuple[str, ...] = ()
    validate: Callable[[Setting, Mapping[str, np.ndarray], Collection[str]], None] = lambda *_: None
    default_body: str = "earth"
    settings: tuple[str, ...] = ("frame", "epoch")
    arrives: bool = False

    def stages(self, setting: Setting) -> tuple[Stage, ...]:
        return _built(self.build, setting)

    @cached_property
    def input_by_name(self) -> dict[str, Quantity]:
        return {quantity.name: quantity for quantity in self.inputs}

    @cached_property
    def output_by_name(self) -> dict[str, Quantity]:
        return {quantity.name: quantity for group in self.outputs.values() for quantity in group}

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        return self.output_by_name | self.input_by_name


@lru_cache(maxsize=32)
def _built(build: Callable[[Setting], list[Stage]], setting: Setting) -> tuple[Stage, ...]:
    return tuple(build(setting))
