"""Tests that a value within rounding of a bound meets it, and that one clearly past it does not."""

import numpy as np
import pytest
from support import CONFIGS, mars, status_of

import tradespace as ts
from tradespace.analysis.limits import read_limits, with_constraints
from tradespace.study.syntax.document import read_study
from tradespace.study.syntax.spec import Bounds

BURN = {"rla": 0, "dla": 0, "altitude": 200, "inclination": 28.5}


def test_a_flyby_at_its_minimum_altitude_meets_a_constraint_at_that_altitude():
    study = read_study(CONFIGS / "jupiter_veega.yaml", ["plots=null"]).data
    study["inputs"]["departure"] = {"start": "2029-10-01", "stop": "2030-01-31", "step": 5}
    free = ts.run(study)
    study["constraints"]["altitude_3"] = {"min": 300}
    assert (free.altitude_3 == 300).sum() > 3
    np.testing.assert_array_equal(ts.run(study).total_dv, free.total_dv)


@pytest.mark.parametrize("side", ["min", "max"])
def test_rounding_error_does_not_violate_a_bound(side):
    speeds = np.linspace(0.11, 0.99, 50)
    derived = {"one": "(1 / v_inf + 2) * v_inf - 2 * v_inf"}
    ds = ts.injection(v_inf=speeds, **BURN, derived=derived, constraints={"one": {side: 1}})
    assert ds.feasible.all() and (ds.one < 1).any() and (ds.one > 1).any()
    assert with_constraints(ds, read_limits(ds, {"one": Bounds(**{side: 1})})).feasible.all()
    past = {"one": {side: 1 + (1e-10 if side == "min" else -1e-10)}}
    assert set(
        status_of(ts.injection(v_inf=speeds, **BURN, derived=derived, constraints=past))
    ) == {"violates_one"}


def test_whole_days_between_utc_dates_meet_an_exact_bound():
    dates = {"departure": "2026-10-31T00:00Z", "arrival": "2027-08-27T00:00Z"}
    ds = ts.run(mars(**dates) | {"constraints": {"time_of_flight": {"min": 300, "max": 300}}})
    assert ds.feasible and ds.time_of_flight != 300
