"""A correction's statistics and the impact probability, against SciPy's quadrature."""

import numpy as np
import pytest
from scipy import integrate, special, stats
from scipy.spatial.transform import Rotation

from tradespace.native.runtime.schedule import evaluate
from tradespace.navigation import impact, sizes
from tradespace.navigation.gates import Execution


def traced(function, *arguments):
    """Evaluate a traced function of constants."""
    return evaluate(lambda _: function(*arguments), np.zeros(1))


def columns(matrix):
    return [tuple(map(float, column)) for column in matrix.T]


@pytest.mark.parametrize(
    "sigmas", [(1, 0, 0), (1, 1, 0), (1, 1, 1), (3, 0.3, 0.01), (2, 1.9, 0.5), (1e-7, 4e-8, 3e-8)]
)
def test_the_percentile_and_the_mean_of_a_normal_vectors_length(sigmas):
    turn = Rotation.random(random_state=1).as_matrix()
    covariance = columns(turn @ np.diag(np.square(sigmas)) @ turn.T)
    values = sizes.eigenvalues(*covariance)
    a, b, c = np.maximum(sigmas, 1e-9 * sigmas[0]) / sigmas[0]

    def tail(q):
        def along_the_longest(y, z):
            rest = np.sqrt(max(q * q - (b * y) ** 2 - (c * z) ** 2, 0.0))
            return np.exp(-0.5 * (y * y + z * z)) * special.erfc(rest / a / np.sqrt(2))

        return 2 / np.pi * integrate.dblquad(along_the_longest, 0, 7, 0, 7, epsabs=1e-5)[0]

    percentile = sizes.percentile_99(values) / sigmas[0]
    assert tail(percentile * (1 + 2e-4)) < 0.01 < tail(percentile * (1 - 2e-4))
    mean = np.sqrt(8 / np.pi) * special.elliprg(*np.square(sigmas))
    assert sizes.mean_length(values) == pytest.approx(mean, rel=1e-4)


@pytest.mark.parametrize("sigmas", [(1, 1e-9, 1e-9), (1, 0.5, 0.1), (1, 1, 1)])
def test_gatess_covariance_is_the_mean_over_the_burns(sigmas):
    burns = np.random.default_rng(0).normal(size=(200_000, 3)) * sigmas
    sizes_squared = np.square(burns).sum(axis=1)[:, None, None]
    along = burns[:, :, None] * burns[:, None, :] / sizes_squared
    exact = (0.6**2 + 0.2**2 * sizes_squared) * along
    exact += (0.4**2 + 0.1**2 * sizes_squared) * (np.eye(3) - along)
    found = Execution(0.6, 0.2, 0.4, 0.1).covariance(columns(np.diag(np.square(sigmas))))
    np.testing.assert_allclose(found, exact.mean(axis=0), atol=6e-3)


def probability(radius, major, minor, x, y):
    def chord(at):
        half = np.sqrt(radius**2 - at**2)
        share = stats.norm.sf(abs(x) - half, 0, major) - stats.norm.sf(abs(x) + half, 0, major)
        return stats.norm.pdf(at, y, minor) * share

    low, high = np.clip([y - 12 * minor, y + 12 * minor], -radius, radius)
    return integrate.quad(chord, low, high, epsabs=0, epsrel=1e-7, limit=200)[0]


@pytest.mark.parametrize(
    "case",
    [
        (1, 30, 2, 1, 1),
        (1, 30, 2, 100, -5),
        (1, 30, 0.01, 3, 0.99),
        (1, 30, 0.01, 3, 1.04),
        (1, 0.05, 0.02, -0.9, 0.7),
        (1, 0.05, 0.02, 1.2, 0.0),
        (1, 0.3, 0.3, 0.0, 0.0),
        (1, 1e4, 3e3, 1e4, 0.0),
    ],
)
def test_the_impact_probability(case):
    found = traced(lambda: impact.Disc.of(*case[:3]).probability(*case[3:]))
    assert found == pytest.approx(probability(*case), rel=1e-3, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_the_bias_is_the_least_in_any_direction(seed):
    random = np.random.default_rng(seed)
    major = 10 ** random.uniform(-1, 1.5)
    disc, angle = (1.0, major, major * 10 ** random.uniform(-1.5, 0)), random.uniform(0, 7)
    aim = 1.05 * np.array([np.cos(angle), np.sin(angle)])
    rates = random.normal(size=(2, 3)) * np.array(disc[1:])[:, None]
    limit = 0.01 * probability(*disc, *aim)
    offset = np.ravel(
        traced(
            lambda: impact.least_bias(impact.Disc.of(*disc), *aim.tolist(), columns(rates), limit)
        )
    )
    assert probability(*disc, *(aim + rates @ offset)) == pytest.approx(limit, rel=2e-3)
    shape = np.linalg.cholesky(rates @ rates.T) * 0.995 * np.linalg.norm(offset)
    around = (aim + shape @ [np.cos(a), np.sin(a)] for a in np.linspace(0, 2 * np.pi, 60))
    assert all(probability(*disc, *point) > limit for point in around)
