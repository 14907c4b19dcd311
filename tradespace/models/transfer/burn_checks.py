"""Checks of the inputs for a leg's deep-space burns and revolutions."""

from collections.abc import Collection, Mapping

import numpy as np

from tradespace.bodies.moons import pace_of
from tradespace.errors import StudyError, note
from tradespace.models.declaration import Setting


def usual_margin(setting: Setting) -> float:
    """Return the default `dsm_margin` in days: 10 about the Sun, and less about a planet."""
    return 10.0 * pace_of(setting.body)


def check_burns(
    setting: Setting,
    inputs: Mapping[str, np.ndarray],
    written: Collection[str],
    legs: Mapping[str, np.ndarray],
) -> None:
    """Check each leg's `deep_space_burns`, `branch` and room for a burn.

    `legs` maps the suffix of each leg's input names to its times of flight, in days.
    """
    margin, burning = inputs.get("dsm_margin", np.array(usual_margin(setting))), False
    for ending, days in legs.items():
        allowed = inputs.get(key := f"deep_space_burns{ending}", np.zeros(1))
        burning |= key in inputs
        if f"branch{ending}" in written and allowed.any():
            note(
                f"branch{ending} changes nothing where a deep-space burn is allowed, since both "
                "branches are then tried."
            )
        elif f"branch{ending}" in written and not np.any(inputs.get(f"revolutions{ending}", 0)):
            note(
                f"branch{ending} changes nothing, since only an arc of one or more `revolutions` "
                "has two branches."
            )
        if not allowed.any():
            continue
        if f"resonance{ending}" in inputs:
            raise StudyError(
                "a resonant leg is one conic, and cannot include a burn. For a return with a "
                "burn, give this leg `to` and `time_of_flight` in place of `resonance`.",
                ("inputs", key),
            )
        leg, least = f"leg {ending[1:]}" if ending else "a transfer", 2.0 * margin.max()
        if np.any((days > 0.0) & (days <= least)):
            note(
                f"A dsm_margin of {margin.max():g} days leaves no room for a burn where {leg} "
                f"lasts {least:g} days or less, so none is made there. Lower dsm_margin."
            )
    if "dsm_margin" in written and not burning:
        raise StudyError(
            "dsm_margin needs deep_space_burns. Add that, or remove dsm_margin.",
            ("inputs", "dsm_margin"),
        )
