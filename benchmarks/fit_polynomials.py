"""Print the coefficients of the package's fitted polynomials, lowest power first."""

import mpmath as mp
import numpy as np
from scipy.optimize import brentq
from scipy.stats import chi

mp.mp.dps = 80


def series(term):
    return lambda z: mp.fsum(term(n) * z**n for n in range(90))


MARGIN = mp.mpf("1.001")  # range reduction may land just outside its interval
SINE_TAIL = series(lambda n: (-1) ** (n + 1) / mp.factorial(2 * n + 3))
FITS = {
    "_SIN": (SINE_TAIL, [0, (mp.pi / 4 * MARGIN) ** 2], 6),
    "_COS": (
        series(lambda n: (-1) ** (n + 1) / mp.factorial(2 * n + 2)),
        [0, (mp.pi / 4 * MARGIN) ** 2],
        7,
    ),
    "_ATAN": (
        series(lambda n: mp.mpf(-1) ** (n + 1) / (2 * n + 3)),
        [0, (mp.tan(mp.pi / 8) * MARGIN) ** 2],
        11,
    ),
    "_ATANH": (
        series(lambda n: mp.mpf(1) / (2 * n + 3)),
        [0, ((3 - 2 * mp.sqrt(2)) * MARGIN) ** 2],
        7,
    ),
    "_EXP": (
        series(lambda n: 1 / mp.factorial(n + 2)),
        [-mp.ln2 / 2 * MARGIN, mp.ln2 / 2 * MARGIN],
        11,
    ),
}


def lambert_guess(degree=5):
    """Fit Izzo's x by least squares, in λ and 1/(1 + T). Row j multiplies the second's power j."""
    lam, x = (each.ravel() for each in np.mgrid[-0.93:0.93:101j, -0.93:0.97:120j])
    energy, y = 1 - x * x, np.sqrt(1 - lam * lam * (1 - x * x))
    psi = np.arctan2((y - lam * x) * np.sqrt(energy), x * y + lam * energy)
    time = (psi / np.sqrt(energy) - x + lam * y) / energy
    powers = [(j, i) for j in range(degree + 1) for i in range(degree + 1 - j)]
    weight = 1 / (1.1 + x)  # T is steepest near x = −1.
    terms = np.transpose([weight * lam**i / (1 + time) ** j for j, i in powers])
    fitted = iter(np.linalg.lstsq(terms, weight * x)[0].round(5).tolist())
    return tuple(tuple(next(fitted) for _ in range(degree + 1 - j)) for j in range(degree + 1))


def lagrange_time(x):
    """Lagrange's G, for which T = G(x) − λ³ G(y)."""
    return 2 * mp.hyp2f1(3, 1, 2.5, (1 - x) / 2) / 3


def normal_tail(u):
    t = (u + 1) / 2
    return mp.log(mp.erfc(2 / t - 2) / t) + (2 / t - 2) ** 2


def normal_lengths(degrees=(9, 6)):
    """Fit the 99th percentile and the mean of a normal vector's length, in its sigmas' ratios.

    The length is a chi variable times a function of the direction, which is integrated over.
    """
    nodes, weights = np.polynomial.legendre.leggauss(96)
    z, azimuth = (nodes[:, None] + 1) / 2, (nodes + 1) * np.pi / 4
    weights = np.outer(weights, weights) / 4

    def statistics(x, y):
        second, third = (x + 1) / 2, (x + 1) * (y + 1) / 4
        across = (second * np.cos(azimuth)) ** 2 + (third * np.sin(azimuth)) ** 2
        stretch = np.sqrt(z * z + (1 - z * z) * across)
        percentile = brentq(lambda q: np.sum(weights * chi.sf(q / stretch, 3)) - 0.01, 2, 4)
        return percentile, chi.mean(3) * np.sum(weights * stretch)

    x, y = (each.ravel() for each in np.meshgrid(*[np.cos(np.linspace(0, np.pi, 20))] * 2))
    exact = np.array([*map(statistics, x, y)])
    terms = np.polynomial.polynomial.polyvander2d(y, x, degrees[::-1])
    fitted = np.linalg.lstsq(terms, exact)[0].round(6)
    print("# greatest relative errors:", np.abs(terms @ fitted / exact - 1).max(axis=0))
    return [tuple(map(tuple, each.reshape(degrees[1] + 1, -1).tolist())) for each in fitted.T]


FITS["_G_NUMERATOR"] = lambda c: c**3 * lagrange_time(2 * c * c - 1), [0.15, 1], 7
FITS["_G"] = lagrange_time, [0.35, 1], 7
FITS["_TAIL"] = normal_tail, [-0.87, 1], 24

if __name__ == "__main__":
    for name, (function, interval, terms) in FITS.items():
        coefficients = mp.chebyfit(function, interval, terms)
        print(f"{name} = {tuple(float(c) for c in reversed(coefficients))}")
    print(f"_GUESS = {lambert_guess()}")
    print("_PERCENTILE = {}\n_MEAN = {}".format(*normal_lengths()))
