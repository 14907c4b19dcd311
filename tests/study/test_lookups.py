"""Lookup tables in expressions."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator
from support import PAPER, cli, mars, status_of, write

import tradespace as ts

KNOTS = {"c3": [0, 7, 30, 50], "dla": [-20, 0, 5], "altitude": [100, 400]}
SWEEP = {"c3": np.linspace(0, 60, 31), "dla": np.linspace(-22, 6, 15), "altitude": [100, 185, 401]}


def study(table, call="t(c3)", **inputs):
    inputs = PAPER | {name: list(values) for name, values in inputs.items()}
    return {"model": "injection", "inputs": inputs, "tables": {"t": table}, "derived": {"y": call}}


@pytest.mark.parametrize(("count", "suffix"), [(1, "csv"), (2, "xlsx"), (3, "parquet")])
def test_a_table_in_any_order_and_format_matches_scipy_and_is_undefined_outside(count, suffix):
    names, random = [*KNOTS][:count], np.random.default_rng(1)
    index = pd.MultiIndex.from_product([KNOTS[name] for name in names], names=names)
    values = random.normal(size=len(index)).round(9)
    frame = pd.DataFrame({"dose": values}, index).reset_index().sample(frac=1, random_state=1)
    getattr(frame, f"to_{suffix.replace('xlsx', 'excel')}")(f"t.{suffix}", index=False)
    sweep = {name: SWEEP[name] for name in names}
    result = ts.run(study(f"t.{suffix}", f"t({', '.join(names)})", **sweep))
    oracle = RegularGridInterpolator(
        index.levels, values.reshape(index.levshape), bounds_error=False
    )
    expected = oracle(tuple(np.meshgrid(*sweep.values(), indexing="ij")))
    np.testing.assert_allclose(result.y.transpose(*names), expected, atol=1e-14)
    np.testing.assert_array_equal(status_of(result) == "y_undefined", np.isnan(result.y))


def test_headings_give_units_and_an_argument_can_be_a_date():
    speed = write("dv (m/s),mass (kg)\n3000,10\n5000,30\n", "speed.csv")
    result = ts.run(study(speed, "t(dv)"))
    assert result.y.item() == pytest.approx(10 * result.dv.item() - 20) and result.y.units == "kg"
    slope = ts.run(study(speed, "derivative(t(dv), c3) / derivative(dv, c3)")).y.item()
    assert slope == pytest.approx(10)
    flux = write("date,flux\n2026-10-01,0\n2026-12-10,70\n", "flux.csv")
    result = ts.run(mars() | {"tables": {"flux_at": flux}, "derived": {"y": "flux_at(departure)"}})
    np.testing.assert_allclose(result.y.isel(arrival=0), np.arange(71), atol=1e-12)


def test_a_result_holds_its_table_and_an_edit_does_not_resume():
    source = write(study(write("c3,y\n0,1\n50,2\n", "t.csv"), c3=[5, 10]))
    ts.run(source, "out")
    write("c3,y\n0,1\n50,3\n", "t.csv")
    assert "tables.t: the contents differ" in cli("run", source, "-o", "out").err
    assert ts.run(write(cli("study", "out").out)).equals(ts.load("out"))
    assert cli("report", "out").code == 0


@pytest.mark.parametrize(
    ("text", "call", "words"),
    [
        ("c3,y\n1,1\n1,2\n3,2", "t(c3)", "same arguments"),
        ("c3,y\n1,1", "t(c3)", "only one value"),
        ("c3,y\n1,1\n2,", "t(c3)", "t.csv"),
        ("a,b,y\n1,1,0\n1,2,0\n2,1,0", "t(c3, dla)", "no row for a 2, b 2"),
        ("a,b,c,d,y\n1,1,1,1,1", "t(c3)", "5 columns"),
        ("c3,y\n1,1\n2,2", "t(c3, dla)", r"takes \(c3\)"),
        ("mass (kg),y\n1,1\n2,2", "t(c3)", "is in kg"),
        ("1,1\n2,2\n3,3", "t(c3)", "heading"),
    ],
)
def test_an_ambiguous_table_or_call_is_refused(text, call, words):
    with pytest.raises(ts.StudyError, match=words):
        ts.run(study(write(text, "t.csv"), call))


def test_tonnes_are_not_mixed_with_kilograms(caplog):
    source = study(write("c3,mass (t)\n0,5\n50,5\n", "t.csv"))
    wet = {"wet": {"expression": "2000", "units": "kg"}, "lift": "t(c3)"}
    for text in ("lift - wet", "t(c3) > wet", "min(wet, lift)"):
        with pytest.raises(ts.StudyError, match="in kg with one in t"):
            ts.run(source | {"derived": wet | {"y": text}})
    assert ts.run(source | {"derived": wet | {"y": "1000 * lift - wet"}}).y == 3000
    ts.run(mars() | {"derived": {"y": "sun_range - altitude", "x": "altitude - 1"}})
    assert "converts neither" not in caplog.text
    ts.run(mars(specific_impulse=300) | {"derived": {"y": "time_of_flight + specific_impulse"}})
    assert "Multiply the first by 86400" in caplog.text
