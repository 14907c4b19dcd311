"""Print the near-minimax coefficients in numerics/elementary.py, lowest power first."""

import mpmath as mp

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

if __name__ == "__main__":
    for name, (function, interval, terms) in FITS.items():
        coefficients = mp.chebyfit(function, interval, terms)
        print(f"{name} = {tuple(float(c) for c in reversed(coefficients))}")
