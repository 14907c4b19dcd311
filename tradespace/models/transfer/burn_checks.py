"""Checks of the inputs for a leg's deep-space burns and revolutions."""

from collections.abc import Collection, Mapping

import numpy as np

from tradespace.bodies.moons import duration_scale_of
from tradespace.errors import StudyError, note
from tradespace.models.declaration import Setting


def default_dsm_margin(setting: Setting) -> float:
    """Return the default `dsm_margin` in days: 10 about the Sun, and less about a planet."""
    return 10.0 * duration_scale_of(setting.body)


def check_burns(
    setting: Setting,
    inputs: Mapping[str, np.ndarray],
    written: Collection[str],
    legs: Mapping[str, np.ndarray],
) -> None:
    """Check each leg's `deep_space_burns`, `branch` and room for a burn.

    `legs` maps the suffix of each leg's input names to its times of flight, in days.
    """
    margin, has_dsm_input = inputs.get("dsm_margin", np.array(default_dsm_margin(setting))), False
    for suffix, days in legs.items():
        allowed = inputs.get(key := f"deep_space_burns{suffix}", np.zeros(1))
        has_dsm_input |= key in inputs
        if f"branch{suffix}" in written and allowed.any():
            note(
                f"branch{suffix} changes nothing where a deep-space burn is allowed, since both "
                "branches are then tried."
            )
        elif f"branch{suffix}" in written and not np.any(inputs.get(f"revolutions{suffix}", 0)):
            note(
                f"branch{suffix} changes nothing, since only an arc of one or more `revolutions` "
                "has two branches."
            )
        if not allowed.any():
            continue
        if f"resonance{suffix}" in inputs:
            raise StudyError(
                "a resonant leg is one conic, and cannot include a burn. For a return with a "
                "burn, give this leg `to` and `time_of_flight` in place of `resonance`.",
                ("inputs", key),
            )
        leg, min_days = f"leg {suffix[1:]}" if suffix else "a transfer", 2.0 * margin.max()
        if np.any((days > 0.0) & (days <= min_days)):
            note(
                f"A dsm_margin of {margin.max():g} days leaves no room for a burn where {leg} "
                f"lasts {min_days:g} days or less, so none is made there. Lower dsm_margin."
            )
    if "dsm_margin" in written and not has_dsm_input:
        raise StudyError(
            "dsm_margin needs deep_space_burns. Add that, or remove dsm_margin.",
            ("inputs", "dsm_margin"),
        )
