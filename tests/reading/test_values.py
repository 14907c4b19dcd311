"""Parse units, dates and Python quantity objects as mission designers write them."""

import astropy.units as u
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from astropy.table import QTable
from astropy.time import Time, TimeDelta
from hypothesis import given
from hypothesis import strategies as st
from support import mars

import tradespace as ts
from tradespace.reading.values import units
from tradespace.reading.values.dates import parse_date
from tradespace.reading.values.numbers import parse_number

PINT = pint.UnitRegistry()
MARS = (("mars", 3396.19),)
BURN = {"c3": 12, "rla": 0, "dla": 0, "inclination": 28.5}
DV = np.sqrt(12 + 2 * 398600.435507 / 6563.1366) - np.sqrt(398600.435507 / 6563.1366)


@pytest.mark.parametrize(
    ("written", "unit", "value"),
    [
        *(
            (f"2 {name}", "kg", 2000)
            for name in ("t", "T", "mt", "mT", "MT", "Mt", "Mg", "tonnes", "metric tons")
        ),
        *(
            (f"2 {name}", "km", 6792.38)
            for name in ("Rm", "RM", "R_M", "R_Mars", "radii", "Mars radii", "R", "Rp")
        ),
        *(
            (f"2 {name}", "km", 12756.2732)
            for name in ("R_E", "RE", "R⊕", "Earth radii", "earthRad")
        ),
        ("2 Rj", "km", 142984),
        ("2 Rsun", "km", 1391400),
        ("2 AU", "km", 299195741.4),
        ("2 Mm", "km", 2000),
        ("2 kft", "km", 0.6096),
        ("2 nautical miles", "km", 3.704),
        ("2 furlongs", "km", 0.402336804673609),
        ("2 decameters", "km", 0.02),
        ("2 klbm", "kg", 907.18474),
        ("2 km/sec", "km/s", 2),
        ("2 km s-1", "km/s", 2),
        ("2 MJ/kg", "km^2/s^2", 2),
        ("2 km2 s-2", "km^2/s^2", 2),
        ("2 hrs", "d", 1 / 12),
        ("2 yr", "d", 730.5),
        ("2 mrad", "deg", 0.114591559026165),
        ("2 mas", "deg", 2 / 3.6e6),
        ("2.5D+03", "km", 2500),
    ],
)
def test_common_unit_spellings_are_converted(written, unit, value):
    assert parse_number(written, unit, MARS) == pytest.approx(
        value, rel=3e-6 if "furl" in written else 1e-14
    )


@pytest.mark.parametrize(
    ("written", "unit"),
    [
        *(
            (name, "km")
            for name in ("Rs", "Re", "Pm", "am", "Em", "dam", "a_0", "l_P", "th", "rd", "nm", "mil")
        ),
        *((name, "kg") for name in ("u", "m_e", "mg", "dt", "ct", "kt", "st", "ton", "Da")),
        *((name, "d") for name in ("ua", "dd", "mo", "sol", "Rs", "hd", "d12h")),
    ],
)
def test_an_implausible_or_ambiguous_unit_is_refused(written, unit):
    with pytest.raises(ts.StudyError, match="unit"):
        parse_number(f"2{written}", unit, MARS)


def test_radii_are_those_of_the_studys_own_bodies():
    assert (
        ts.flyby(body="moon", v_inf=1, periapsis_radius="2 Rm", outputs="altitude").altitude
        == 1737.4
    )
    one = {"departure": "2026-10-31", "arrival": "2027-08-19"}
    assert ts.run(mars(arrival_altitude="1 Rm", **one)).equals(
        ts.run(mars(arrival_altitude=3396.19, **one))
    )
    with pytest.raises(ts.StudyError, match="mercury or moon or mars"):
        ts.flyby(v_inf=1, periapsis_radius="2 Rm")


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=50),
    st.sampled_from([1e-3, 0.3048, 180 / np.pi, 1 / 24]),
)
def test_array_and_scalar_conversions_are_bit_identical(values, scale):
    assert units.convert_all(np.array(values), scale).tolist() == [
        float(f"{v * scale:.15g}") for v in values
    ]


@pytest.mark.parametrize(
    "body",
    [
        {"name": "mars", "mu": 4.282837e13},
        {"name": "venus", "radius": 6051800},
        {"mu": 3.986004418e14, "radius": 6378137},
        {"mu": 4.2828e13, "radius": 3396},
        {"name": "titan", "mu": 8.978e12, "radius": 2574.7e3},
        {"name": "phobos", "mu": 7.1e5, "radius": 11.1},
    ],
    ids=str,
)
def test_constants_in_si_need_their_unit(body):
    with pytest.raises(ts.StudyError, match="looks like SI"):
        ts.flyby(body=body, v_inf=3, altitude=300)


