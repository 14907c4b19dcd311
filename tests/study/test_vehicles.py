"""Launch vehicle performance tables, in the forms that providers export."""

import numpy as np
import pytest
from support import mars, status_of, write

import tradespace as ts

ONE = mars(departure="2026-10-31", arrival="2027-08-27")


def launched(table, study=ONE, **options):
    return ts.run(study | {"vehicle": {"file": write(table, "vehicle.csv"), **options}})


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("0,6105\n10,5060\n", {}),
        ("Atlas\n# c3 kg\n 0   6105\n10   5060\n", {}),
        ("High energy performance\nC3 (km^2/sec^2),Performance (kg)\n0,6105\n10,5060\n", {}),
        ("Characteristic Energy,Separated Spacecraft Mass [mT]\n0,6.105\n10,5.060\n", {}),
        ("C3,t\n0,6.105\n10,5.060\n", {}),
        ("c3_km2s2,payload_t\n0,6.105\n10,5.060\n", {}),
        ("Launch Mass,Launch Energy C3\nt,km2/s2\n6.105,0\n5.06,10\n", {}),
        ("C3,Atlas V (551)\n0,6105\n10,5060\n", {}),
        ("C3,Falcon 9,Atlas V (551)\n0,1,6105\n10,1,5060\n", {"name": "Atlas V (551)"}),
        ("C3,Falcon 9,Atlas\n0,1,6105\n10,1,5060\n", {"columns": {"Atlas": "mass"}}),
        ("c3,mass,mass margin,dla\n0,6105,1,28.5\n10,5060,1,28.5\n", {}),
        ("c3;mass\n0;6,105\n10;5,060\n", {"decimal": "point"}),
    ],
)
def test_a_curve_is_read_under_any_heading(table, options):
    ds = launched(table, **options)
    assert ds.launch_mass == pytest.approx(6105 - 104.5 * ds.c3.item())


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("c3;mass\n0;15,000\n10;12,345\n", "thousands"),
        ("c3;mass (lb)\n0,5;140,000\n10;120,500\n", "thousands"),
        ("c3,mass\n0.5,6.650\n10,5.060\n", "thousands"),
        ("0,15,000\n10,12,345\n", "no header|impossible"),
        ("6105,0\n5060,10\n", "no header"),
        ("C3,Falcon 9,Atlas\n0,1,6105\n10,1,5060\n", "Say which"),
        ("c3,mass,dla\n0,9,0\n10,8,0\n0,7,40\n", "at DLA 40"),
    ],
)
def test_a_table_that_could_mean_two_things_is_refused(table, message):
    with pytest.raises(ts.StudyError, match=message):
        launched(table)


def test_masses_that_may_be_tonnes_are_noted(caplog):
    launched("c3,mass\n0,26.91\n10,22.09\n")
    assert "tonnes" in caplog.text


def test_a_surface_is_bilinear_and_never_extrapolated():
    def mass(c3, dla):
        return 6000 - 100 * c3 - 5 * dla + 0.5 * c3 * dla

    grid = {10: (0, 10, 30), 25: (0, 15, 30), 40: (0, 14)}
    table = "c3,dla,mass\n" + "".join(
        f"{c3},{dla},{mass(c3, dla)}\n" for dla in grid for c3 in grid[dla]
    )
    ds = launched(table, mars())
    inside = (ds.c3 <= np.where(ds.dla > 25, 14, 30)).values
    expected = np.where(
        ~inside,
        "c3_outside_vehicle",
        np.where((ds.dla < 10) | (ds.dla > 40), "dla_outside_vehicle", "ok"),
    )
    assert np.array_equal(status_of(ds), expected) and len(set(expected.ravel())) == 3
    np.testing.assert_allclose(ds.launch_mass, mass(ds.c3, ds.dla).where(ds.feasible), rtol=1e-13)
