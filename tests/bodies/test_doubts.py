"""Test the notes that warn when a fixed conic or a coarse table is inaccurate."""

import numpy as np
import pytest
import spiceypy as spice
from orbit_files import EPOCH, ROCK, assert_near, horizons, placed, seconds
from support import write

# These are JPL's elements for 2025-11-21. Apophis passes Earth at 38,000 km on 2029-04-13.
APOPHIS = {
    "name": "Apophis",
    "e": 0.1911663355386932,
    "a": 0.9223803173917017,
    "i": 3.340958441017069,
    "node": 203.8996515621043,
    "peri": 126.6728325163065,
    "M": 312.8054663584516,
    "epoch": EPOCH,
}


@pytest.mark.parametrize(
    ("target", "days", "expected"),
    [
        (APOPHIS, 300, []),
        (APOPHIS | {"q": 0.746}, 300, []),
        (APOPHIS | {"a": 0.922}, 300, ["few digits"]),
        (APOPHIS | {"node": 203.9}, 300, ["few digits"]),
        (APOPHIS, 1200, ["3 years from their epoch"]),
        (APOPHIS, 1300, ["years from their epoch", "passes Earth at about 0.00", "near 2029-04-1"]),
        (ROCK | {"epoch": EPOCH}, -3600, ["10 years from their epoch"]),
    ],
)
def test_inaccurate_elements_are_noted(target, days, expected, caplog):
    placed(target, [EPOCH + days])
    for kind in ("digits", "years", "passes"):
        assert (kind in caplog.text) == any(kind in words for words in expected)
    assert all(words in caplog.text for words in expected)


@pytest.mark.parametrize(
    ("naif", "step", "km", "km_per_s", "noted"),
    [
        (4, 20, 1.0, 3e-6, False),
        (4, 100, 500, 3e-4, False),
        (399, 2, 1.0, 2e-5, False),
        (399, 60, 5e5, 0.1, True),
    ],
)
def test_a_table_interpolates_a_perturbed_body_between_its_rows(
    naif, step, km, km_per_s, noted, caplog
):
    def planet(date, frame="J2000", centre=10):
        return spice.spkgeo(naif, float(seconds(date)), frame, centre)[0]

    table = write(horizons(EPOCH + np.arange(0, 301, step), state=planet), "planet.txt")
    dates = EPOCH + np.arange(0.75, 300, 3.5)
    assert_near(placed({"file": table}, dates), [planet(date) for date in dates], km, km_per_s)
    assert ("shorter step" in caplog.text) == noted
