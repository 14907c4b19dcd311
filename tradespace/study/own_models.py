"""Finds a study's model among the built-in models and the loaded plug-ins."""

import numpy as np

from tradespace.errors import StudyError, unknown
from tradespace.models import MODELS
from tradespace.models.declaration import Model
from tradespace.plugins import registry
from tradespace.plugins.own_model import OwnModel
from tradespace.study.axes.grid import Grid
from tradespace.study.syntax.spec import StudySpec


def every_model() -> dict[str, Model]:
    """The built-in models and then the loaded ones, by name."""
    loaded = map(OwnModel.loaded, registry.named("model").values())
    return MODELS | {own.name: own.described().model for own in loaded}


def own_model_named(name: str) -> OwnModel | None:
    """The plug-in's model of this name, or None for a built-in one."""
    if name in MODELS:
        return None
    if (plugin := registry.named("model").get(name)) is None:
        error = unknown("model", name, [*MODELS, *registry.named("model")])
        raise StudyError(f"{error} Is it your own? {registry.HOW_TO_LOAD}")
    own = OwnModel.loaded(plugin)
    if keys := [each for each, _, _ in own.inputs if each in StudySpec.model_fields]:
        raise StudyError(f"the input {keys[0]} of {name} has the name of a study's key. Rename it.")
    return own


def typical_values(grid: Grid) -> dict[str, np.ndarray]:
    """Values on which to try a model: each input's own, or the middle of its distribution."""
    middles = {name: np.mean(draw.support, keepdims=True) for name, draw in grid.draws.items()}
    return middles | {name: field.values for name, field in grid.inputs().items()}
