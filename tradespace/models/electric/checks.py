"""Checks an engine's keys against each other, and against the rest of its study."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from tradespace.bodies.moons import is_sun
from tradespace.errors import StudyError, note, some
from tradespace.models.declaration import Setting
from tradespace.models.transfer.end_inputs import CAPTURE, RENDEZVOUS
from tradespace.trajectories.electric import INVERSE_SQUARE, Propulsion
from tradespace.trajectories.low_thrust.tables import vehicle_table

Values = Mapping[str, np.ndarray]
MAX_LEGS = 6
_ARRAY = ("power", "bus_power", "min_power", "max_power", "degradation", "array_coefficients")
# The keys that each form of engine needs, and the others that it can take.
_FORMS = {
    "thrust": (("specific_impulse",), ()),
    "thruster": (("power",), (*_ARRAY, "thrusters")),
    "power": (("efficiency", "specific_impulse"), _ARRAY),
}
_FOR_IMPULSES = {
    "deep_space_burns": "An engine can thrust anywhere on its leg",
    "dsm_margin": "To keep the engine off after launch, give launch_coast",
    "branch": "Only a Lambert arc has branches",
    "resonance": "Give the leg a `to` and a time_of_flight",
    "b_dot_t": "Give arrival_altitude instead",
}


def refuse_other_dynamics(setting: Setting, inputs: Values, written: Collection[str]) -> None:
    """Refuse what the low-thrust solver does not model."""
    assert setting.targets is not None
    if not is_sun(setting.body) or any(t.body.name == "moon" for t in setting.targets.members):
        raise StudyError(
            "an `engine` flies about the Sun, and a planet-centred spiral is not modelled. Remove "
            "it, or choose bodies that orbit the Sun.",
            ("engine",),
        )
    if setting.legs > MAX_LEGS:
        raise StudyError(f"a tour with an `engine` has up to {MAX_LEGS} legs. Split it.", ("legs",))
    if np.any(inputs.get("dynamics", 0.0)):
        raise StudyError(
            "an `engine` flies under the Sun's gravity alone. Remove this.", ("inputs", "dynamics")
        )
    if np.any(inputs.get("motion", 1.0) < 0.0):
        raise StudyError(
            "an `engine` flies in the sense of its origin's orbit. Remove this.",
            ("inputs", "motion"),
        )
    for name in written:
        if reason := _FOR_IMPULSES.get(name.rstrip("0123456789").removesuffix("_")):
            raise StudyError(
                f"this has no use with an `engine`. {reason}, and remove this.", ("inputs", name)
            )


def _check_keys(propulsion: Propulsion, inputs: Values) -> None:
    keys = {name.removeprefix("engine_") for name in inputs if name.startswith("engine_")}
    keys |= {"thruster"} if propulsion.thruster else set()
    keys |= {"array_coefficients"} if propulsion.array_coefficients != INVERSE_SQUARE else set()
    if (form := next((form for form in _FORMS if form in keys), None)) is None:
        raise StudyError(
            "give thrust and specific_impulse; or power, efficiency and specific_impulse; or power "
            "and a thruster.",
            ("engine",),
        )
    needed, optional = _FORMS[form]
    for key in sorted(keys - {form, "duty_cycle", *needed, *optional}):
        cause = {
            "thrust": "a constant `thrust` does not depend on this",
            "thruster": "the thruster's own curve gives this",
            "power": "this counts the units of a `thruster`, and the engine has none",
        }[form]
        raise StudyError(f"{cause}. Remove one of the two.", ("engine", key))
    if missing := [key for key in needed if key not in keys]:
        raise StudyError(
            f"an engine with a `{form}` also needs {' and '.join(missing)}. Add that.", ("engine",)
        )


def _check_powers(propulsion: Propulsion, inputs: Values) -> None:
    least, most = inputs.get("engine_min_power", 0.0), inputs.get("engine_max_power", math.inf)
    if np.any(least > most):
        raise StudyError("this is above max_power. Lower it.", ("engine", "min_power"))
    if thruster := propulsion.thruster:
        low, high = thruster.power[0], thruster.power[-1] * inputs.get("engine_thrusters", 1.0)
        if np.any(most < low):
            raise StudyError(
                f"this thruster needs at least {low:g} kW. Raise this.", ("engine", "max_power")
            )
        if np.any(least > high):
            raise StudyError(
                f"the thrusters take at most {np.min(high):g} kW. Lower this.",
                ("engine", "min_power"),
            )
    if "engine_power" in inputs and np.all(
        inputs["engine_power"] <= inputs.get("engine_bus_power", 0.0)
    ):
        raise StudyError(
            "this leaves the engine no power. Give it in kW, below `power`.",
            ("engine", "bus_power"),
        )


def _check_mass(setting: Setting, inputs: Values) -> None:
    if not setting.vehicles and "initial_mass" not in inputs:
        raise StudyError(
            "an engine needs a mass to push. Give the input initial_mass, or a `vehicle`.",
            ("engine",),
        )
    if not setting.vehicles and "max_c3" not in inputs:
        note("With no `vehicle` and no max_c3, the departure has a C3 of 0.")
    for vehicle in setting.vehicles:
        if np.any(inputs.get("initial_mass", 0.0) > (kg := vehicle_table(vehicle, 1.0).kg)):
            raise StudyError(
                f"the vehicle {vehicle.name} launches at most {kg:,.0f} kg. Lower this, or "
                "remove it to have the launch mass chosen.",
                ("inputs", "initial_mass"),
            )


def check(setting: Setting, inputs: Values, written: Collection[str]) -> None:
    """Check a study whose setting is complete."""
    assert setting.engine is not None and setting.targets is not None
    _check_keys(setting.engine, inputs)
    _check_powers(setting.engine, inputs)
    _check_mass(setting, inputs)
    members = setting.targets.members
    for visit in (visit for visit in setting.visits if visit.key.startswith("stay")):
        if massive := [members[k].body.name for k in visit.bodies if members[k].body.mu]:
            raise StudyError(
                f"a stay at {some(massive)} needs a planet-centred spiral or a burn, which a tour "
                "with an `engine` does not model. Split the tour there.",
                ("inputs", visit.key),
            )
    mode = inputs.get("arrival_mode", np.array(CAPTURE))
    is_massive = any(members[k].body.mu for k in setting.visits[-1].bodies)
    is_moving = np.any(inputs.get("max_arrival_v_inf", 0.0) > 0.0)
    burns = (np.any(mode == CAPTURE) and is_massive) or (
        is_moving and np.isin(mode, (CAPTURE, RENDEZVOUS)).any()
    )
    if burns and not {"specific_impulse", "budget"}.intersection(written):
        note(
            "delivered_mass is the mass on arrival, and does not pay for arrival_dv. To pay for it "
            "with a chemical engine, give the input specific_impulse."
        )
    if "max_arrival_v_inf" not in inputs and not np.isin(mode, (CAPTURE, RENDEZVOUS)).all():
        note(
            "The arrival has a v∞ of 0, even for a flyby or an entry. To free it, give "
            "max_arrival_v_inf."
        )
    if any(f"stay_{k}" not in inputs for k in range(1, setting.legs)):
        note("Each flyby's v∞ is found by a local search from a few starts, which is not exact.")
