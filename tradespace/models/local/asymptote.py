"""What the models of one hyperbola share: their body, its frame, and the asymptote as given."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np

from tradespace.astro.twobody.escape import Direction, Energy
from tradespace.bodies.constants import Body
from tradespace.errors import StudyError
from tradespace.models import quantities as q
from tradespace.models.declaration import OneOf, Record, Setting
from tradespace.native.equations import Vector
from tradespace.native.tracing.recorder import with_numpy
from tradespace.numerics import vectors
from tradespace.numerics.choice import one

RULE = OneOf("c3 rla dla", "v_inf rla dla", "v_inf_x v_inf_y v_inf_z")


class AsymptoteInputs(Record):
    c3: Annotated[float | None, q.C3]
    v_inf: Annotated[float | None, q.V_INF]
    rla: Annotated[float | None, q.RLA]
    dla: Annotated[float | None, q.DLA]
    v_inf_vector: Annotated[Vector | None, q.V_INF_VECTOR]


class AsymptoteOutputs(Record):
    c3: Annotated[float, "Asymptote", q.C3]
    v_inf: Annotated[float, q.V_INF]
    rla: Annotated[float, q.RLA]
    dla: Annotated[float, q.DLA]


class Centre(NamedTuple):
    """The central body. `axes` are its equinox and pole, if those are not the study's x and z."""

    mu: float
    radius: float
    axes: tuple[Vector, Vector] | None

    @classmethod
    def of(cls, setting: Setting) -> "Centre":
        bodies = setting.bodies or (setting.body,)
        mu, radius = _of_each(setting, [(body.mu, body.radius) for body in bodies], "mu radius")
        poles = [pole_of(replace(setting, body=body)).tolist() for body in bodies]
        if all(z > 0.0 and not (x or y) for x, y, z in poles):
            return cls(mu, radius, None)
        rows = [(*pole, _is_precessed(body)) for pole, body in zip(poles, bodies, strict=True)]
        x, y, z, precessed = _of_each(setting, rows, "pole_x pole_y pole_z precessed")
        return cls(mu, radius, (vectors.equinox_of((x, y, z), precessed), (x, y, z)))


def rotation_rate_of(setting: Setting) -> float | None:
    """In degrees a day, if every body of the study has one."""
    rates = [body.rotation_rate for body in setting.bodies or (setting.body,)]
    known = [(rate,) for rate in rates if rate is not None]
    return _of_each(setting, known, "rotation_rate")[0] if len(known) == len(rates) else None


def _is_precessed(body: Body) -> bool:
    """Earth's node on the ICRF equator would put the origin of RAAN 90° from its equinox."""
    return body.name == "earth" and body.pole is None


def _of_each(setting: Setting, rows: Sequence[Sequence[float]], names: str) -> Sequence[Any]:
    """The row of each cell's body."""

    def by_body(index: np.ndarray) -> tuple[np.ndarray, ...]:
        return tuple(column[index.astype(int)] for column in np.array(rows, float).T)

    return (
        with_numpy(by_body, setting.body_index, gives=names.split()) if setting.bodies else rows[0]
    )


class Asymptote(NamedTuple):
    """`written` is its direction in the study's frame, and `direction` on the body's equator."""

    energy: Energy
    written: Direction
    direction: Direction
    undefined: float | None
    centre: Centre

    @classmethod
    def of(cls, given: AsymptoteInputs, centre: Centre) -> "Asymptote":
        if (vector := given.v_inf_vector) is not None:
            energy, written = Energy.of_speed(vectors.norm(vector)), Direction.of(vector)
        else:
            energy, written = (
                energy_of(given.c3, given.v_inf),
                Direction(one(given.rla), one(given.dla)),
            )
        direction, undefined = written, None if vector is None else vectors.is_zero(vector)
        if centre.axes is not None:
            direction = Direction.of(
                vectors.into_frame(vectors.from_angles(*written), *centre.axes)
            )
        return cls(energy, written, direction, undefined, centre)

    def outward(self, local: Vector) -> Vector:
        """A vector of the local frame, in the study's."""
        on_equator, axes = self.direction.to_equator(local), self.centre.axes
        return on_equator if axes is None else vectors.out_of_frame(on_equator, *axes)


def energy_of(c3: float | None, v_inf: float | None) -> Energy:
    return Energy.of_speed(one(v_inf)) if c3 is None else Energy.of_c3(c3)


def pole_of(setting: Setting) -> np.ndarray:
    """The body's pole in the frame of the study's vectors."""
    body = setting.body
    if body.pole is not None:
        return np.array(body.pole)
    if setting.frame == "icrf" and body.spin is not None:
        return body.spin.pole(np.array(setting.epoch))
    return np.array([0.0, 0.0, 1.0])


def to_equator(setting: Setting, written: np.ndarray) -> np.ndarray:
    """Numbers, and not symbols: a vector of the study's frame, on the body's equator."""
    pole = pole_of(setting)
    node = np.cross((0.0, 0.0, 1.0), pole)
    if _is_precessed(setting.body) or not node.any():
        node = np.array([1.0, 0.0, 0.0]) - pole[0] * pole
    equinox = node / np.linalg.norm(node)
    return written @ np.array([equinox, np.cross(pole, equinox), pole]).T


def least_at_each(
    setting: Setting, inputs: Mapping[str, np.ndarray], name: str
) -> Iterator[tuple[Body, float]]:
    """Each central body, and the least that this input is there, if it is given."""
    for index, body in enumerate((setting.bodies or (setting.body,)) * (name in inputs)):
        values, here = np.broadcast_arrays(inputs[name], inputs.get("body", 0) == index)
        yield body, values.min(where=here, initial=np.inf)


def validate_altitude(
    setting: Setting, inputs: Mapping[str, np.ndarray], written: Collection[str]
) -> None:
    for body, lowest in least_at_each(setting, inputs, "altitude"):
        if lowest <= -body.radius:
            raise StudyError(
                f"{lowest:g} km is at or below the centre of {body.name}. "
                f"Give an altitude above {-body.radius:g} km.",
                ("inputs", "altitude"),
            )
