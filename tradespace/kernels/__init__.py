"""The equations as broadcasting functions, for plain arrays and `xarray.apply_ufunc`.

Each is compiled by Numba on its first call, runs in SIMD on every core, and gives NaN where there
is no answer. Units are km and seconds, or any consistent set. The anomaly functions work in
radians, the others in degrees. Vectors lie along the last axis; directions refer to the equator.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tradespace.kernels import anomalies, chains, conics, izzo
from tradespace.kernels.domain import guarded
from tradespace.kernels.ufunc import Ufunc
from tradespace.native.stages import alias, use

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


def _sign(flag: ArrayLike) -> np.ndarray:
    return np.where(flag, 1.0, -1.0)


_LIMITS = guarded(
    chains.LOCUS, "mu periapsis_radius c3 equator_dla leg", "declination_min declination_max"
)
_AXES = guarded(
    chains.HYPERBOLA + chains.to_equator("p", "q", "w"),
    "mu periapsis_radius c3 equator_rla equator_dla periapsis_declination leg motion",
    "equator_p[] equator_q[] equator_w[]",
)
_PERIAPSIS_BURN = guarded(
    chains.PERIAPSIS_BURN,
    "mu periapsis_radius c3 equator_dla inclination periapsis_declination leg",
    "dv dv_penalty plane_change",
)
_INJECTION_DV = guarded(
    chains.INJECTION,
    "mu periapsis_radius c3 equator_dla inclination anomaly_offset",
    "dv dv_penalty",
)
_INJECTION_STATE = guarded(
    chains.INJECTION + chains.to_equator("r", "v_park", "v"),
    "mu periapsis_radius c3 equator_rla equator_dla inclination opportunity anomaly_offset",
    "equator_r[] equator_v_park[] equator_v[]",
)


def lpip_limits(
    mu: ArrayLike, radius: ArrayLike, c3: ArrayLike, dla: ArrayLike, arrival: ArrayLike = False
) -> tuple[Any, Any]:
    """The least and greatest declination that a periapsis at `radius` can have."""
    return _LIMITS(mu, radius, c3, dla, _sign(arrival))


def lpip_axes(
    mu: ArrayLike,
    radius: ArrayLike,
    c3: ArrayLike,
    rla: ArrayLike,
    dla: ArrayLike,
    periapsis_declination: ArrayLike,
    arrival: ArrayLike = False,
    prograde: ArrayLike = True,
) -> tuple[Any, Any, Any]:
    """The hyperbola's P, Q and W: to periapsis, along its velocity, along its angular momentum."""
    return _AXES(mu, radius, c3, rla, dla, periapsis_declination, _sign(arrival), _sign(prograde))


def periapsis_burn_dv(
    mu: ArrayLike,
    radius: ArrayLike,
    c3: ArrayLike,
    dla: ArrayLike,
    inclination: ArrayLike,
    periapsis_declination: ArrayLike,
    arrival: ArrayLike = False,
) -> tuple[Any, Any, Any]:
    """Δv, its penalty and the plane change, between a circular orbit and the hyperbola."""
    return _PERIAPSIS_BURN(mu, radius, c3, dla, inclination, periapsis_declination, _sign(arrival))


def injection_dv(
    mu: ArrayLike,
    radius: ArrayLike,
    c3: ArrayLike,
    dla: ArrayLike,
    inclination: ArrayLike,
    anomaly_offset: ArrayLike = 0.0,
) -> tuple[Any, Any]:
    """Δv and its penalty from the best circular orbit of this inclination."""
    return _INJECTION_DV(mu, radius, c3, dla, inclination, anomaly_offset)


def injection_state(
    mu: ArrayLike,
    radius: ArrayLike,
    c3: ArrayLike,
    rla: ArrayLike,
    dla: ArrayLike,
    inclination: ArrayLike,
    opportunity: ArrayLike = 1,
    anomaly_offset: ArrayLike = 0.0,
) -> tuple[Any, Any, Any]:
    """The burn's position, and the velocity before and after it."""
    return _INJECTION_STATE(mu, radius, c3, rla, dla, inclination, opportunity, anomaly_offset)


_ELLIPSE, _HYPERBOLA, _ANY = anomalies.ELLIPSE, anomalies.HYPERBOLA, anomalies.ANY_CONIC


def hyperbolic_anomaly(mean_anomaly: ArrayLike, e: ArrayLike) -> Any:
    """H in M = e·sinh H − H, for e > 1."""
    return anomalies.converter("tau", "chi", _HYPERBOLA)(mean_anomaly, e)


def eccentric_anomaly(mean_anomaly: ArrayLike, e: ArrayLike) -> Any:
    """E in M = E − e·sin E, for 0 ≤ e < 1. Whole turns are kept."""
    return anomalies.converter("tau", "chi", _ELLIPSE)(mean_anomaly, e)


