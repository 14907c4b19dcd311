"""A user's function as one study uses it in its expressions."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from tradespace.errors import RunError, StudyError
from tradespace.native.tracing.recorder import with_numpy
from tradespace.plugins import registry
from tradespace.plugins.calling import RESULT, ArrayStage, Call, tried
from tradespace.plugins.registry import Plugin


@dataclass(frozen=True)
class OwnFunction:
    """A snapshot of a function. `plugin` is the reason why it is absent, if it is not loaded."""

    name: str
    module: str
    sha256: str
    plugin: Plugin | str

    unit = ""

    @classmethod
    def loaded(cls, plugin: Plugin) -> "OwnFunction":
        return cls(plugin.name, plugin.module, plugin.digest(), plugin)

    @classmethod
    def recorded(cls, name: str, entry: Mapping[str, Any]) -> "OwnFunction":
        plugin = registry.as_recorded("function", name, entry)
        return cls(name, entry["module"], entry["sha256"], plugin)

    def record(self) -> dict[str, Any]:
        return {"module": self.module, "sha256": self.sha256}

    def scales(self, units: Sequence[str]) -> list[float]:
        """Check a call with arguments of these units, and return the factor to apply to each."""
        if "date" in units:
            raise StudyError(
                f"{self.name} takes numbers, and a date is not one. Subtract another for the days "
                "between, as in departure - '2028-01-01'."
            )
        if isinstance(plugin := self.plugin, Plugin):
            most = len(plugin.parameters)
            if not max(1, most - len(plugin.defaults)) <= len(units) <= most:
                listed = ", ".join(plugin.parameters)
                raise StudyError(f"{self.name} takes ({listed}), and is given {len(units)}.")
            _recorder_of(self, len(units))
        return [1.0] * len(units)

    def __call__(self, *arguments: float) -> float:
        if isinstance(self.plugin, str):
            raise StudyError(self.plugin)
        return _recorder_of(self, len(arguments))(*arguments)


@lru_cache(maxsize=64)
def _recorder_of(function: OwnFunction, count: int) -> Any:
    """Try or compile a function of so many arguments. The result records a call while tracing."""
    plugin = function.plugin
    assert isinstance(plugin, Plugin)
    parameters = plugin.parameters[:count]
    call: Call = plugin.call
    if plugin.is_jitted:
        from tradespace.plugins import jitted

        defaults = [plugin.defaults[name] for name in plugin.parameters[count:]]
        if equation := jitted.as_equation(plugin):
            return lambda *arguments: equation(*arguments, *defaults)
        call = jitted.over_arrays(plugin, defaults)
    else:
        trial = plugin.trial_arguments()
        with suppress(RunError):  # The trial values may be outside the function's domain.
            tried(plugin, call, {name: trial[name] for name in parameters})
    stage = ArrayStage(plugin, call, parameters, (RESULT,))
    return lambda *arguments: with_numpy(stage, *arguments, gives=[plugin.name])[0]
