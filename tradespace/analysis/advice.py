"""Suggests how to change a study whose cells fail, for each status."""

_INCLINATION = "Raise the inclination, or move the declination towards the equator."
_ADVICE = {
    "asymptote_undefined": "Give v∞ a direction.",
    "declination_off_lpip": "Move the periapsis declination onto the LPIP, or leave it free.",
    "declination_above_inclination": _INCLINATION,
    "apoapsis_below_periapsis": "Put each apoapsis altitude above its periapsis altitude.",
    "radius_below_periapsis": "Raise sample_radius, or lower the periapsis.",
    "impact": "Raise the periapsis; or between planets, change the dates to pass the Sun.",
    "below_safe_altitude": "Lower safe_altitude, or change the dates so that a flyby turns less.",
    "periapsis_off_lpip": "Leave the orbit's angles free, or use one burn.",
    "burn_too_long": "Raise thrust_to_weight, or the apoapsis, so that the burn fits one pass.",
    "latitude_out_of_reach": "Change the entry latitude or the flight path angle.",
    "c3_too_low": "Raise C3, or choose a lower point: no orbit of this energy passes there.",
    "anomaly_beyond_asymptote": "Keep the true anomaly within the asymptotes.",
    "periapsis_undefined": "At C3 = 0, give the periapsis itself.",
    "no_transfer": "Arrive after departure, allow time for the revolutions, or change a resonance.",
    "above_max_c3": "Raise max_c3, or allow deep_space_burns on the first leg.",
    "insufficient_thrust": "Allow more time or C3, or less mass. thrust_factor is the shortfall.",
    "no_orbit": "Point the apogee nearer the Sun-Earth line, by the lift-off time or the RAAN.",
    "not_converged": "Change the dates: a path near half a turn, or a very long one, can fail.",
    "correction_outside_flight": "Move the corrections inside the flight, and keep them in order.",
    "uncorrected_flyby": "Add a correction some days before each flyby.",
    "not_linear": "Move the correction that lies near 180° or 360° of travel from its encounter.",
    "mass_exhausted": "Drop less, or start with more mass: the budget drops all that is left.",
    "above_launch_mass": "Lower initial_mass, or choose dates on which the vehicle lifts more.",
    "c3_outside_vehicle": "Choose dates of lower C3, or a vehicle whose data cover it.",
    "dla_outside_vehicle": "Choose dates of lower DLA, or a vehicle whose data cover it.",
}


def advice_for(status: str) -> str:
    if status == "none_feasible":
        return (
            "Widen the axes or relax the constraints. To see which limit binds, run it unreduced."
        )
    return f"The commonest status is {status}. {fix_for(status)}"


def fix_for(status: str) -> str:
    """The suggested remedy for one status."""
    if status in _ADVICE:
        return _ADVICE[status]
    if status.startswith("violates_"):
        return f"Relax the constraint on {status.removeprefix('violates_')}, or widen the axes."
    if status.endswith("_out_of_range"):
        return f"Keep the distribution of {status.removesuffix('_out_of_range')} within its range."
    name = status.removesuffix("_undefined")
    return (
        f"Keep to inputs at which {name} has a finite value. If it uses a table, stay within that "
        "table's range; if it is a budget's item, keep it at 0 or more."
    )
