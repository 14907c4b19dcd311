"""Deferred imports, so that annotations can name a library that is slow to load."""

from importlib import import_module
from typing import Any


class Lazy:
    """A stand-in for a module, which imports it when an attribute is first read."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(import_module(self._module), name)
