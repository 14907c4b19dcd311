"""Earth's orientation, and the built-in launch sites."""

import numpy as np

from tradespace.bodies.epochs import J2000_JULIAN_DATE, SECONDS_PER_DAY

_TT_MINUS_UTC = 69.184  # seconds. An error of a minute moves the pole by under 0.001″.
# Each site has a pad's geodetic latitude and east longitude, in degrees, from KeepTrack's list.
SITES = {
    "cape_canaveral": (28.583, -80.583),  # SLC-41
    "kennedy": (28.608, -80.604),  # LC-39A
    "vandenberg": (34.633, -120.613),  # SLC-4E
    "kourou": (5.265, -52.792),  # ELA-4
    "baikonur": (45.92, 63.342),  # Site 1
    "tanegashima": (30.4, 130.97),  # Yoshinobu
    "wenchang": (19.614, 110.951),  # LC-101
    "sriharikota": (13.72, 80.23),
}


def site_of(index: np.ndarray) -> tuple[np.ndarray, ...]:
    """The latitudes and longitudes, in degrees, of the sites at these indices into `SITES`."""
    return tuple(column[index.astype(int)] for column in np.array([*SITES.values()]).T)


def orientation_on(day: np.ndarray) -> tuple[np.ndarray, ...]:
    """Earth's orientation on the UTC days that start at `day`, in seconds from J2000.

    Returns seven arrays of the shape of `day`: the EME2000 components of the celestial intermediate
    origin and then of the pole, both at noon, and the Earth rotation angle at midnight in degrees.
    UT1 is taken as UTC, and polar motion is ignored. The precession-nutation model, IAU 2000B, is
    far more accurate than is needed.
    """
    import erfa

    distinct, inverse = np.unique(day / SECONDS_PER_DAY, return_inverse=True)
    axes = erfa.c2i00b(J2000_JULIAN_DATE, distinct + 0.5 + _TT_MINUS_UTC / SECONDS_PER_DAY)
    greenwich = np.degrees(erfa.era00(J2000_JULIAN_DATE, distinct))
    return tuple(c[inverse].reshape(day.shape) for c in (*axes[:, 0].T, *axes[:, 2].T, greenwich))


def _tt_minus_utc(days: np.ndarray) -> np.ndarray:
    """TT − UTC in seconds, so many days from J2000, with no leap seconds beyond those known."""
    import erfa

    return 32.184 + erfa.ufunc.dat(*erfa.jd2cal(J2000_JULIAN_DATE, days))[0]


def tdb_after_midnight(day: np.ndarray, seconds: np.ndarray) -> tuple[np.ndarray]:
    """The TDB date, to the microsecond, so many seconds into the UTC day that starts at `day`."""
    days = (day + seconds) / SECONDS_PER_DAY
    periodic = 1.657e-3 * np.sin(np.radians(357.53 + 0.9856003 * days))
    return (day + np.round(seconds + _tt_minus_utc(day / SECONDS_PER_DAY) + periodic, 6),)


def place_beneath(date: np.ndarray, *r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The geocentric latitude and east longitude, in degrees, of ICRF positions at TDB dates.

    UT1 is taken as UTC, and polar motion is ignored.
    """
    import erfa

    days = np.nan_to_num(date) / SECONDS_PER_DAY
    universal = days - _tt_minus_utc(days) / SECONDS_PER_DAY
    matrix = erfa.c2t00b(J2000_JULIAN_DATE, days, J2000_JULIAN_DATE, universal, 0.0, 0.0)
    x, y, z = (sum(matrix[..., i, j] * r[j] for j in range(3)) for i in range(3))
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)) % 360.0
