"""Batch trade studies of interplanetary departure and arrival.

Each model is a function of this module too: `hyperbola`, `injection`, `periapsis_burn`,
`orbit_burn`, `conic`, `flyby`, `porkchop`, `launch`, `entry` and `tour`. Everything loads on first
use, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from tradespace.errors import IncompleteResultError, RunError, StudyError
from tradespace.version import __version__

if TYPE_CHECKING:
    from tradespace import kernels, plots
    from tradespace.api import (
        load,
        opportunities,
        period,
        report,
        run,
        save,
        status_names,
        trajectory,
        view,
    )
    from tradespace.plugins.decorators import function, model

__all__ = [
    "IncompleteResultError",
    "RunError",
    "StudyError",
    "__version__",
    "function",
    "kernels",
    "load",
    "model",
    "opportunities",
    "period",
    "plots",
    "report",
    "run",
    "save",
    "status_names",
    "trajectory",
    "view",
]


def _models() -> dict[str, Any]:
    """Return the models by name, importing them on first use."""
    return importlib.import_module("tradespace.models").MODELS


def __getattr__(name: str) -> Any:
    if name in ("kernels", "plots"):
        return importlib.import_module(f"tradespace.{name}")
    if name in ("function", "model"):
        attribute = getattr(importlib.import_module("tradespace.plugins.decorators"), name)
    elif name in __all__:
        attribute = getattr(importlib.import_module("tradespace.api"), name)
    elif not name.startswith("_") and name in _models():
        attribute = importlib.import_module("tradespace.api").model_function(_models()[name])
    else:
        raise AttributeError(f"module 'tradespace' has no attribute '{name}'")
    globals()[name] = attribute
    return attribute


def __dir__() -> list[str]:
    return [*__all__, *_models()]
