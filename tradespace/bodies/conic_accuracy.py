"""Warn when a fixed two-body conic is likely to predict a body's position poorly."""

from collections.abc import Sequence

import numpy as np

from tradespace.bodies.conics import Conic
from tradespace.bodies.constants import AU, BODIES
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.epochs import SECONDS_PER_DAY, epoch_text
from tradespace.bodies.needs import NeededEpochs
from tradespace.errors import note, some
from tradespace.kernels.ufunc import Ufunc
from tradespace.native import threads
from tradespace.native.equations import Vector, equation
from tradespace.numerics.elementary import at_least, at_most
from tradespace.numerics.vectors import combine, dot, subtract

_YEAR = 365.25 * SECONDS_PER_DAY
_NOTED_POSITION_ERROR = 2e-5  # the relative error of elements with about five digits
_NOTED_AGE = 3.0 * _YEAR
# A pass within these distances, in au, changes a body's velocity by about 10 m/s or more.
_CLOSE_PASS_AU = {"venus": 0.04, "earth": 0.05, "mars": 0.01, "jupiter": 1.0, "saturn": 1.0}
_CLOSE_PASS_AU |= {"uranus": 0.5, "neptune": 0.5}
# Two nearby bodies have almost the same solar acceleration, so their relative motion is nearly
# linear over this step.
_STEP = 20.0 * SECONDS_PER_DAY
_LONGEST_SEARCH = 50.0 * _YEAR
_SAMPLES_AT_ONCE = 1 << 17
_FIX = "An SPK or a Horizons table of the mission's dates has no such error."


def note_inaccuracies(names: Sequence[str], conics: Conic, mu: float, needed: NeededEpochs) -> None:
    """Note elements that have few digits, or are used far from their epoch or across a close pass.

    Each field of `conics` is an array with one value for each name. `mu` is the Sun's GM.
    """

    def listed(mask: np.ndarray) -> str:
        return some([names[index] for index in np.flatnonzero(mask).tolist()], 3)

    if (coarse := conics.position_error > _NOTED_POSITION_ERROR).any():
        note(
            f"The elements of {listed(coarse)} have few digits, so rounding alone may misplace a "
            f"body by {conics.position_error.max():.0e} of its distance from the Sun, and more "
            "with each orbit. Fetch them at full precision."
        )
    dated = np.isfinite(conics.epoch)
    epochs = np.where(dated, conics.epoch, conics.periapsis_epoch)
    ages = np.maximum(needed.last - epochs, epochs - needed.first)
    if (old := ages > _NOTED_AGE).any():
        epoch_caveat = "" if dated[old].all() else " (or perihelion, where no epoch is given)"
        note(
            f"The elements of {listed(old)} are used up to {ages.max() / _YEAR:.0f} years from "
            f"their epoch{epoch_caveat}, on a fixed conic that ignores the planets' pull. {_FIX}"
        )
    first = np.maximum(np.minimum(epochs, needed.first), needed.first - _LONGEST_SEARCH)
    last = np.minimum(np.maximum(epochs, needed.last), needed.first + _LONGEST_SEARCH)
    if passes := _close_passes(conics, mu, first, last):
        descriptions = [
            f"{names[index]} passes {planet.title()} at about {distance / AU:.2g} au near "
            f"{epoch_text(epoch)[:10]}"
            for _, index, planet, distance, epoch in sorted(passes)[:3]
        ]
        more = f", and there are {len(passes) - 3:,} more" if len(passes) > 3 else ""
        note(
            f"{'; '.join(descriptions)}{more}. The elements are used across that close pass, which "
            f"changes the orbit. {_FIX}"
        )


@Ufunc
@equation("square", "delay")
def _nearest_approach(
    r: Vector, v: Vector, planet_r: Vector, planet_v: Vector, earliest: float, latest: float
) -> tuple[float, float]:
    """The closest approach of a body to a planet, assuming linear relative motion.

    Returns the squared distance in km², and the delay in seconds at which it occurs, within
    [`earliest`, `latest`]. The squared distance is 1e300 if that interval is empty.
    """
    offset, velocity = subtract(r, planet_r), subtract(v, planet_v)
    delay = -dot(offset, velocity) / at_least(dot(velocity, velocity), 1e-300)
    delay = at_most(at_least(delay, earliest), latest)
    miss = combine(1.0, offset, delay, velocity)
    return dot(miss, miss) if earliest <= latest else 1e300, delay


def _close_passes(
    conics: Conic, mu: float, first: np.ndarray, last: np.ndarray
) -> list[tuple[float, int, str, float, float]]:
    """Find each body's closest approach to each planet between its epochs `first` and `last`.

    Only approaches within that planet's threshold are listed. Each is the distance as a fraction of
    the threshold, the body's index, the planet, the distance in km and the epoch.
    """
    start, stop = Ephemeris(399).spans()[0]
    times = np.arange(max(first.min(), start), min(last.max() + _STEP, stop), _STEP)
    if not times.size:
        return []
    planets = {name: Ephemeris(BODIES[name].naif or 0).states(times) for name in _CLOSE_PASS_AU}
    with np.errstate(divide="ignore"):
        apoapsis = conics.periapsis_radius * (1.0 + conics.e) / np.maximum(1.0 - conics.e, 0.0)
    passes: list[tuple[float, int, str, float, float]] = []
    count = max(1, _SAMPLES_AT_ONCE // times.size)

    def search(begin: int) -> None:
        batch = slice(begin, begin + count)
        r, v = Conic(*(column[batch, None] for column in conics)).states(mu, times)
        earliest = np.maximum(first[batch, None] - times, -0.5 * _STEP)
        latest = np.minimum(last[batch, None] - times, 0.5 * _STEP)
        for name, states in planets.items():
            threshold, distances = _CLOSE_PASS_AU[name] * AU, np.linalg.norm(states[:, :3], axis=1)
            inside = conics.periapsis_radius[batch].min() < distances.max() + threshold
            if inside and apoapsis[batch].max() > distances.min() - threshold:
                planet = states[:, :3], states[:, 3:]
                squares, delays = _nearest_approach(r, v, *planet, earliest, latest, cores=1)
                for row in np.flatnonzero(squares.min(axis=1) < threshold * threshold):
                    sample = squares[row].argmin()
                    distance, epoch = (
                        squares[row, sample] ** 0.5,
                        times[sample] + delays[row, sample],
                    )
                    passes.append((distance / threshold, begin + int(row), name, distance, epoch))

    batches = range(0, len(first), count)
    threads.for_each(search, batches, min(threads.available(), len(batches)))
    return passes
