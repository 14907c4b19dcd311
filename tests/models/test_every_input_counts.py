"""Every input and setting either changes some output, or is named in an error or a note."""

import re

import numpy as np
import pytest

import tradespace as ts
from tradespace.models import MODELS, model_for
from tradespace.reports.case import every_output
from tradespace.study.resolve import resolve
from tradespace.study.syntax.document import from_mapping

ANGLES = {"rla": 40, "dla": 20}
VECTOR = {"v_inf_x": 1, "v_inf_y": 2, "v_inf_z": 1}
ORBIT = {"altitude": 300, "inclination": 30}
ROCK = {
    "e": 0.2123456,
    "a": 1.4123456,
    "i": 3.12345,
    "node": 10.12345,
    "peri": 5.12345,
    "tp": 2461300.51234,
}
TRIP = {"origin": "earth", "target": "mars", "departure": "2026-10-31"}
LEGS = {"origin": "earth", "departure": 2458123.799, "to_1": "mars", "time_of_flight_1": 227.0272}
LEGS |= {"to_2": "earth", "time_of_flight_2": 274.5472}
BASES = {
    "hyperbola": [
        {"c3": 9, **ANGLES, "altitude": 300, "periapsis_declination": -15},
        {**VECTOR, "periapsis_radius": 7000, "b_plane_angle": 30},
        {"v_inf": 3, **ANGLES, "altitude": 300, "b_plane_angle": 30},
    ],
    "injection": [{"c3": 9, **ANGLES, **ORBIT}, {**VECTOR, **ORBIT, "raan": 5}],
    "periapsis_burn": [
        {"c3": 9, **ANGLES, **ORBIT, "periapsis_declination": -5},
        {**VECTOR, **ORBIT, "periapsis_declination": -5},
    ],
    "orbit_burn": [{"c3": 9, "rla": 40, "dla": 40, **ORBIT}],
    "launch": [
        {"c3": 9, **ANGLES, "site": "kennedy", "day": "2026-11-01", "launch_azimuth": 93},
        {**VECTOR, "latitude": 5, "longitude": 9, "day": "2026-11-01", "liftoff_time": 900},
    ],
    "entry": [
        {
            "c3": 9,
            **ANGLES,
            "entry_altitude": 125,
            "entry_flight_path_angle": -9,
            "b_plane_angle": 5,
        },
        {**VECTOR, "entry_radius": 9100, "entry_flight_path_angle": -9, "entry_latitude": 5},
    ],
    "conic": [
        {"radius": 7000, "speed": 8, "flight_path_angle": 5},
        {"h": 60000, "e": 0.2, "true_anomaly": 30},
    ],
    "flyby": [
        {"v_inf": 3, "altitude": 300},
        {"c3": 9, "e": 1.5},
        {"c3": 9, "turn_angle": 60},
        {"c3": 9, "aiming_radius": 4e4},
        {"c3": 9, "periapsis_radius": 7000},
    ],
    "porkchop": [
        TRIP | {"arrival": "2027-08-27"},
        TRIP | {"time_of_flight": 900, "revolutions": 1},
        TRIP | {"time_of_flight": 300, "target": ROCK},
        TRIP | {"time_of_flight": 300, "target": ROCK | {"mu": 62.6, "radius": 470}},
        TRIP | {"time_of_flight": 300, "origin": ROCK},
    ],
    "tour": [
        LEGS,
        LEGS | {"stay_1": 100},
        {"origin": "earth", "departure": "2030-01-01"}
        | {"resonance_1": "1:1", "v_inf_1": 3, "crank_1": 325}
        | {"resonance_2": "1:1", "v_inf_2": 3, "crank_2": 345},
    ],
    "free_return": [
        {"departure": "2026-10-31", "inclination": 30, "perilune_altitude": 3000}
        | {"entry_flight_path_angle": -6, "return_inclination": 40}
    ],
    "libration": [
        {"site": "kourou", "day": "2026-11-01", "liftoff_time": 43200}
        | {"launch_azimuth": 91, "coast_time": 1260},
        {"departure": "2026-10-31", "inclination": 5, "raan": 40, "argument_of_latitude": 180},
    ],
    "nrho": [
        {"departure": "2026-10-31", "inclination": 32, "perilune_altitude": 100}
        | {"time_to_perilune": 4.5, "time_to_insertion": 1, "phase": 0.2}
    ],
}
PAIRS = {
    "origin": ("earth", "venus"),
    **dict.fromkeys(("target", "to"), ("mars", "venus")),
    "departure": ("2026-10-31", "2026-11-01"),
    "arrival": ("2027-08-27", "2027-08-28"),
    "time_of_flight": (900, 901),
    "orbit_epoch": ("2026-10-01", "2026-10-02"),
    **dict.fromkeys(("burns", "departure_burns", "arrival_burns"), (1, 3)),
    "day": ("2026-11-01", "2026-11-02"),
    "entry_flight_path_angle": (-9, -8),
    "opportunity": (1, 2),
    "oblateness": (False, True),
    "revolutions": (0, 1),
    "departure_mode": ("orbit", "launcher"),
    "max_c3": (1, 1e4),
    "e": (1.2, 1.3),
    "h": (6e4, 7e4),
    "arrival_inclination": (1, 2),
    "inclination": (2, 20),
    "periapsis_declination": (-15, -14),
    "zone_radius": (1e5, 2e5),
    "arrival_periapsis_declination": (0, 89),
}
# With the values above, these models have no path at all.
ROUTE_PAIRS = {
    **dict.fromkeys(("inclination", "return_inclination", "raan"), (39, 40)),
    **dict.fromkeys(("launch_azimuth", "relative_azimuth"), (90, 91)),
    **dict.fromkeys(("altitude", "entry_altitude"), (150, 160)),
    "argument_of_latitude": (180, 181),
    "liftoff_time": (43200, 43300),
    "coast_time": (1200, 1260),
    "time_to_insertion": (1, 1.1),
    "phase": (0.2, 0.25),
    "return_plane": (1, 2),
}
SETTINGS = {
    "frame": ("equatorial", "icrf"),
    "epoch": ("2000-01-01", "2030-01-01"),
    "vehicle": ({"table": [[-5, 9e3], [1e4, 0]]}, {"table": [[-5, 8e3], [1e4, 0]]}),
    "mu": (None, "4e5 km3/s2"),
    "radius": (None, 9000),
    "pole": ([0, 0, 1], [0, 1, 1]),
    "j2": (0.001, 0.002),
    "rotation_rate": (100, 200),
}


