"""Range checks that are folded into a run must give what checks before the run would."""

import numpy as np
import pytest

import tradespace as ts

SIZE = 300_001  # large enough to be checked during the run


def points(**changes):
    given = {"c3": 12.0, "rla": 10.0, "dla": 5.0, "inclination": 28.5, "altitude": 200.0}
    arrays = {name: np.full(SIZE, value) for name, value in given.items()}
    for name, (index, value) in changes.items():
        arrays[name][index] = value
    return arrays


@pytest.mark.parametrize("index", [1, 150_007, SIZE - 1])
@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("dla", 90.0001, "90.0001 is impossible"),
        ("dla", -91, "-91 is impossible"),
        ("c3", np.nan, "not a finite number"),
        ("c3", -np.nan, "not a finite number"),
        ("rla", np.inf, "not a finite number"),  # `dv` never reads this input.
    ],
)
def test_one_bad_value_in_a_large_array_is_refused(name, value, message, index):
    with pytest.raises(ts.StudyError, match=message):
        ts.injection(**points(**{name: (index, value)}), outputs=["dv"])


@pytest.mark.parametrize(("name", "value"), [("c3", -2.0), ("rla", 1e14 + 0.5), ("c3", 9e6)])
def test_one_unusual_value_is_treated_as_it_is_in_a_small_array(name, value, caplog):
    large = points(**{name: (7, value)})
    small = ts.injection(**{name: values[:9] for name, values in large.items()})
    notes = [text for text in caplog.messages if "Compiling" not in text]
    caplog.clear()
    assert ts.injection(**large).isel(dim_0=slice(9)).equals(small)
    assert [text for text in caplog.messages if "Compiling" not in text] == notes
