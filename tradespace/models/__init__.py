"""The models: each a function, with its inputs and outputs declared beside it."""

from tradespace.models.declaration import Model
from tradespace.models.local import (
    conic,
    entry,
    flyby,
    hyperbola,
    injection,
    launch,
    orbit_burn,
    periapsis_burn,
)
from tradespace.models.tour import any_sequence
from tradespace.models.tour import model as tour
from tradespace.models.transfer import porkchop

MODELS = {
    module.MODEL.name: module.MODEL
    for module in (
        hyperbola,
        injection,
        periapsis_burn,
        orbit_burn,
        conic,
        flyby,
        porkchop,
        launch,
        entry,
        tour,
    )
}


def model_for(name: str, legs: int, sequences: bool = False) -> Model:
    model = MODELS[name]
    if sequences:
        return any_sequence.with_legs(legs)
    return model.with_legs(legs) if model.with_legs else model