def test_unusual_but_deliberate_constants_are_accepted(caplog):
    for body in (
        {"mu": 1, "radius": 1},
        {"mu": 1.327e11, "radius": 696000},
        {"radius": 1},
        {"name": "x", "mu": "1e13 km3/s2", "radius": 1e6},
    ):
        assert ts.flyby(body=body, v_inf=3, altitude=300).feasible
    ts.flyby(body={"name": "mars", "mu": 9.5e-11}, v_inf=3000, altitude=300)
    assert "times the built-in" in caplog.text and "v_inf reaches 3000" in caplog.text


@pytest.mark.parametrize(
    ("written", "scale"),
    [
        *(
            (text, "tdb")
            for text in (
                "2026-304T12:00",
                "2026-304 12:00:00",
                "2026:304:12:00:00",
                "2026-304.5",
                "2026/304 // 12:00",
            )
        ),
        *(
            (text, "tdb")
            for text in (
                "2.461345E+06 ET".replace("345E", "3450E"),
                "2.461345D+06",
                "MJD2000 9800.5",
                "9800.5 mjd2000",
                "Excel 46326.5",
                "JDTDB 2461345",
            )
        ),
        *(
            (text, "tt")
            for text in ("2026-10-31 12:00 TT", "2026-10-31T12:00:00 (TDT)", "MJD 61344.5 TT")
        ),
        *(
            (text, "utc")
            for text in (
                "2026-10-31 12:00 UT",
                "JD 2461345 UTC",
                "31 Oct 2026 12:00:00.000 UTCG",
                "2026-304T12:00Z",
                "2026-10-31 14:00+02",
            )
        ),
        ("2026-10-31 12:00 TAI", "tai"),
    ],
)
def test_dates_in_any_count_and_scale(written, scale):
    """TDB − TT is −1.5 ms on this day, by the Astronomical Almanac's two-term series."""
    g = np.radians(357.53 + 0.98560028 * 9800)
    periodic = 0.001657 * np.sin(g) + 0.000014 * np.sin(2 * g)
    ahead = {"tdb": 0.0, "tt": periodic, "tai": 32.184 + periodic, "utc": 69.184 + periodic}[scale]
    offset = (parse_date(written) - np.datetime64("2026-10-31T12:00")) / np.timedelta64(1, "s")
    assert offset == pytest.approx(ahead, abs=5e-5)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (61000, "MJD"),
        ("46326", "serial"),
        ("2026-366", "no day 366"),
        ("2.46E+06", "too few digits"),
        ("2026-10-31T00:00:60 TT", "leap"),
    ],
)
def test_an_ambiguous_or_impossible_date_is_refused(written, message):
    with pytest.raises(ts.StudyError, match=message):
        parse_date(written)


@pytest.mark.parametrize(
    "altitude",
    [
        185000 * u.m,
        [185000] * u.m,
        [185000 * u.m],
        185000 * PINT.m,
        np.array([185000.0]) * PINT.m,
        xr.DataArray([185000], dims="h", attrs={"units": "m"}),
        xr.DataArray(np.array([185000.0]) * PINT.m, dims="h"),
    ],
    ids=range(7),
)
def test_a_quantity_keeps_its_unit_wherever_it_is_given(altitude):
    results = [
        ts.injection(**BURN, altitude=altitude),
        ts.run({"model": "injection", "inputs": BURN | {"altitude": altitude}}),
    ]
    if isinstance(altitude, list) or altitude.ndim:
        results.append(
            ts.run({"model": "injection", "inputs": BURN, "cases": {"altitude": altitude}})
        )
    assert [ds.dv.item() for ds in results] == pytest.approx([DV] * len(results), rel=1e-10)
    with pytest.raises(ts.StudyError, match=r"radius (is a quantity|has units of m)"):
        ts.kernels.injection_dv(398600.4, altitude, 12, 0, 28.5)


