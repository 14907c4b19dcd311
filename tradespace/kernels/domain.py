"""Turns senseless arguments into NaN. Models refuse them earlier; public kernels cannot."""

import sys

import numpy as np

from tradespace.kernels.elementary import NAN
from tradespace.kernels.orientation import excess_speed
from tradespace.kernels.ufunc import Ufunc, port_names
from tradespace.native import threads
from tradespace.native.equations import equation
from tradespace.native.program import allocate, program_for
from tradespace.native.stages import Stage, literal, use

_POSITIVE = (sys.float_info.min, sys.float_info.max)
_ANY_ANGLE = (-1e15, 1e15)
_DOMAINS = {
    "mu": _POSITIVE,
    "periapsis_radius": _POSITIVE,
    "c3": (0.0, sys.float_info.max),
    "equator_dla": (-90.0, 90.0),
    "periapsis_declination": (-90.0, 90.0),
    "inclination": (0.0, 180.0),
    "opportunity": (1.0, 2.0),
}


@equation("kept")
def keep_if_within(value: float, test: float, low: float, high: float) -> float:
    return value if low <= test <= high else NAN


@equation("outside")
def is_outside(value: float, low: float, high: float) -> float:
    return not low <= value <= high


def all_within(values: np.ndarray, low: float, high: float) -> bool:
    """One pass over the values, on every core."""
    outside = allocate(values.shape, bool)
    given = {"value": values, "low": np.array(low), "high": np.array(high)}
    program_for((use(is_outside),), ("outside",)).run(given, [outside], threads.available())
    return not outside.any()


def guarded(chain: list[Stage], inputs: str, outputs: str) -> Ufunc:
    """A chain as a ufunc, in which one argument outside its domain voids every output."""
    stages, valid = [use(excess_speed), *chain], literal(0.0)
    for name in inputs.split():
        low, high = _DOMAINS.get(name, _ANY_ANGLE)
        kept = f"{name}.valid"
        stages.append(use(keep_if_within, value=valid, test=name, low=low, high=high, kept=kept))
        valid = kept
    stages += [
        use(keep_if_within, value=name, test=valid, low=0.0, high=0.0, kept=f"valid_{name}")
        for name in port_names(outputs.split())
    ]
    return Ufunc(stages, inputs, " ".join(f"valid_{port}" for port in outputs.split()))
