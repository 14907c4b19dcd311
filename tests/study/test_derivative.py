"""The `derivative(a, b)` function, against closed forms and finite differences."""

import numpy as np
import pytest
from support import CAPTURE, PAPER

import tradespace as ts

MU, RADIUS = 398600.43550702266, 6378.1366
MARS = {"origin": "earth", "target": "mars", "departure": "2026-10-31", "time_of_flight": 301}
SKY = {"c3": 9.28, "rla": 40.0, "dla": [-40.0, 0.0, 20.0]}
VENUS = [{"to": "venus", "time_of_flight": 170}]
TOUR = {"origin": "earth", "departure": "2029-10-20"}
RETURNS = [*VENUS, {"to": "earth", "time_of_flight": 310}, {"resonance": "2:1"}]
CERES = {"name": "rock", "a": 2.77, "e": 0.08, "i": 10.6, "node": 80, "peri": 73, "M": 60}


def run(model, inputs, derived, **keys):
    return ts.run({"model": model, "inputs": inputs, "derived": derived, **keys})


def test_derivatives_of_a_tangential_burn_with_respect_to_c3_and_altitude(caplog):
    c3, altitude = np.array([0.5, 9.28, 100.0]), 185.0
    derivatives = {"by_c3": "derivative(dv, c3)", "by_altitude": "derivative(dv, altitude)"}
    found = run("injection", PAPER | {"c3": c3, "altitude": altitude}, derivatives)
    r = RADIUS + altitude
    speed = np.sqrt(c3 + 2 * MU / r)
    assert found.by_c3.values == pytest.approx(0.5 / speed, rel=1e-13)
    by_altitude = -MU / r**2 / speed + 0.5 * np.sqrt(MU / r) / r
    assert found.by_altitude.values == pytest.approx(by_altitude, rel=1e-11)
    assert (found.by_c3.units, found.by_altitude.units) == ("km/s/(km^2/s^2)", "km/s/km")
    assert "finite difference" not in caplog.text


def test_derivatives_of_every_expression_function():
    x = np.array([-0.6, 0.0, 0.3, 0.9])
    per_degree = np.pi / 180
    expected = {
        "exp(3 * dla) + log(2 + dla)": 3 * np.exp(3 * x) + 1 / (2 + x),
        "sin(100 * dla) * cos(dla)": per_degree
        * (
            100 * np.cos(100 * per_degree * x) * np.cos(per_degree * x)
            - np.sin(100 * per_degree * x) * np.sin(per_degree * x)
        ),
        "asin(dla) - atan(-dla)": (1 / np.sqrt(1 - x * x) + 1 / (1 + x * x)) / per_degree,
        "(2 + dla) ** 3 + 2 ** dla": 3 * (2 + x) ** 2 + np.log(2) * 2**x,
        "dla ** 3 + dla ** 1": 3 * x * x + 1,
        "floor(7.1 * dla) + max(dla, 0.1) + abs(dla - 0.5)": (x > 0.1) + np.sign(x - 0.5),
    }
    derived = {f"d{k}": f"derivative({text}, dla)" for k, text in enumerate(expected)}
    found = run("injection", PAPER | {"dla": x}, derived)
    for name, values in zip(derived, expected.values(), strict=True):
        assert found[name].values == pytest.approx(values, rel=1e-12, abs=1e-14), derived[name]


def test_derivatives_are_continuous_at_special_points():
    """The equations take special branches at a DLA of 0 with an in-plane burn, and at e = 1."""
    found = run("injection", PAPER | {"dla": 0.0}, {"slope": "derivative(raan, dla)"})
    assert found.slope == pytest.approx(1 / np.tan(np.radians(28.5)), rel=1e-12)
    parabola = {"h": 6e4, "e": 1.0, "true_anomaly": 30.0, "elapsed": 1e3}
    check_derivatives("conic", parabola, "e", "final_radius final_true_anomaly", {}, 1e-6)


def perturbed(inputs, name, step):
    value = inputs[name]
    if isinstance(value, str):
        return inputs | {name: str(np.datetime64(value, "us") + int(step * 86_400e6))}
    return inputs | {name: np.add(value, step)}


def differences(model, inputs, name, outputs, step, keys):
    """Fourth-order central differences, from four separate runs."""
    study = {"model": model, "outputs": outputs, **keys}
    runs = [ts.run(study | {"inputs": perturbed(inputs, name, k * step)}) for k in (-2, -1, 1, 2)]
    for output in outputs:
        values = [each[output].values for each in runs]
        changes = [each - values[0] for each in values[1:]]
        if values[0].dtype.kind == "M":
            changes = [each / np.timedelta64(1, "D") for each in changes]
        elif runs[0][output].units == "deg":
            changes = [(each + 180) % 360 - 180 for each in changes]
        yield (-8 * changes[0] + 8 * changes[1] - changes[2]) / (12 * step)


