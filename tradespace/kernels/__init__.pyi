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
        """Solve Kepler's equation M = E − e·sin E for E, where 0 ≤ e < 1. Revolutions are kept."""

eccentric_anomaly: _EccentricAnomaly

class _EccentricFromTrue(_Kernel):
    def __call__(self, true_anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """The eccentric anomaly from the true anomaly, in radians."""

eccentric_from_true: _EccentricFromTrue

class _Elements(_Kernel):
    def __call__(self, mu: ArrayLike, r: ArrayLike, v: ArrayLike, *, out: _Out = None) -> Elements:
        """The classical elements of a state. A circle has argp 0, and an equatorial orbit RAAN
        0.
        """

elements: _Elements

class _HyperbolicAnomaly(_Kernel):
    def __call__(self, mean_anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """Solve Kepler's equation M = e·sinh H − H for the hyperbolic anomaly H, where e > 1."""

hyperbolic_anomaly: _HyperbolicAnomaly

class _HyperbolicFromTrue(_Kernel):
    def __call__(self, true_anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """The hyperbolic anomaly from the true anomaly, in radians; NaN beyond the asymptotes."""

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
        """The Δv and penalty of injection from the best circular orbit of this inclination.

        The penalty is the Δv beyond a tangential burn's. The burn is `anomaly_offset` degrees
        after the
        optimal point (Gunther 1966).
        """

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
        """The position of an injection burn from a circular orbit, and the velocities before and
        after.

        `opportunity`, 1 or 2, picks one of the two parking planes that contain the asymptote.
        """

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
        """Solve Lambert's problem by Izzo's (2015) method, for the velocities at `r1` and `r2`.

        `tof` is the time of flight, and prograde is about +z. With whole revolutions there
        are two
        arcs: `branch` "low" has the lower energy (the smaller semi-major axis) and "high" the
        higher.
        The ufunc takes 0 and 1 for those.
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
        """The perifocal axes P, Q and W of the hyperbola with this asymptote and periapsis
        declination.

        P points to periapsis, Q along the velocity there, and W along the angular momentum.
        `radius` is
        the periapsis radius.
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
        """The minimum and maximum declination of a hyperbola's periapsis, in degrees.

        `radius` is the periapsis radius. The possible periapses form a circle, the locus of
        possible
        injection points (LPIP).
        """

lpip_limits: _LpipLimits

class _MeanFromEccentric(_Kernel):
    def __call__(self, anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """The mean anomaly from the eccentric anomaly, in radians."""

mean_from_eccentric: _MeanFromEccentric

class _MeanFromHyperbolic(_Kernel):
    def __call__(self, anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """The mean anomaly from the hyperbolic anomaly, in radians."""

mean_from_hyperbolic: _MeanFromHyperbolic

class _MeanFromTrue(_Kernel):
    def __call__(self, true_anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """The mean anomaly from the true anomaly, in radians, on any conic."""

mean_from_true: _MeanFromTrue

class _ParabolicAnomaly(_Kernel):
    def __call__(self, mean_anomaly: ArrayLike, *, out: _Out = None) -> Any:
        """Solve Barker's equation M = D/2 + D³/6 for D = tan(ν/2), where M = t·√(μ/p³)."""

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
        """The Δv, penalty and plane change of a burn between a circular orbit and a hyperbola.

        The burn is at the hyperbola's periapsis. The penalty is the Δv beyond a tangential
        burn's.
        """

periapsis_burn_dv: _PeriapsisBurnDv

class _Propagate(_Kernel):
    def __call__(
        self, mu: ArrayLike, r: ArrayLike, v: ArrayLike, dt: ArrayLike, *, out: _Out = None
    ) -> tuple[Any, Any]:
        """Propagate a position and velocity by the time `dt`, on any conic, by universal
        variables.
        """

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
        """The position and velocity for classical elements: the inverse of `elements`.

        `state(mu, *elements(mu, r, v))` returns r and v.
        """

state: _State

class _TrueFromEccentric(_Kernel):
    def __call__(self, anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """The true anomaly from the eccentric anomaly, in radians."""

true_from_eccentric: _TrueFromEccentric

class _TrueFromHyperbolic(_Kernel):
    def __call__(self, anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """The true anomaly from the hyperbolic anomaly, in radians."""

true_from_hyperbolic: _TrueFromHyperbolic

class _TrueFromMean(_Kernel):
    def __call__(self, mean_anomaly: ArrayLike, e: ArrayLike, *, out: _Out = None) -> Any:
        """The true anomaly from the mean anomaly, in radians, on any conic."""

true_from_mean: _TrueFromMean
