# Made by docs/stubs.py, from the declarations. Edit those, and run it again.

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tradespace.kernels.public import Elements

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

_Out: TypeAlias = NDArray[Any] | tuple[NDArray[Any] | None, ...] | None

class _Kernel:
    @property
    def ufunc(self) -> np.ufunc: ...

class _EccentricAnomaly(_Kernel):
    def __call__(self, mean_anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """E in M = E − e·sin E, for 0 ≤ e < 1. Whole turns are kept."""

eccentric_anomaly: _EccentricAnomaly

class _EccentricFromTrue(_Kernel):
    def __call__(self, true_anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """E from ν."""

eccentric_from_true: _EccentricFromTrue

class _Elements(_Kernel):
    def __call__(self, mu: ArrayLike, r: ArrayLike, v: ArrayLike, *, out: _Out = None) -> Elements:
        """The elements of a state. A circle has argp 0, and an equatorial orbit RAAN 0."""

elements: _Elements

class _HyperbolicAnomaly(_Kernel):
    def __call__(self, mean_anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """H in M = e·sinh H − H, for e > 1."""

hyperbolic_anomaly: _HyperbolicAnomaly

class _HyperbolicFromTrue(_Kernel):
    def __call__(self, true_anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """H from ν; NaN beyond the asymptotes."""

hyperbolic_from_true: _HyperbolicFromTrue

class _InjectionDv(_Kernel):
    def __call__(
        self,
        mu: ArrayLike,
        radius: ArrayLike,
        c3: ArrayLike,
        dla: ArrayLike,
        inclination: ArrayLike,
        anomaly_offset: ArrayLike = 0.0,
        *,
        out: _Out = None,
    ) -> tuple[Any, Any]:
        """Δv and its penalty from the best circular orbit of this inclination."""

injection_dv: _InjectionDv

class _InjectionState(_Kernel):
    def __call__(
        self,
        mu: ArrayLike,
        radius: ArrayLike,
        c3: ArrayLike,
        rla: ArrayLike,
        dla: ArrayLike,
        inclination: ArrayLike,
        opportunity: ArrayLike = 1,
        anomaly_offset: ArrayLike = 0.0,
        *,
        out: _Out = None,
    ) -> tuple[Any, Any, Any]:
        """The burn's position, and the velocity before and after it."""

injection_state: _InjectionState

class _Lambert(_Kernel):
    def __call__(
        self,
        mu: ArrayLike,
        r1: ArrayLike,
        r2: ArrayLike,
        tof: ArrayLike,
        revolutions: ArrayLike = 0,
        prograde: ArrayLike = True,
        branch: ArrayLike = "low",
        *,
        out: _Out = None,
    ) -> tuple[Any, Any]:
        """The velocities at both ends of the arc from `r1` to `r2` that takes `tof`.

        Prograde is about +z. With whole revolutions there are two arcs: `branch` "low" has
        the lower
        energy (the smaller semi-major axis) and "high" the higher. The ufunc takes 0 and 1
        for those.
        """

lambert: _Lambert

class _LpipAxes(_Kernel):
    def __call__(
        self,
        mu: ArrayLike,
        radius: ArrayLike,
        c3: ArrayLike,
        rla: ArrayLike,
        dla: ArrayLike,
        periapsis_declination: ArrayLike,
        arrival: ArrayLike = False,
        prograde: ArrayLike = True,
        *,
        out: _Out = None,
    ) -> tuple[Any, Any, Any]:
        """The hyperbola's P, Q and W: to periapsis, along its velocity, along its angular
        momentum.
        """

lpip_axes: _LpipAxes

class _LpipLimits(_Kernel):
    def __call__(
        self,
        mu: ArrayLike,
        radius: ArrayLike,
        c3: ArrayLike,
        dla: ArrayLike,
        arrival: ArrayLike = False,
        *,
        out: _Out = None,
    ) -> tuple[Any, Any]:
        """The least and greatest declination that a periapsis at `radius` can have."""

lpip_limits: _LpipLimits

class _MeanFromEccentric(_Kernel):
    def __call__(self, anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """M from E."""

mean_from_eccentric: _MeanFromEccentric

class _MeanFromHyperbolic(_Kernel):
    def __call__(self, anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """M from H."""

mean_from_hyperbolic: _MeanFromHyperbolic

class _MeanFromTrue(_Kernel):
    def __call__(self, true_anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """M from ν, on any conic."""

mean_from_true: _MeanFromTrue

class _ParabolicAnomaly(_Kernel):
    def __call__(self, mean_anomaly: ArrayLike, *, out: _Out = None) -> Any:
        """D = tan(ν/2) in Barker's equation M = D/2 + D³/6, where M = t·√(μ/p³)."""

parabolic_anomaly: _ParabolicAnomaly

class _PeriapsisBurnDv(_Kernel):
    def __call__(
        self,
        mu: ArrayLike,
        radius: ArrayLike,
        c3: ArrayLike,
        dla: ArrayLike,
        inclination: ArrayLike,
        periapsis_declination: ArrayLike,
        arrival: ArrayLike = False,
        *,
        out: _Out = None,
    ) -> tuple[Any, Any, Any]:
        """Δv, its penalty and the plane change, between a circular orbit and the hyperbola."""

periapsis_burn_dv: _PeriapsisBurnDv

class _Propagate(_Kernel):
    def __call__(
        self, mu: ArrayLike, r: ArrayLike, v: ArrayLike, dt: ArrayLike, *, out: _Out = None
    ) -> tuple[Any, Any]:
        """The state `dt` later, on any conic."""

propagate: _Propagate

class _State(_Kernel):
    def __call__(
        self,
        mu: ArrayLike,
        semi_latus_rectum: ArrayLike,
        e: ArrayLike,
        inclination: ArrayLike,
        raan: ArrayLike,
        argp: ArrayLike,
        true_anomaly: ArrayLike,
        *,
        out: _Out = None,
    ) -> tuple[Any, Any]:
        """Position and velocity: `state(mu, *elements(mu, r, v))` returns r and v."""

state: _State

class _TrueFromEccentric(_Kernel):
    def __call__(self, anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """ν from E."""

true_from_eccentric: _TrueFromEccentric

class _TrueFromHyperbolic(_Kernel):
    def __call__(self, anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """ν from H."""

true_from_hyperbolic: _TrueFromHyperbolic

class _TrueFromMean(_Kernel):
    def __call__(self, mean_anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """ν from M, on any conic."""

true_from_mean: _TrueFromMean
