"""The models: named quantities, and the stages that compute them."""

from tradespace.models import conic, flyby, hyperbola, injection, periapsis_burn, porkchop

MODELS = {
    module.MODEL.name: module.MODEL
    for module in (hyperbola, injection, periapsis_burn, conic, flyby, porkchop)
}