def parabolic_anomaly(mean_anomaly: ArrayLike) -> Any:
    """D = tan(ν/2) in Barker's equation M = D/2 + D³/6, where M = t·√(μ/p³)."""
    return anomalies.converter("tau", "chi", _ANY)(mean_anomaly, 1.0)


def mean_from_hyperbolic(anomaly: ArrayLike, e: ArrayLike) -> Any:
    """M from H."""
    return anomalies.converter("chi", "tau", _HYPERBOLA)(anomaly, e)


def mean_from_eccentric(anomaly: ArrayLike, e: ArrayLike) -> Any:
    """M from E."""
    return anomalies.converter("chi", "tau", _ELLIPSE)(anomaly, e)


def true_from_hyperbolic(anomaly: ArrayLike, e: ArrayLike) -> Any:
    """ν from H."""
    return anomalies.converter("chi", "true", _HYPERBOLA)(anomaly, e)


def true_from_eccentric(anomaly: ArrayLike, e: ArrayLike) -> Any:
    """ν from E."""
    return anomalies.converter("chi", "true", _ELLIPSE)(anomaly, e)


def hyperbolic_from_true(true_anomaly: ArrayLike, e: ArrayLike) -> Any:
    """H from ν; NaN beyond the asymptotes."""
    return anomalies.converter("true", "chi", _HYPERBOLA)(true_anomaly, e)


def eccentric_from_true(true_anomaly: ArrayLike, e: ArrayLike) -> Any:
    """E from ν."""
    return anomalies.converter("true", "chi", _ELLIPSE)(true_anomaly, e)


def true_from_mean(mean_anomaly: ArrayLike, e: ArrayLike) -> Any:
    """ν from M, on any conic."""
    return anomalies.converter("tau", "true", _ANY)(mean_anomaly, e)


def mean_from_true(true_anomaly: ArrayLike, e: ArrayLike) -> Any:
    """M from ν, on any conic."""
    return anomalies.converter("true", "tau", _ANY)(true_anomaly, e)


class Elements(NamedTuple):
    """Classical elements, in `state`'s order. Size is p, which a parabola has too."""

    semi_latus_rectum: Any
    e: Any
    inclination: Any
    raan: Any
    argp: Any
    true_anomaly: Any

    @property
    def a(self) -> Any:
        """The semi-major axis: negative for a hyperbola, and −∞ for a parabola."""
        with np.errstate(divide="ignore"):
            return -self.semi_latus_rectum / ((self.e - 1.0) * (self.e + 1.0))


_ELEMENT_NAMES = " ".join(Elements._fields)
_ELEMENTS = Ufunc(
    [use(conics.local_motion), use(conics.classical_elements)], "mu r[] v[]", _ELEMENT_NAMES
)
_STATE = Ufunc(
    [use(conics.orbit_axes), use(conics.state_on_axes)], f"mu {_ELEMENT_NAMES}", "r[] v[]"
)
_PROPAGATE = Ufunc(conics.propagation(), "mu r[] v[] dt", "new_r[] new_v[]")
_LAMBERT = Ufunc(
    [alias("up_x", 0.0), alias("up_y", 0.0), alias("up_z", 1.0), *izzo.solve()],
    "mu r1[] r2[] tof revolutions motion branch",
    "v1[] v2[]",
)


def elements(mu: ArrayLike, r: ArrayLike, v: ArrayLike) -> Elements:
    """The elements of a state. A circle has argp 0, and an equatorial orbit RAAN 0."""
    return Elements(*_ELEMENTS(mu, r, v))


def state(
    mu: ArrayLike,
    semi_latus_rectum: ArrayLike,
    e: ArrayLike,
    inclination: ArrayLike,
    raan: ArrayLike,
    argp: ArrayLike,
    true_anomaly: ArrayLike,
) -> tuple[Any, Any]:
    """Position and velocity: `state(mu, *elements(mu, r, v))` returns r and v."""
    return _STATE(mu, semi_latus_rectum, e, inclination, raan, argp, true_anomaly)


def propagate(mu: ArrayLike, r: ArrayLike, v: ArrayLike, dt: ArrayLike) -> tuple[Any, Any]:
    """The state `dt` later, on any conic."""
    return _PROPAGATE(mu, r, v, dt)


def lambert(
    mu: ArrayLike,
    r1: ArrayLike,
    r2: ArrayLike,
    tof: ArrayLike,
    revolutions: ArrayLike = 0,
    prograde: ArrayLike = True,
    branch: ArrayLike = "low",
) -> tuple[Any, Any]:
    """The velocities at both ends of the arc from `r1` to `r2` that takes `tof`.

    Prograde is about +z. With whole revolutions there are two arcs: `branch` "low" has the lower
    energy (the smaller semi-major axis) and "high" the higher.
    """
    names = np.asarray(branch)
    high = names == "high"
    if not np.all(high | (names == "low")):
        raise ValueError(f"branch must be 'low' or 'high', not {branch!r}")
    return _LAMBERT(mu, r1, r2, tof, revolutions, _sign(prograde), _sign(high))
