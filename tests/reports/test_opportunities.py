"""The best of each launch opportunity, against NASA's Mars handbook (NASA/TM-2010-216764)."""

import numpy as np
import pandas as pd
import pytest
from support import CONFIGS, cli, mars

import tradespace as ts

YEARS = [2026, 2028, 2031, 2033, 2035, 2037, 2039, 2041, 2043, 2045]


@pytest.fixture(scope="module")
def decades():
    return ts.run(CONFIGS / "mars_opportunities.yaml")


def test_every_launch_year_has_one_row_of_each_type(decades):
    found = ts.opportunities(decades)
    for kind in (1, 2):
        assert list(found[found.transfer_type == kind].departure.dt.year) == YEARS
    assert list(found.departure.dt.year[found.at_edge]) == [2045, 2045]
    for row in found.itertuples():
        year = decades.sel(departure=str(row.departure.year))
        assert row.c3 == year.c3.where(year.transfer_type == row.transfer_type).min()


# The handbook's 2026 type I is not a local minimum: C3 falls to a transfer at the node, a day
# earlier.
@pytest.mark.parametrize(
    ("departure", "arrival", "kind", "c3", "below"),
    [
        ("2026-11-14", "2027-08-09", 1, 11.11, 0.4),
        ("2026-10-31", "2027-08-19", 2, 9.144, 0.01),
        ("2028-12-10", "2029-07-20", 1, 9.048, 0.0),
        ("2028-12-02", "2029-10-16", 2, 8.928, 0.0),
    ],
)
def test_the_rows_match_the_handbook(decades, departure, arrival, kind, c3, below):
    found = ts.opportunities(decades.sel(departure=slice("2026", "2029")), minimize="c3")
    near = abs(found.departure - pd.Timestamp(departure)) <= pd.Timedelta(days=1)
    (row,) = found[near & (found.transfer_type == kind)].itertuples()
    assert abs(row.arrival - pd.Timestamp(arrival)) <= pd.Timedelta(days=2)
    assert c3 - below <= row.c3 <= c3 + 0.01


def test_the_command_cuts_other_axes_and_its_table_serves_as_cases():
    ts.run(mars(inclination=[20, 28.5]), out="out")
    assert "--at inclination=20" in cli("opportunities", "out").err
    assert cli("opportunities", "out", "--at", "inclination=20", "-o", "best.csv").code == 0
    inputs = {"origin": "earth", "target": "mars", "inclination": 20}
    again = ts.run({"model": "porkchop", "cases": "best.csv", "inputs": inputs})
    np.testing.assert_allclose(again.total_dv, pd.read_csv("best.csv").total_dv, rtol=1e-12)
    assert again.total_dv.size == 2


def test_a_wider_separation_keeps_only_the_better_years(decades):
    found = ts.opportunities(decades, separation="30 yr")
    assert list(found.departure.dt.year) == [2033, 2033]


def test_unusable_results_are_refused():
    for more, words in [
        ({"outputs": ["c3"]}, "transfer_type"),
        ({"constraints": {"c3": {"max": 1}}}, "no cell is feasible"),
        ({"reduce": {"minimize": "c3"}}, "`departure` axis"),
    ]:
        with pytest.raises(ts.StudyError, match=words):
            ts.opportunities(ts.run(mars() | more))
