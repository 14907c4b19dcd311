"""The central body, its frame and the v∞ asymptote, which the single-body models share.

Three frames appear. The *study's* frame is the one in which inputs and outputs are written. The
*equatorial* frame has z along the body's pole. The *local* frame is the equatorial frame turned
about the pole so that x lies on the asymptote's meridian.
"""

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
    """The central body's μ (km³/s²) and radius (km).

    `axes` holds its equinox and pole in the study's frame, or None if they are that frame's x and
    z.
    """

    mu: float
    radius: float
    axes: tuple[Vector, Vector] | None

    @classmethod
    def of(cls, setting: Setting) -> "Centre":
        bodies = setting.bodies or (setting.body,)
        mu, radius = _per_body(setting, [(body.mu, body.radius) for body in bodies], "mu radius")
        poles = [pole_of(replace(setting, body=body)).tolist() for body in bodies]
        if all(z > 0.0 and not (x or y) for x, y, z in poles):
            return cls(mu, radius, None)
        rows = [(*pole, _is_precessed(body)) for pole, body in zip(poles, bodies, strict=True)]
        x, y, z, precessed = _per_body(setting, rows, "pole_x pole_y pole_z precessed")
        return cls(mu, radius, (vectors.equinox_of((x, y, z), precessed), (x, y, z)))


def rotation_rate_of(setting: Setting) -> float | None:
    """Return the body's rotation rate in degrees a day, or None if any of the bodies lacks one."""
    rates = [body.rotation_rate for body in setting.bodies or (setting.body,)]
    known = [(rate,) for rate in rates if rate is not None]
    return _per_body(setting, known, "rotation_rate")[0] if len(known) == len(rates) else None


def _is_precessed(body: Body) -> bool:
    """Whether the body is Earth with its built-in, precessing pole.

    RAAN then counts from the projection of the x axis, because the node of Earth's equator on the
    ICRF equator lies 90° from the equinox.
    """
    return body.name == "earth" and body.pole is None


def _per_body(setting: Setting, rows: Sequence[Sequence[float]], names: str) -> Sequence[Any]:
    """Select each cell's constants from `rows`, which has one row for each central body."""

    def by_body(index: np.ndarray) -> tuple[np.ndarray, ...]:
        return tuple(column[index.astype(int)] for column in np.array(rows, float).T)

    return (
        with_numpy(by_body, setting.body_index, gives=names.split()) if setting.bodies else rows[0]
    )


class Asymptote(NamedTuple):
    """The v∞ asymptote's energy and direction.

    `as_given` is the direction in the study's frame, and `direction` is in the body's equatorial
    frame. `undefined` flags a v∞ that was given as the zero vector.
    """

    energy: Energy
    as_given: Direction
    direction: Direction
    undefined: float | None
    centre: Centre

    @classmethod
    def of(cls, given: AsymptoteInputs, centre: Centre) -> "Asymptote":
        if (vector := given.v_inf_vector) is not None:
            energy, as_given = Energy.of_speed(vectors.norm(vector)), Direction.of(vector)
        else:
            energy, as_given = (
                energy_of(given.c3, given.v_inf),
                Direction(one(given.rla), one(given.dla)),
            )
        direction, undefined = as_given, None if vector is None else vectors.is_zero(vector)
        if centre.axes is not None:
            direction = Direction.of(
                vectors.into_frame(vectors.from_angles(*as_given), *centre.axes)
            )
        return cls(energy, as_given, direction, undefined, centre)

    def to_study_frame(self, local: Vector) -> Vector:
        """Rotate a vector from the local frame to the study's frame."""
        on_equator, axes = self.direction.to_equator(local), self.centre.axes
        return on_equator if axes is None else vectors.out_of_frame(on_equator, *axes)


def energy_of(c3: float | None, v_inf: float | None) -> Energy:
    """Build the energy from whichever of C3 and v∞ is given."""
    return Energy.of_speed(one(v_inf)) if c3 is None else Energy.of_c3(c3)


def pole_of(setting: Setting) -> np.ndarray:
    """Return the body's pole in the study's frame."""
    body = setting.body
    if body.pole is not None:
        return np.array(body.pole)
    if setting.frame == "icrf" and body.spin is not None:
        return body.spin.pole(np.array(setting.epoch))
    return np.array([0.0, 0.0, 1.0])


def to_equator(setting: Setting, study_vectors: np.ndarray) -> np.ndarray:
    """Rotate vectors of shape (..., 3) from the study's frame to the body's equatorial frame.

    This works on NumPy arrays, and not on traced symbols.
    """
    pole = pole_of(setting)
    node = np.cross((0.0, 0.0, 1.0), pole)
    if _is_precessed(setting.body) or not node.any():
        node = np.array([1.0, 0.0, 0.0]) - pole[0] * pole
    equinox = node / np.linalg.norm(node)
    return study_vectors @ np.array([equinox, np.cross(pole, equinox), pole]).T


def minimum_per_body(
    setting: Setting, inputs: Mapping[str, np.ndarray], name: str
) -> Iterator[tuple[Body, float]]:
    """Yield each central body with the minimum of input `name` there, if that input is given."""
    for index, body in enumerate((setting.bodies or (setting.body,)) * (name in inputs)):
        values, here = np.broadcast_arrays(inputs[name], inputs.get("body", 0) == index)
        yield body, values.min(where=here, initial=np.inf)


def validate_altitude(
    setting: Setting, inputs: Mapping[str, np.ndarray], written: Collection[str]
) -> None:
    """Reject a periapsis altitude at or below the body's centre."""
    for body, lowest in minimum_per_body(setting, inputs, "altitude"):
        if lowest <= -body.radius:
            raise StudyError(
                f"{lowest:g} km is at or below the centre of {body.name}. "
                f"Give an altitude above {-body.radius:g} km.",
                ("inputs", "altitude"),
            )
