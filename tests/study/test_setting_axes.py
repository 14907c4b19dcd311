"""Studies whose `body` or `vehicle` is a list, and so an axis."""

from pathlib import Path

import numpy as np
import pytest
from support import cli, mars, write

import tradespace as ts

BODIES = ["mars", "Venus", {"name": "ceres", "mu": 62.63, "radius": 470, "pole": [0, 1, 1]}]
SMALL = {"name": "=small", "table": [[0, 3000], [12, 2000]], "margin": 0.1}


@pytest.mark.parametrize("frame", ["equatorial", "icrf"])
def test_each_body_matches_its_own_separate_study(frame):
    inputs = {"c3": [4, 9], "rla": 10, "dla": 40, "altitude": 300, "inclination": 20}
    study = {"model": "injection", "inputs": inputs, "frame": frame, "derived": {"gm": "mu"}}
    ds = ts.run(study | {"body": BODIES})
    assert ds.dv.dims == ("body", "c3") and list(ds.body) == ["mars", "venus", "ceres"]
    for k, body in enumerate(BODIES):
        alone = ts.run(study | {"body": body})
        for name in ("dv", "raan", "gm"):
            np.testing.assert_allclose(ds[name][k], alone[name], rtol=1e-12)
    assert ts.run(study | {"body": BODIES, "reduce": {"maximize": "dv"}}).body == "venus"


def test_a_function_crosses_bodies_with_its_arrays():
    ds = ts.flyby(v_inf=np.array([3, 4]), altitude=300, body=["mars", "venus"])
    assert ds.turn_angle.dims == ("body", "dim_0")
    assert ts.flyby(v_inf=3, altitude=300, body=["mars"]).turn_angle == ds.turn_angle[0, 0]


def test_each_vehicle_matches_its_separate_study_and_keeps_its_label_in_a_submitted_job():
    Path("heavy.csv").write_text("c3,mass\n0,9000\n50,4000\n")
    vehicles = [SMALL, "heavy.csv"]
    ds = ts.run(mars() | {"vehicle": vehicles})
    assert list(ds.vehicle) == ["=small", "heavy"]
    for k, vehicle in enumerate(vehicles):
        alone = ts.run(mars() | {"vehicle": vehicle})
        assert np.array_equal(ds.launch_mass[k], alone.launch_mass, equal_nan=True)
        assert np.array_equal(ds.status[k], alone.status)
    cli("submit", write(mars() | {"vehicle": vehicles}), "--shards", 2, "--dry-run", "-o", "out")
    Path("heavy.csv").unlink()
    assert ts.run("out/_job/study.yaml").identical(ds)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"body": ["sun", "mars"]}, "about the Sun"),
        ({"body": ["sun", "Sun"]}, r"body\[1\]: 'sun' is listed twice"),
        ({"body": ["sun", {"nane": "x"}]}, r"body\[1\].nane"),
        ({"body": []}, "empty"),
        ({"vehicle": [SMALL, {"table": SMALL["table"]}]}, r"vehicle\[1\].*`name`"),
    ],
)
def test_invalid_body_and_vehicle_lists_are_refused(more, words):
    with pytest.raises(ts.StudyError, match=words):
        ts.run(mars() | more)