EXACT = [
    ("injection", PAPER | SKY, "dla c3 inclination", "dv raan", {}),
    ("injection", PAPER | SKY | {"ignition_delay": [-60, 0.5]}, "ignition_delay", "dv", {}),
    (
        "periapsis_burn",
        SKY | {"altitude": 200, "inclination": 60, "periapsis_declination": [3.0, 12.0]},
        "periapsis_declination dla",
        "dv",
        {},
    ),
    (
        "conic",
        {"h": 6e4, "e": [0.3, 1.0, 2.5], "true_anomaly": [0.0, 50.0], "elapsed": 4e4},
        "e elapsed true_anomaly",
        "final_radius",
        {},
    ),
    (
        "porkchop",
        MARS | {"time_of_flight": [60, 200, 301]},
        "departure time_of_flight",
        "c3 dla total_dv arrival",
        {},
    ),
    (
        "porkchop",
        MARS | {"time_of_flight": 900, "revolutions": 1, "branch": ["low", "high"]},
        "departure",
        "total_dv",
        {},
    ),
    (
        "porkchop",
        MARS | {"target": CERES | {"epoch": "2027-01-01"}},
        "time_of_flight",
        "total_dv",
        {},
    ),
    (
        "tour",
        TOUR,
        "departure",
        "total_dv altitude_1",
        {"legs": [*RETURNS, {"to": "jupiter", "time_of_flight": 900}]},
    ),
]


def check_derivatives(model, inputs, variables, outputs, keys, tolerance, step=5e-4):
    for name in variables.split():
        derived = {f"d_{output}": f"derivative({output}, {name})" for output in outputs.split()}
        found = run(model, inputs, derived, outputs=list(derived), **keys)
        expected = differences(model, inputs, name, outputs.split(), step, keys)
        for derived_name, values in zip(derived, expected, strict=True):
            assert np.isfinite(values).any()
            wanted = pytest.approx(values, rel=tolerance, abs=1e-9, nan_ok=True)
            assert found[derived_name].values == wanted, f"{derived_name} by {name}"


@pytest.mark.parametrize(("model", "inputs", "variables", "outputs", "keys"), EXACT)
def test_exact_derivatives_match_differences(model, inputs, variables, outputs, keys, caplog):
    check_derivatives(model, inputs, variables, outputs, keys, 1e-6)
    assert "finite difference" not in caplog.text


def test_a_derivative_through_a_search_is_a_difference_and_says_so(caplog):
    inputs = MARS | CAPTURE | {"arrival_inclination": 3}
    check_derivatives("porkchop", inputs, "departure", "total_dv", {}, 1e-4, step=0.05)
    assert "d_total_dv passes through a search" in caplog.text


def test_a_finite_difference_near_a_corner_is_one_sided():
    vehicle = {"table": [[0, 6000], [10, 5000], [20, 4500]]}
    masses = {"per_c3": "derivative(launch_mass, departure) / derivative(c3, departure)"}
    dates = {"start": "2026-10-01", "stop": "2026-12-01", "step": 0.004}
    found = run("porkchop", MARS | {"departure": dates}, masses, vehicle=vehicle)
    steep = found.where(found.feasible & (found.c3 > 9.5), drop=True)
    assert (steep.c3 < 10).any() and (steep.c3 > 10).any()
    assert steep.per_c3.values == pytest.approx(np.where(steep.c3 < 10, -100, -50), rel=1e-6)


def test_derivatives_of_a_random_input_of_a_derivative_and_of_an_undefined_value():
    derived = {"first": "derivative(c3 * c3 * c3, c3)", "second": "derivative(first, c3)"}
    found = run("injection", PAPER | {"c3": {"normal": [9, 1]}}, derived, samples=20)
    assert found["first"].values == pytest.approx(3 * found.c3.values**2, rel=1e-14)
    assert found.second.values == pytest.approx(6 * found.c3.values, rel=1e-8)
    lost = run("injection", PAPER, {"slope": "derivative(log(-c3), dla)"})
    assert np.isnan(lost.slope) and not lost.feasible


@pytest.mark.parametrize("text", ["dv, raan", "dv, 2 * c3", "dv, opportunity"])
def test_the_second_argument_is_a_continuous_input(text):
    with pytest.raises(ts.StudyError, match=r"continuous input .* Name one of .*c3"):
        run("injection", PAPER, {"slope": f"derivative({text})"})


def test_a_derived_output_may_be_named_derivative():
    assert run("injection", PAPER, {"derivative": "2 * c3"}).derivative == 2 * PAPER["c3"]
