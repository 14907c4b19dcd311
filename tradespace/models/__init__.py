"""The registry of models. A model is a function with declared inputs and outputs."""

from tradespace.models.cislunar import free_return, libration, nrho
from tradespace.models.declaration import Model, Navigation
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
        free_return,
        libration,
        nrho,
    )
}


def model_for(
    name: str,
    legs: int,
    sequences: bool = False,
    navigation: Navigation | None = None,
    has_engine: bool = False,
) -> Model:
    """Return the named model, built for this many legs if it is a tour.

    If `sequences` is set, return the tour model that a search over flyby sequences uses.
    """
    model = MODELS[name]
    if sequences:
        return any_sequence.with_legs(legs)
    model = model.with_legs(legs) if model.with_legs else model
    if has_engine:
        from tradespace.models.electric.model import with_engine

        return with_engine(model, legs)
    if navigation is None:
        return model
    from tradespace.models.navigated.model import with_navigation  # Other studies start sooner.

    return with_navigation(model, navigation)
