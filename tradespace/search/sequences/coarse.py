"""Makes a quick version of a study of sequences, with longer steps and fewer departures."""

from dataclasses import replace

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.models.tour.any_sequence import sequences_of
from tradespace.search.sequences.explicit import departure_axis, field_along, leg_axes
from tradespace.search.sequences.work import estimated_arcs
from tradespace.study.study import Study

_QUICK_ARCS = 6e6


def coarsened(study: Study) -> Study:
    """Copy a study, and double its step until the search is small.

    The copy has no deep-space manoeuvres and no coordinate labels. Its ephemerides are checked
    again, since the caller may have lengthened the limit on flight time.
    """
    sequences = replace(sequences_of(study.setting), deep_space_burns=False)
    departure, inputs, shape = study.inputs["departure"], dict(study.inputs), list(study.shape)
    axis = departure_axis(study)
    origin, legs = int(inputs["origin"].values.flat[0]), leg_axes(study)
    dates = departure.values.ravel()[: None if axis is not None else 1]
    searches = np.prod(shape[: legs[0] - 1]) // dates.size
    while searches * estimated_arcs(sequences, dates, origin) > _QUICK_ARCS and sequences.steps[3:]:
        sequences = replace(sequences, step=2.0 * sequences.step)
        steps = (dates - dates[0]) / SECONDS_PER_DAY / sequences.step
        dates = dates[np.abs(steps - np.rint(steps)) < 1e-6]
    if axis is not None:
        shape[axis] = dates.size
        inputs["departure"] = field_along(axis, dates, len(shape))
    for k, leg in enumerate(legs, 1):
        inputs.pop(f"deep_space_burns_{k}", None)
        for key, values in list(sequences.options._asdict().items())[:-1]:
            shape[leg], inputs[f"{key}_{k}"] = values.size, field_along(leg, values, len(shape))
    setting, values = (
        replace(study.setting, sequences=sequences),
        {n: f.values for n, f in inputs.items()},
    )
    setting = study.model.complete_setting(setting, values)
    assert setting.targets is not None
    setting.targets.check(setting.visits[-2:])
    return replace(study, setting=setting, shape=tuple(shape), inputs=inputs, coordinates={})
