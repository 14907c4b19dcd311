"""Forces besides gravity. Any number can act on one arc.

A force is a procedure of the context and of its own parameters. It reads the position, velocity
and mass at the step's nodes, and adds its acceleration, its mass rate and its partials to the step.
"""

from typing import NamedTuple

from tradespace.dynamics import collocation, layout
from tradespace.dynamics.layout import (
    ACCELERATION,
    ADDED,
    MASS_RATE,
    SCRATCH,
    advanced,
    put_rows,
    rows_at,
    vector_at,
    weighted,
)
from tradespace.dynamics.point_masses import velocity_past
from tradespace.native.equations import Function, Vector, inline
from tradespace.native.lanes import fused, lanes_at, root, spread
from tradespace.native.primitives import call, doubles_at, integers_at


class Force(NamedTuple):
    procedure: Function
    parameters: tuple[float, ...]


def inertial_thrust(thrust: Vector, mass_flow: float) -> Force:
    """A constant thrust, in kN and ICRF, that spends `mass_flow` kg/s."""
    return Force(_inertial_thrust, (mass_flow, *thrust))


def tangential_thrust(thrust: float, mass_flow: float, body: int) -> Force:
    """A thrust in kN along the velocity relative to a body, or against it if negative."""
    return Force(_tangential_thrust, (mass_flow, thrust, body))


@inline
def _inertial_thrust(context_address: int, parameters: int, _: int, __: int) -> None:
    context, given = integers_at(context_address), doubles_at(parameters)
    step = lanes_at(context[layout.STEP])
    per_mass = 1.0 / step[layout.NODE_MASS]
    put_rows(context, ADDED, advanced(rows_at(context, ADDED), per_mass, vector_at(given, 1)))
    step[MASS_RATE] -= given[0]


@inline
def _tangential_thrust(context_address: int, parameters: int, _: int, __: int) -> None:
    context, given = integers_at(context_address), doubles_at(parameters)
    step, v = lanes_at(context[layout.STEP]), velocity_past(context, int(given[2]))
    square = fused(v[0], v[0], fused(v[1], v[1], v[2] * v[2]))
    scale = given[1] / (step[layout.NODE_MASS] * root(square))
    put_rows(context, ADDED, advanced(rows_at(context, ADDED), scale, v))
    step[MASS_RATE] -= given[0]
    for i in range(3):
        step[layout.BY_VELOCITY + 4 * i] += scale
        for j in range(3):
            step[layout.BY_VELOCITY + 3 * i + j] -= scale * v[i] * v[j] / square


@inline
def add_forces(context_address: int, attempt: int, _: int, __: int) -> None:
    """Add every force to the gravity in ACCELERATION, in one pass of the Picard iteration."""
    context = integers_at(context_address)
    step, scalars = lanes_at(context[layout.STEP]), doubles_at(context[layout.STEP])
    gravity, h = rows_at(context, ACCELERATION), scalars[layout.LENGTH]
    step[layout.NODE_MASS] = spread(scalars[layout.START_MASS])
    if attempt:  # the velocity and the mass follow from the last pass's forces
        put_rows(context, ACCELERATION, advanced(gravity, 1.0, rows_at(context, ADDED)))
        step[layout.NODE_MASS] += h * weighted(context, collocation.TO_VELOCITIES, MASS_RATE)[0]
    layout.find_velocities(context)
    for row in range(ADDED, SCRATCH):
        step[row] = spread(0.0)
    forces = integers_at(context[layout.FORCES])
    for k in range(context[layout.FORCE_COUNT]):
        call(forces[2 * k], context_address, forces[2 * k + 1], 0, 0)
    put_rows(context, ACCELERATION, advanced(gravity, 1.0, rows_at(context, ADDED)))
    put_rows(context, SCRATCH, weighted(context, collocation.TO_SUMS, MASS_RATE))
    spent = h * layout.in_lane(context, SCRATCH, collocation.INTEGRAL)[0]
    scalars[layout.END_MASS] = scalars[layout.START_MASS] + spent
