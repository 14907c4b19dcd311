"""A user's model as one study uses it, and its declaration as a `Model` like the built-in ones."""

import inspect
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated, Any

import numpy as np

from tradespace.errors import RunError, StudyError, some
from tradespace.models.declaration import STATUS, Model, OneOf, Quantity, Record, Setting
from tradespace.native.tracing.recorder import with_numpy
from tradespace.numerics.arithmetic import is_not_finite
from tradespace.plugins import registry
from tradespace.plugins.calling import ArrayStage, tried
from tradespace.plugins.registry import Plugin
from tradespace.reading.text import canonical
from tradespace.reading.values.units import OwnUnit

NAME = re.compile(r"[a-z][a-z0-9_]{0,62}")
# A result, an expression or a plot has its own meaning for each of these.
RESERVED = frozenset((
    "status", "feasible", "feasible_fraction", "out_of_range_fraction", "at_edge", "case", "body",
    "vehicle", "sample", "design", "trajectory", "sequence", "origin", "target", "departure",
    "arrival", "dynamics", "opportunity", "pi", "g0",
))  # fmt: skip
_TRIED_CELLS = 3


@dataclass(frozen=True)
class OwnModel:
    """A snapshot of a model. `plugin` is the reason why it is absent, if it is not loaded.

    Each of the `inputs` is a name, a unit and a default or None, and each of the `outputs` is a
    name and a unit.
    """

    name: str
    module: str
    sha256: str
    summary: str
    inputs: tuple[tuple[str, str, float | None], ...]
    outputs: tuple[tuple[str, str], ...]
    merit: tuple[str, bool] | None
    plugin: Plugin | str

    @classmethod
    def loaded(cls, plugin: Plugin) -> "OwnModel":
        """The model with the outputs that its decorator names. `tried_on` finds any others."""
        inputs = tuple(
            (canonical(name), plugin.units.get(canonical(name), ""), plugin.defaults.get(name))
            for name in plugin.parameters
        )
        named = dict.fromkeys((*plugin.units, *(plugin.merit or ())[:1]))
        given = {name for name, _, _ in inputs}
        outputs = tuple((name, plugin.units.get(name, "")) for name in named if name not in given)
        summary = (inspect.getdoc(plugin.function) or f"A model from {plugin.module}.").split("\n")[
            0
        ]
        identity = plugin.name, plugin.module, plugin.digest()
        return cls(*identity, summary, inputs, outputs, plugin.merit, plugin)

    def described(self) -> "OwnModel":
        """The model with every output that can be found with no study."""
        assert isinstance(self.plugin, Plugin)
        trial = {canonical(name): each for name, each in self.plugin.trial_arguments().items()}
        with suppress(RunError, StudyError):  # The trial values may be outside the model's domain.
            return self.tried_on(trial)
        return self

    @classmethod
    def recorded(cls, name: str, entry: Mapping[str, Any]) -> "OwnModel":
        inputs, outputs = (tuple(map(tuple, entry[key])) for key in ("inputs", "outputs"))
        merit, plugin = entry["merit"], registry.as_recorded("model", name, entry)
        identity = name, entry["module"], entry["sha256"]
        return cls(*identity, entry["summary"], inputs, outputs, merit and (*merit,), plugin)

    def record(self) -> dict[str, Any]:
        """All that a result needs in order to be shown without the plug-in."""
        keys = "module", "sha256", "summary", "inputs", "outputs", "merit"
        return {key: getattr(self, key) for key in keys}

    def tried_on(self, inputs: Mapping[str, np.ndarray]) -> "OwnModel":
        """Call the model on the first values of these inputs, and take its outputs from that."""
        plugin = self.plugin
        assert isinstance(plugin, Plugin)
        cells = {
            name: np.resize(inputs[canonical(name)].flat[:_TRIED_CELLS], _TRIED_CELLS)
            for name in plugin.parameters
        }
        returned = list(tried(plugin, plugin.call, cells))
        self._check_outputs(returned)
        return replace(self, outputs=tuple((name, plugin.units.get(name, "")) for name in returned))

    def _check_outputs(self, returned: Collection[str]) -> None:
        given = {name for name, _, _ in self.inputs}
        if missing := [name for name, _ in self.outputs if name not in returned]:
            raise StudyError(
                f"the model {self.name} names {some(missing)} in its decorator, but neither takes "
                f"nor returns that. It returns {some(list(returned), 20)}. Correct one of them."
            )
        for name in returned:
            taken = name in RESERVED or name.removesuffix("_undefined") in {*returned} - {name}
            if name in given or taken or not NAME.fullmatch(name):
                why = "is an input too" if name in given else "is taken" if taken else "is no name"
                raise StudyError(
                    f"the model {self.name} returns '{name}', which {why}. Choose another name, of "
                    "a letter and then letters, digits and _."
                )

    @property
    def model(self) -> Model:
        return _declared(self)


@lru_cache(maxsize=32)
def _declared(own: OwnModel) -> Model:
    """Declare a model's records. An output that is not finite raises the status NAME_undefined."""
    names = tuple(name for name, _ in own.outputs)
    inputs = {
        n: Quantity(OwnUnit(unit), n.replace("_", " "), default=d) for n, unit, d in own.inputs
    }
    outputs = {name: Quantity(OwnUnit(unit), name.replace("_", " ")) for name, unit in own.outputs}
    statuses = dict.fromkeys((f"{name}_undefined" for name in names), STATUS)
    records = _record_class(inputs), _record_class(outputs | statuses)

    def function(given: Record, setting: Setting) -> Record:
        if isinstance(plugin := own.plugin, str):
            raise StudyError(plugin)
        stage = ArrayStage(plugin, plugin.call, plugin.parameters, names)
        values = with_numpy(stage, *vars(given).values(), gives=names)
        flags = dict(zip(statuses, map(is_not_finite, values), strict=True))
        return records[1](**dict(zip(names, values, strict=True)), **flags)

    function.__name__, function.__doc__ = own.name, own.summary
    return Model(
        function,
        rules=tuple(OneOf(name) for name, each in inputs.items() if each.default is None),
        default_outputs=names,
        settings=(),
        records=records,
        is_own=True,
    )


def _record_class(quantities: Mapping[str, Quantity]) -> Any:
    fields = {name: Annotated[float, "Outputs", each] for name, each in quantities.items()}
    return type("Record", (Record,), {"__annotations__": fields})
