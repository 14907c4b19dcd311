"""The inputs and outputs that `navigation` adds to a transfer."""

from dataclasses import replace
from typing import Annotated, Any

from tradespace.models import quantities as q
from tradespace.models.declaration import ADDED_STATUS, Navigation, Quantity

MAX_CORRECTIONS = 12
OUTSIDE, NONLINEAR, UNCORRECTED = "correction_outside_flight", "not_linear", "uncorrected_flyby"
_AXES = ("x", "y", "z", "x_dot", "y_dot", "z_dot")
# The lower triangle of a covariance, by rows, under the names that CCSDS gives its entries.
COVARIANCE = {
    f"c{_AXES[i]}_{_AXES[j]}": Quantity(
        ("km^2", "km^2/s", "km^2/s^2")[i // 3 + j // 3],
        f"injection covariance of {_AXES[i]} and {_AXES[j]}",
    )
    for i in range(6)
    for j in range(i + 1)
}


def _sigma(unit: str, what: str, usual: float = float("inf")) -> Quantity:
    return Quantity(unit, what, low=0.0, usual=usual)


# Each is the key `name` of a `section` of `navigation`, and so the input section_name.
SECTIONS = {
    "injection": {
        "c3": _sigma(q.ENERGY, "injection error in C3"),
        "rla": _sigma(q.DEGREES, "injection error in RLA"),
        "dla": _sigma(q.DEGREES, "injection error in DLA"),
        "sigmas": q.positive("", "standard deviations that the injection errors are; 1 if unset"),
        "after": Quantity(q.SECONDS, "time from the departure burn to the covariance", low=0.0),
    },
    "execution": {
        "fixed_magnitude": _sigma(q.SPEED, "fixed 1σ error along a burn", 0.005),
        "proportional_magnitude": replace(
            _sigma("", "proportional 1σ error along a burn"), high=0.3
        ),
        "fixed_pointing": _sigma(q.SPEED, "fixed 1σ error on each axis across a burn", 0.005),
        "proportional_pointing": replace(
            _sigma(q.DEGREES, "1σ pointing error on each axis"), high=15.0
        ),
    },
    "knowledge": {
        "position": _sigma(q.KM, "1σ error of the estimated position, on each axis"),
        "velocity": _sigma(q.SPEED, "1σ error of the estimated velocity, on each axis", 0.005),
    },
}
TARGET_ERRORS = ("injection_c3", "injection_rla", "injection_dla")
LIMIT = "max_impact_probability"
_ELLIPSE = {
    "semi_major": Quantity(q.KM, "semi-major axis of the 1σ {} ellipse"),
    "semi_minor": Quantity(q.KM, "semi-minor axis of the 1σ {} ellipse"),
    "angle": Quantity(q.DEGREES, "angle of the {} ellipse, from T towards R"),
    "time": Quantity(q.SECONDS, "1σ {} error in arrival time"),
    "b_dot_t": Quantity(q.KM, "B·T at the centre of the {} ellipse"),
    "b_dot_r": Quantity(q.KM, "B·R at the centre of the {} ellipse"),
    "impact_radius": Quantity(q.KM, "radius of the impact disc in the {} ellipse's B-plane"),
}
_BIAS = {
    "unbiased_impact_probability": Quantity("", "impact probability with no bias"),
    "bias_dv": Quantity(q.SPEED, "Δv that removes the bias"),
    "bias_b_dot_t": Quantity(q.KM, "bias of the aim point in B·T"),
    "bias_b_dot_r": Quantity(q.KM, "bias of the aim point in B·R"),
    "bias_time": Quantity(q.SECONDS, "bias of the arrival time"),
    "biased_c3": Quantity(q.ENERGY, "C3 for the biased aim point"),
    "biased_rla": q.wrapping("RLA for the biased aim point"),
    "biased_dla": Quantity(q.DEGREES, "DLA for the biased aim point"),
}


def correction_names(navigation: Navigation) -> list[str]:
    return [f"correction_{k}" for k in range(1, navigation.corrections + 1)]


def inputs_of(navigation: Navigation) -> dict[str, Quantity]:
    """The inputs, in the order in which a study's axes take them."""
    listed = {f"{s}_{name}": each for s, keys in SECTIONS.items() for name, each in keys.items()}
    inputs = {name: each for name, each in listed.items() if name.startswith("injection")}
    inputs |= COVARIANCE if navigation.frame else {}
    for k, name in enumerate(correction_names(navigation), 1):
        inputs[name] = Quantity(
            "d", f"time of correction {k}: after departure, or before arrival if negative"
        )
    limit = Quantity("", "greatest impact probability of the upper stage", 1e-30, 0.5)
    return inputs | listed | {LIMIT: limit}


def output_fields(navigation: Navigation) -> dict[str, Any]:
    """The record annotations of the outputs and the statuses."""
    outputs = {
        "tcm_dv99": Quantity(q.SPEED, "99th percentile of the corrections' Δv"),
        "tcm_dv_mean": Quantity(q.SPEED, "mean of the corrections' Δv"),
    }
    for k in range(1, navigation.corrections + 1):
        outputs[f"tcm_rms_{k}"] = Quantity(q.SPEED, f"RMS Δv of correction {k}")
        outputs[f"tcm_dv99_{k}"] = Quantity(q.SPEED, f"99th percentile Δv of correction {k}")
    for kind in ("miss", "delivery"):
        for name, each in _ELLIPSE.items():
            outputs[f"{kind}_{name}"] = each.but(description=each.description.format(kind))
    outputs["delivery_flight_path_angle"] = Quantity(
        q.DEGREES, "1σ error in the entry's flight path angle", needs="entry_flight_path_angle"
    )
    outputs["impact_probability"] = Quantity("", "impact probability of the upper stage")
    outputs |= {name: each.but(needs=LIMIT) for name, each in _BIAS.items()}
    fields = {name: Annotated[float | None, "Navigation", each] for name, each in outputs.items()}
    statuses = dict.fromkeys(
        (OUTSIDE, UNCORRECTED, NONLINEAR), Annotated[float | None, ADDED_STATUS]
    )
    return fields | statuses


def default_outputs(navigation: Navigation) -> list[str]:
    by_request = "b_dot_t", "b_dot_r", "impact_radius", "bias_time", "unbiased_impact_probability"
    names = list(output_fields(navigation))[:-3]
    return [name for name in names if not name.endswith(by_request)]
