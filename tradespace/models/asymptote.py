"""What the models of one hyperbola share: its asymptote, its periapsis and their frames."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tradespace.errors import StudyError
from tradespace.kernels import chains, hyperbola, orientation, vectors
from tradespace.models import quantities as q
from tradespace.models.declaration import OneOf, Setting
from tradespace.native.equations import components
from tradespace.native.stages import Stage, alias, use

INPUTS = (q.C3, q.V_INF, q.RLA, q.DLA, *q.V_INF_VECTOR)
RULE = OneOf("c3 rla dla", "v_inf rla dla", "v_inf_x v_inf_y v_inf_z")
OUTPUTS = (q.C3, q.V_INF, q.RLA, q.DLA)
CHECK = ("asymptote_undefined", "no_direction")
IMPACT = use(hyperbola.is_below, radius="periapsis_radius", floor="body_radius", below="impact")


def central_body(setting: Setting) -> list[Stage]:
    if setting.bodies:
        sizes = [(body.mu, body.radius) for body in setting.bodies]
        return [_by_body(sizes, ("mu", "body_radius"))]
    return [alias("mu", setting.body.mu), alias("body_radius", setting.body.radius)]


def _by_body(rows: Sequence[Sequence[float]], names: tuple[str, ...]) -> Stage:
    table = np.array(rows).T
    return Stage(lambda body: tuple(column[body.astype(int)] for column in table), ("body",), names)


def energy_and_radius(setting: Setting) -> list[Stage]:
    return [
        *central_body(setting),
        use(vectors.norm, vector="v_inf", length="v_inf"),
        use(orientation.characteristic_energy),
        use(orientation.excess_speed),
        use(hyperbola.radius_at, radius="periapsis_radius"),
    ]


def inward(setting: Setting) -> list[Stage]:
    """From the inputs, as given, to what a chain starts from."""
    return [
        *energy_and_radius(setting),
        use(vectors.right_ascension_of, vector="v_inf", right_ascension="rla"),
        use(vectors.declination_of, vector="v_inf", declination="dla"),
        *_frame(setting),
        use(vectors.from_angles, right_ascension="rla", declination="dla"),
        use(vectors.into_frame, vector="direction"),
        use(vectors.right_ascension_of, vector="inside", right_ascension="equator_rla"),
        use(vectors.declination_of, vector="inside", declination="equator_dla"),
        alias("equator_rla", "rla"),
        alias("equator_dla", "dla"),
        use(vectors.is_zero, vector="v_inf", zero="no_direction"),
    ]


def outward(*names: str) -> list[Stage]:
    """From a chain's local vectors to the user's frame."""
    return [
        *chains.to_equator(*names),
        *(use(vectors.out_of_frame, vector=f"equator_{name}", outside=name) for name in names),
        *(alias(part, f"equator_{part}") for name in names for part in components(name)),
    ]


def pole_of(setting: Setting) -> np.ndarray:
    """The body's pole in the frame of the study's vectors."""
    body = setting.body
    if body.pole is not None:
        return np.array(body.pole)
    if setting.frame == "icrf" and body.spin is not None:
        return body.spin.pole(np.array(setting.epoch))
    return np.array([0.0, 0.0, 1.0])


def _frame(setting: Setting) -> list[Stage]:
    """`pole` and `equinox`, if the study's frame is not the equator's own."""
    each = [replace(setting, body=body) for body in setting.bodies or (setting.body,)]
    # Earth's node on the ICRF equator would put the origin of RAAN 90° from its equinox.
    rows = [
        (*pole_of(own).tolist(), own.body.name == "earth" and not own.body.pole) for own in each
    ]
    if all(z > 0.0 and not (x or y) for x, y, z, _ in rows):
        return []
    names = (*components("pole"), "precessed")
    known = [_by_body(rows, names)] if setting.bodies else map(alias, names, rows[0])
    return [*known, use(vectors.equinox_of)]


def validate_altitude(
    setting: Setting, inputs: Mapping[str, np.ndarray], written: Collection[str]
) -> None:
    for index, body in enumerate((setting.bodies or (setting.body,)) * ("altitude" in inputs)):
        altitudes, here = np.broadcast_arrays(inputs["altitude"], inputs.get("body", 0) == index)
        if (lowest := altitudes.min(where=here, initial=np.inf)) <= -body.radius:
            raise StudyError(
                f"{lowest:g} km is at or below the centre of {body.name}. "
                f"Give an altitude above {-body.radius:g} km.",
                ("inputs", "altitude"),
            )
