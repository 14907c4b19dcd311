"""Astrodynamics functions that broadcast over arrays, for NumPy and `xarray.apply_ufunc`.

Each kernel is compiled by Numba on its first call, runs in SIMD on every core, and returns NaN
where there is no solution. Each takes `out=`, has a true `numpy.ufunc` as `.ufunc`, and can be
called from a function that Numba compiles.

Units are km and seconds, or any consistent set. The anomaly conversions use radians, and the other
kernels use degrees. Vectors have shape (..., 3). Right ascension (`rla`), declination (`dla`) and
inclination refer to the central body's equator.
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
