"""Earth's figure and turning, and its launch sites."""

import numpy as np

from tradespace.bodies.epochs import J2000_JULIAN_DATE, SECONDS_PER_DAY

_TT_AHEAD = 69.184  # seconds, of UTC. A minute's error in this moves the pole by under 0.001″.
# Geodetic latitude and east longitude of a pad, from KeepTrack's list of launch sites.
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
    return tuple(column[index.astype(int)] for column in np.array([*SITES.values()]).T)


def orientation_on(day: np.ndarray) -> tuple[np.ndarray, ...]:
    """For the UTC days that start at these seconds from J2000, with UT1 = UTC and no polar motion.

    Returns the origin of the true equator and then its pole, at noon, in EME2000; and the degrees
    from that origin to Greenwich at midnight. IAU 2000B is far better than needed.
    """
    import erfa

    distinct, which = np.unique(day / SECONDS_PER_DAY, return_inverse=True)
    axes = erfa.c2i00b(J2000_JULIAN_DATE, distinct + 0.5 + _TT_AHEAD / SECONDS_PER_DAY)
    greenwich = np.degrees(erfa.era00(J2000_JULIAN_DATE, distinct))
    return tuple(c[which].reshape(day.shape) for c in (*axes[:, 0].T, *axes[:, 2].T, greenwich))
