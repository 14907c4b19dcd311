"""Electric thrusters, as thrust and mass flow against input power.

The built-in figures are the public ones in NASA's Evolutionary Mission Trajectory Generator (EMTG).
Its PPS-5000 table is for 300 V, after Duchemin and others (IEPC 2019), and its AEPS fit is after
Hofer and others (IEPC 2019).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

G0 = 9.80665  # m/s²
_SAMPLES = 65


class Thruster(NamedTuple):
    """One thruster's settings, joined by straight lines: rising power in kW, N and kg/s."""

    name: str
    power: tuple[float, ...]
    thrust: tuple[float, ...]
    flow: tuple[float, ...]


def _fitted(
    name: str, low: float, high: float, thrust: Sequence[float], flow: Sequence[float]
) -> Thruster:
    """A thruster from polynomials in kW, lowest power first, that give mN and mg/s."""
    power = np.linspace(low, high, _SAMPLES)
    columns = power, 1e-3 * np.polyval(thrust[::-1], power), 1e-6 * np.polyval(flow[::-1], power)
    return Thruster(name, *(tuple(column.tolist()) for column in columns))


def tabulated(name: str, rows: Sequence[Sequence[float]]) -> Thruster:
    """A thruster from rows of power in kW, thrust in N and specific impulse in s."""
    power, thrust, impulse = zip(*sorted(map(tuple, rows)), strict=True)
    return Thruster(
        name, power, thrust, tuple(t / (G0 * s) for t, s in zip(thrust, impulse, strict=True))
    )


# fmt: off
THRUSTERS = {
    thruster.name: thruster
    for thruster in (
        _fitted("nstar", 0.525, 2.6, (26.337459, -51.694393, 90.486509, -36.720293, 5.145602),
                (2.506, -5.3568, 6.2539, -2.5372, 0.36985)),
        _fitted("next_c", 0.64, 7.36, (11.9, 16.1, 11.4181412, -2.04053417, 0.101855017),
                (2.75956482, -1.71102132, 1.21670237, -0.207253445, 0.011021367)),
        _fitted("next_c_high_isp", 0.64, 7.36,
                (3.68945763, 40.543251, -7.91621814, 1.72548416, -0.111563126),
                (2.22052155, -0.180919262, 0.027771576, 0.029887398, -0.002913991)),
        _fitted("bpt_4000", 0.302, 4.839, (-8.597025, 77.342132, -2.118891, -1.15094, 0.17387),
                (0.352444, 6.847936, -1.632373, 0.235144, -0.011949)),
        _fitted("bpt_4000_high_isp", 0.302, 4.839,
                (-7.181341, 72.030104, -9.517167, 1.637023, -0.095437),
                (1.244345, 3.743362, -0.80279, 0.148511, -0.008432)),
        _fitted("xips", 0.436, 5.03, (-0.3984, 35.3591, 1.4111, -0.4966, 0.0367),
                (0.8211, 0.0426, 0.5402, -0.1219, 0.0091)),
        _fitted("aeps", 2.7, 13.1,
                (150.425793, -84.9145941, 50.8811269, -7.55386372, 0.48451945, -0.0114744279),
                (-26.7251013, 21.6210801, -3.75871135, 0.306458349, -0.0112502819, 0.000137590778)),
        tabulated("pps_5000", [(2.5, 0.15, 1595.0), (3.0, 0.185, 1650.0), (4.0, 0.24, 1700.0),
                               (4.5, 0.265, 1730.0), (5.0, 0.285, 1760.0)]),
    )
}
# fmt: on
