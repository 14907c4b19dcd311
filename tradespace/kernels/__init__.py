"""The equations as broadcasting functions, for plain arrays and `xarray.apply_ufunc`.

Each is compiled by Numba on its first call, runs in SIMD on every core, and gives NaN where there
is no answer. Each takes `out=`, has a true `numpy.ufunc` as `.ufunc`, and can be called from a
function that Numba compiles.

Units are km and seconds, or any consistent set. The anomaly functions work in
radians, the others in degrees. Vectors lie along the last axis; directions refer to the equator.
"""

from tradespace.kernels.public import (
    Elements,
    eccentric_anomaly,
    eccentric_from_true,
    elements,
    hyperbolic_anomaly,
    hyperbolic_from_true,
    injection_dv,
    injection_state,
    lambert,
    lpip_axes,
    lpip_limits,
    mean_from_eccentric,
    mean_from_hyperbolic,
    mean_from_true,
    parabolic_anomaly,
    periapsis_burn_dv,
    propagate,
    state,
    true_from_eccentric,
    true_from_hyperbolic,
    true_from_mean,
)

__all__ = [
    "Elements",
    "eccentric_anomaly",
    "eccentric_from_true",
    "elements",
    "hyperbolic_anomaly",
    "hyperbolic_from_true",
    "injection_dv",
    "injection_state",
    "lambert",
    "lpip_axes",
    "lpip_limits",
    "mean_from_eccentric",
    "mean_from_hyperbolic",
    "mean_from_true",
    "parabolic_anomaly",
    "periapsis_burn_dv",
    "propagate",
    "state",
    "true_from_eccentric",
    "true_from_hyperbolic",
    "true_from_mean",
]
