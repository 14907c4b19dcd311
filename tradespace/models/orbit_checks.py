"""Checks of the inputs that describe a closed orbit and its burns."""

from collections.abc import Mapping

import numpy as np

from tradespace.errors import StudyError, note


def check_burns(inputs: Mapping[str, np.ndarray], count: str, apoapsis: str) -> bool:
    """Check the number of burns, and return whether any cell has three.

    `count` and `apoapsis` name the inputs for that number and for the transfer orbit's apoapsis.
    """
    burns = inputs.get(count, np.ones(1))
    if np.any(burns == 2):
        raise StudyError("a sequence of 2 burns is not supported. Give 1 or 3.", ("inputs", count))
    three = bool(np.any(burns == 3))
    if three and apoapsis not in inputs:
        raise StudyError(f"three burns need {apoapsis}. Add that.", ("inputs", count))
    if apoapsis in inputs and not three:
        note(f"{apoapsis} changes nothing, since it is used only with `{count}: 3`.")
    return three


def note_ineffective_angles(inputs: Mapping[str, np.ndarray]) -> None:
    """Note an angle that cannot affect Δv, because the orbit has no apse line or no node."""
    apse = next((name for name in ("argp", "periapsis_declination") if name in inputs), None)
    if "apoapsis_altitude" not in inputs:
        if "true_anomaly" in inputs and not apse:
            note(
                "true_anomaly does not change Δv on a circle, since argp is chosen to suit it. To "
                "burn that far past the node, add `argp: 0`."
            )
        elif apse and "true_anomaly" not in inputs:
            note(f"{apse} does not change Δv on a circle. For an ellipse, add apoapsis_altitude.")
    equatorial = np.isin(inputs.get("inclination", np.nan), (0.0, 180.0)).all()
    if equatorial and apse == "argp" and "raan" not in inputs:
        note(
            "argp does not change Δv on the equator, since raan is chosen to suit it. To count it "
            "from the x axis, add `raan: 0`."
        )


def note_unused_safe_altitude(name: str, can_dip: object) -> None:
    """Note that the safe altitude `name` has no effect, unless the burn can lower the path."""
    if not can_dip:
        note(f"{name} does not change Δv here, since this burn never takes the spacecraft lower.")
