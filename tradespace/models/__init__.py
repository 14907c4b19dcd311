"""The models: each a function, with its inputs and outputs declared beside it."""

from tradespace.models import (
    conic,
    entry,
    flyby,
    hyperbola,
    injection,
    launch,
    orbit_burn,
    periapsis_burn,
    porkchop,
)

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
    )
}
