"""Finite burns and their gravity loss, checked against numerical integration in time."""

import numpy as np
import oracles
import pytest
from support import EARTH, MU, RADIUS, status_of

import tradespace as ts
from tradespace.astro.burns import finite_burn

AIM = {"c3": 12, "rla": 0, "dla": 0, "altitude": 400, "inclination": 28.5, "body": EARTH}
LOW = RADIUS + 400


def periapsis_speed(apoapsis_altitude):
    high = RADIUS + apoapsis_altitude
    return np.sqrt(2 * MU * high / (LOW * (LOW + high)))


@pytest.mark.parametrize("steering", ["velocity", "fixed"])
@pytest.mark.parametrize(
    ("leg", "apoapsis", "thrust", "isp"),
    [
        *(
            ("departure", 400, 0.16, 450),
            ("departure", 35786, 0.08, 320),
            ("arrival", 9000, 0.13, 230),
        ),
        *(("departure", 330_000, 0.01, 320), ("arrival", 35786, 0.02, 320)),  # hour-long burns
    ],
)
def test_the_loss_is_within_a_percent(leg, apoapsis, thrust, isp, steering):
    engine = {"thrust_to_weight": thrust, "specific_impulse": isp, "steering": steering}
    ds = ts.orbit_burn(**AIM, leg=leg, apoapsis_altitude=apoapsis, **engine)
    options = leg == "arrival", steering == "fixed"
    expected = oracles.finite_dv(MU, LOW, periapsis_speed(apoapsis), 12, thrust, isp, *options)
    assert float(ds.gravity_loss) == pytest.approx(expected - float(ds.dv), rel=0.003)
    assert ds.finite_dv == ds.dv + ds.gravity_loss
    time = isp / thrust * -np.expm1(-float(ds.finite_dv) / (9.80665e-3 * isp))
    assert float(ds.burn_time) == pytest.approx(time)


def test_a_burn_may_take_up_to_one_pass():
    ds = ts.orbit_burn(**AIM, thrust_to_weight=np.array([0.04, 0.025]), specific_impulse=450)
    expected = oracles.finite_dv(MU, LOW, periapsis_speed(400), 12, 0.04, 450)
    assert float(ds.gravity_loss[0]) == pytest.approx(expected - float(ds.dv[0]), rel=0.003)
    assert list(status_of(ds)) == ["ok", "burn_too_long"] and ds.burn_time[0] > 6000


def test_a_long_fixed_attitude_burn_finds_the_better_of_two_local_minima():
    engine = {"thrust_to_weight": 0.0588, "specific_impulse": 320, "steering": "fixed"}
    ds, problem = (
        ts.orbit_burn(**AIM, apoapsis_altitude=9000, **engine),
        (periapsis_speed(9000), 12, 0.0588, 320),
    )
    minima = [
        oracles.finite_dv(MU, LOW, *problem, fixed=True, start=s) for s in ([-0.7, 0], [-2.4, -0.8])
    ]
    assert (
        float(ds.finite_dv) == pytest.approx(minima[1], abs=0.003) and minima[0] > minima[1] + 0.03
    )


def test_venus_express():
    """ESA's press release says that the capture burn lasted 50 minutes."""
    ds = ts.porkchop(
        origin="earth", target="venus", departure="2005-11-09", arrival="2006-04-11",
        arrival_altitude=400, arrival_apoapsis_altitude=330000,
        arrival_thrust_to_weight=0.034, specific_impulse=317,
        outputs=["arrival_v_inf", "arrival_dv", "arrival_burn_time"],
    )  # fmt: skip
    mu, low, high = 324858.592, 6451.8, 336051.8
    orbit = mu, low, np.sqrt(2 * mu * high / (low * (low + high)))
    expected = oracles.finite_dv(*orbit, float(ds.arrival_v_inf) ** 2, 0.034, 317, arrival=True)
    assert ds.feasible and float(ds.arrival_dv) == pytest.approx(expected, abs=2e-4)
    assert float(ds.arrival_burn_time) == pytest.approx(3000, rel=0.05)


def test_every_model_has_the_same_loss_and_the_same_limit():
    engine = {"thrust_to_weight": np.array([1e4, 0.5, 0.02, 1e-9]), "specific_impulse": 450}
    results = [
        ts.injection(**AIM | {"dla": 40}, **engine),
        ts.periapsis_burn(**AIM, periapsis_declination=5, **engine),
        ts.orbit_burn(**AIM, **engine),
    ]
    for ds in results:
        assert list(status_of(ds)) == ["ok", "ok", "burn_too_long", "burn_too_long"]
        np.testing.assert_allclose(ds.gravity_loss, results[0].gravity_loss, atol=1e-13)
        assert np.isfinite(ds.dv).all() and np.isnan(ds.finite_dv[2:]).all()
    assert 0 <= results[0].gravity_loss[0] < 1e-9


@pytest.mark.parametrize("leg", ["departure", "arrival"])
def test_three_burns_have_two_losses_and_the_second_starts_lighter(leg):
    ds = ts.orbit_burn(
        **AIM | {"dla": 40, "leg": leg, "transfer_apoapsis_altitude": 30000},
        burns=np.array([1, 3]),
        thrust_to_weight=0.2,
        specific_impulse=320,
        outputs=["finite_dv", "dv_2", "gravity_loss"],
    )
    transfer_c3 = periapsis_speed(30000) ** 2 - 2 * MU / LOW
    burns, total = [(periapsis_speed(400), transfer_c3), (periapsis_speed(30000), 12)], 0.0
    for index, burn in enumerate(burns[:: -1 if leg == "arrival" else 1]):
        total += index * float(ds.dv_2[1])
        thrust = 0.2 * np.exp(total / (9.80665e-3 * 320))
        total += oracles.finite_dv(MU, LOW, *burn, thrust, 320, leg == "arrival")
    assert float(ds.finite_dv[1]) == pytest.approx(total, abs=0.003 * float(ds.gravity_loss[1]))
    alone = ts.orbit_burn(**AIM, leg=leg, thrust_to_weight=0.2, specific_impulse=320)
    assert float(ds.gravity_loss[0]) == pytest.approx(float(alone.gravity_loss))


def test_a_study_without_thrust_keeps_its_status_codes():
    ds = ts.injection(**AIM, constraints={"dv": {"max": 1}})
    assert ds.status.flag_meanings == "ok asymptote_undefined impact violates_dv"


def test_a_column_that_cannot_be_an_input_stays_a_label(caplog):
    inputs = {name: value for name, value in AIM.items() if name != "body"}
    ds = ts.run({"model": "injection", "inputs": inputs, "cases": {"thrust_to_weight": [1, 2]}})
    assert "only a label" in caplog.text and "gravity_loss" not in ds
    assert list(ds.thrust_to_weight) == [1, 2]


def test_a_burn_with_a_nan_mass_stops_at_its_first_step():
    """A cell with a NaN mass would otherwise run to the step limit in every iteration."""
    lost = (np.nan,) * 3
    assert finite_burn._advance((0.0, 1.0, 0.0), (1.0, 1.0, 0.0), lost, lost, (1.0, 0.25, 0.0))[-1]