def computed_outputs(study):
    study = study | {"outputs": list(every_output(resolve(from_mapping(study))))}
    ds = ts.run(study)
    return {
        name: ds[name].values.astype(float) for name in ds.data_vars if name not in study["inputs"]
    }


def mentions(message, name):
    """Search a message for an input's name as a whole word, with or without its leg's number."""
    return re.search(rf"(?<![\w'])({name}|{re.sub('_[12]$', '', name)})(?!\w)", message)


def assert_has_effect_or_is_named(name, studies, caplog):
    caplog.clear()
    try:
        first, second = map(computed_outputs, studies)
    except ts.StudyError as error:
        assert mentions(str(error), name), error
    else:
        changed = first.keys() != second.keys() or any(
            not np.array_equal(first[n], second[n], equal_nan=True) for n in first
        )
        assert changed or mentions("\n".join(caplog.messages), name), name


@pytest.mark.parametrize(
    ("model", "base"), [(m, b) for m in MODELS for b in BASES[m]], ids=lambda v: str(v)[:14]
)
def test_each_input_and_setting_has_an_effect_or_is_named(model, base, caplog):
    for quantity in model_for(model, legs=2).inputs:
        if quantity.name.startswith("deep_space_burns"):  # This matters only where a burn helps.
            continue
        usual = (7000, 8000) if quantity.unit == "km" else (3, 4)
        values = (PAIRS | (ROUTE_PAIRS if MODELS[model].route else {})).get(
            re.sub(r"_[12]$", "", quantity.name), tuple(quantity.choices)[:2] or usual
        )
        values = (200, 1e7) if quantity.name == "safe_altitude_1" else values
        assert_has_effect_or_is_named(
            quantity.name,
            [{"model": model, "inputs": base | {quantity.name: v}} for v in values],
            caplog,
        )
    for name, values in SETTINGS.items():
        study = {"model": model, "inputs": base}
        if name == "frame":  # At Earth the two frames coincide, so use another body.
            study |= (
                {"inputs": base | {"origin": "venus"}} if "origin" in base else {"body": "mars"}
            )
        changes = [
            {"body": {name: v}}
            if name in ("mu", "radius", "pole", "j2", "rotation_rate")
            else {name: v}
            for v in values
        ]
        name = next(iter(changes[0])) if MODELS[model].route else name  # `body` is refused whole.
        assert_has_effect_or_is_named(name, [study | change for change in changes], caplog)


def test_a_basic_study_prompts_no_note(caplog):
    for model, bases in BASES.items():
        if model != "nrho":  # This always says that its orbit is not an ephemeris.
            ts.run({"model": model, "inputs": bases[0]})
    assert not [record for record in caplog.records if "Compiling" not in record.message]