def test_quantities_in_ranges_constraints_bodies_and_tables():
    study = {
        "model": "injection",
        "body": {"mu": 3.98600435507e14 * u.m**3 / u.s**2},
        "inputs": BURN
        | {"altitude": {"start": 185e3 * u.m, "stop": 285e3 * PINT.m, "step": 1e5 * u.m}},
        "constraints": {"dv": {"min": 3750 * u.m / u.s}},
    }
    ds = ts.run(study)
    assert ds.dv[0] == pytest.approx(DV) and ds.feasible.values.tolist() == [True, False]
    frame = pd.DataFrame({"altitude": [185000]})
    frame.attrs["units"] = {"altitude": "m"}
    for cases in (
        QTable({"altitude": [185000] * u.m}),
        frame,
        xr.Dataset({"altitude": ("n", [185000], {"units": "m"})}),
    ):
        assert ts.run({"model": "injection", "inputs": BURN, "cases": cases}).dv == pytest.approx(
            DV
        )
    for wrong in (185 * u.kg, xr.DataArray(185, attrs={"units": "kg"})):
        with pytest.raises(ts.StudyError, match="wrong dimension"):
            ts.injection(**BURN, altitude=wrong)


def test_series_pair_by_their_labels():
    c3, dla = pd.Series([9.0, 16.0], index=["a", "b"]), pd.Series([50.0, 0.0], index=["b", "a"])
    rest = {"rla": 0, "inclination": 28.5, "altitude": 185}
    expected = ts.injection(c3=[9, 16], dla=[0, 50], **rest).dv.values
    assert (ts.injection(c3=c3, dla=dla, **rest).dv == expected).all()
    assert (
        ts.run({"model": "injection", "inputs": rest, "cases": {"c3": c3, "dla": dla}}).dv
        == expected
    ).all()
    with pytest.raises(ts.StudyError, match="different indexes"):
        ts.injection(c3=c3, dla=dla.set_axis(["a", "c"]), **rest)
    for first, second in (
        (c3, dla),
        (xr.DataArray([9.0, 16], dims="a"), xr.DataArray([0.0, 50], dims="b")),
    ):
        with pytest.raises(ts.StudyError, match="pairs by position"):
            ts.kernels.injection_dv(398600.4, 6563.0, first, second, 28.5)


def test_astropy_times():
    expected = ts.run(
        mars(
            departure=["2026-10-31 12:00 TT", "2026-11-01 12:00 TT"],
            arrival=None,
            time_of_flight=300,
        )
    )
    times, days = Time(["2026-10-31 12:00", "2026-11-01 12:00"], scale="tt"), TimeDelta(300 * u.day)
    ends = {"origin": "earth", "target": "mars", "time_of_flight": days}
    for ds in (
        ts.porkchop(**ends, departure=times),
        ts.run({"model": "porkchop", "inputs": ends | {"departure": list(times.tai)}}),
        ts.run(
            {
                "model": "porkchop",
                "inputs": ends | {"departure": {"start": times[0], "stop": times[1], "num": 2}},
            }
        ),
        ts.run({"model": "porkchop", "inputs": ends, "cases": {"departure": times.tcb}}),
    ):
        assert np.abs(ds.departure.values - expected.departure.values).max() <= np.timedelta64(
            1, "us"
        )
        np.testing.assert_allclose(ds.c3, expected.c3, rtol=1e-10)


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("2026-10-31T12:00+99:99", "no time zone"),
        ("2026-10-31T12:00+02:75", "no time zone"),
        ("2026-10-31T12:00+02:00Z", "Z is"),
        ("2026-10-31 13:00 am", "hour 13 is not am"),
        ("2026-10-31 25:00 pm", "hour 25 is not pm"),
        ("2026-10-31 00:30 pm", "hour 0 is not pm"),
        ("2026-10-31.5 12:00", "both a fraction"),
        ("2026-304.5 12:00", "both a fraction"),
        ("Mon, 31 Oct 2026", "is a Saturday"),
        ("jdtdb 2461344.5 utc", "both TDB and UTC"),
        ("MJD 61344 (MJD2000)", "both MJD and MJD2000"),
        ("MJD 2461344.5", "is a Julian date"),
        ("Excel 2461344.5", "is a Julian date"),
    ],
)
def test_a_date_that_contradicts_itself_is_refused(written, cause):
    with pytest.raises(ts.StudyError, match=cause):
        parse_date(written)


@pytest.mark.parametrize(
    "written", ["Sat, 31 Oct 2026 13:00 pm", "JDTDB 2461345.041666666666667 (JD) ET"]
)
def test_a_redundant_but_consistent_date_is_accepted(written):
    assert parse_date(written) == np.datetime64("2026-10-31T13:00")
