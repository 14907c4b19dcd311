"""A plug-in that sizes an upper stage. `upper_stage.yaml` and `stage_sizing.yaml` use it."""

import numpy as np

import tradespace as ts

G0 = 9.80665e-3  # km/s²
FIXED_MASS = 450.0  # kg of engine and avionics
TANK_COEFFICIENT = 0.42  # The tanks weigh this times the propellant's mass to the power 0.85.


def size(dv, payload, specific_impulse):
    """The propellant and dry mass in kg, by Newton's method. Both are NaN if no stage closes."""
    growth = np.expm1(dv / (G0 * specific_impulse))
    propellant = np.full_like(growth, 1e7)  # The residual is convex, so this descends to the root.
    for _ in range(30):
        tanks = TANK_COEFFICIENT * propellant**0.85
        residual = propellant - growth * (payload + FIXED_MASS + tanks)
        propellant -= residual / (1.0 - 0.85 * growth * tanks / propellant)
    propellant[~(np.abs(residual) < 1e-6)] = np.nan
    return propellant, FIXED_MASS + TANK_COEFFICIENT * propellant**0.85


@ts.function
def stage_mass(dv, payload, specific_impulse=450.0):
    """The mass of the fuelled stage, in kg."""
    return sum(size(dv, payload, specific_impulse))


@ts.model(
    units={"dv": "km/s", "payload": "kg", "specific_impulse": "s"}
    | {"propellant": "kg", "dry_mass": "kg", "wet_mass": "kg"},
    minimize="wet_mass",
)
def stage(dv, payload=1000.0, specific_impulse=450.0):
    """An upper stage whose tanks grow with its propellant."""
    propellant, dry_mass = size(dv, payload, specific_impulse)
    return {"propellant": propellant, "dry_mass": dry_mass, "wet_mass": propellant + dry_mass}
