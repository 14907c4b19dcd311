"""The plug-ins that this process has loaded, by name."""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tradespace.errors import StudyError, tell
from tradespace.plugins.digest import Reach, python_function, sha256

Kind = Literal["function", "model"]
HOW_TO_LOAD = "Load it with --plugin FILE (plugins=[...] in Python)."
TRIAL_VALUES = np.array([1.0, 1.25, 0.75])


@dataclass(frozen=True, eq=False)
class Plugin:
    """A decorated function.

    `parameters` are its own names for its arguments, and `defaults` their default values. `units`
    and `merit` are for a model; `merit` is an output's name, and whether more of it is better.
    `source` is the hash of its file when it was decorated, or empty for a script or a notebook.
    """

    kind: Kind
    name: str
    function: Callable[..., Any]
    parameters: tuple[str, ...]
    defaults: Mapping[str, float]
    module: str
    source: str
    units: Mapping[str, str] = field(default_factory=dict)
    merit: tuple[str, bool] | None = None

    @property
    def is_jitted(self) -> bool:
        return hasattr(self.function, "py_func")

    def trial_arguments(self) -> dict[str, np.ndarray]:
        """Arguments with which to try the function, where a study gives none."""
        return {name: TRIAL_VALUES * self.defaults.get(name, 1.0) for name in self.parameters}

    @cached_property
    def _scratch(self) -> frozenset[str]:
        """The variables that a call changes, such as a counter or a cache."""
        before = Reach(self.function).entries
        with suppress(Exception), np.errstate(all="ignore"):
            if not self.is_jitted:
                self.call(self.trial_arguments())
        after = Reach(self.function).entries
        return frozenset(key for key in before | after if before.get(key) != after.get(key))

    def call(self, arguments: Mapping[str, Any]) -> Any:
        """Call a model with its arguments by name, or a function with them in order."""
        if self.kind == "model":
            return self.function(**arguments)
        return self.function(*arguments.values())

    def digest(self) -> str:
        """A hash of the plug-in's file, and of its code and data as they are now."""
        scratch, entries = self._scratch, Reach(self.function).entries
        kept = sorted(value for key, value in entries.items() if key not in scratch)
        return sha256(repr((self.source, kept, sorted(self.units.items()), self.merit)))

    def own_modules(self) -> list[Any]:
        """The user's modules that the plug-in needs, its own among them."""
        return list(Reach(self.function).modules.values())

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the user's code by value, so that a Dask worker needs none of its files."""
        import cloudpickle

        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [module for module in self.own_modules() if module.__name__ not in registered]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.loads, (cloudpickle.dumps(_Rebuilt(vars(self))),)
        except Exception as error:  # Pickling runs the `__reduce__` of any of the user's objects.
            raise StudyError(
                f"the {self.kind} {self.name} cannot be sent to Dask's workers: {error}. Create "
                "that object inside the function, or use shards."
            ) from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


@dataclass
class _Rebuilt:
    """Unpickles as the plug-in that has these attributes."""

    attributes: dict[str, Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (Plugin,), self.attributes


LOADED: dict[tuple[Kind, str], Plugin] = {}


def register(plugin: Plugin) -> None:
    """Add a plug-in. It replaces any of the same name, as running a notebook's cell again does."""
    earlier = LOADED.get((plugin.kind, plugin.name))
    if earlier and earlier.module != plugin.module:
        tell(f"The {plugin.kind} {plugin.name} of {plugin.module} replaces {earlier.module}'s.")
    LOADED[plugin.kind, plugin.name] = plugin


def named(kind: Kind) -> dict[str, Plugin]:
    return {name: plugin for (its_kind, name), plugin in LOADED.items() if its_kind == kind}


def as_recorded(kind: Kind, name: str, entry: Mapping[str, Any]) -> Plugin | str:
    """The loaded plug-in that made a result, or else a message that says which one is needed."""
    plugin, needed = LOADED.get((kind, name)), f"the {kind} {name} of the plug-in {entry['module']}"
    if plugin is None:
        return f"this needs {needed}. {HOW_TO_LOAD}"
    if plugin.digest() != entry["sha256"]:
        return f"{needed} has changed since this result was made. Load it as it was, or run again."
    return plugin


def origin_of(function: Any) -> tuple[str, str]:
    """The name of the module that defines a function, and the hash of that module's file."""
    name = getattr(python_function(function), "__module__", None) or "__main__"
    module: Any = sys.modules.get(name)
    with suppress(OSError, AttributeError, TypeError):
        if name != "__main__":  # A script holds more than the plug-in, such as the run's options.
            return name, sha256(Path(module.__file__).read_bytes())
    return name, ""
