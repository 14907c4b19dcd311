"""A module that is imported on first use, so that annotations can name a heavy library."""

from importlib import import_module
from typing import Any


class Lazy:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(import_module(self._module), name)
