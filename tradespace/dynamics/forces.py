"""Forces other than gravity. Any number of them can act on one arc.

A force is a compiled procedure, which takes the integrator's context and its own parameters. It
reads the position, velocity and mass at the step's nodes. It adds its acceleration, its mass rate
and the partial derivatives of its acceleration to the step's rows (see `layout`).
"""

from typing import NamedTuple

from tradespace.dynamics import collocation, layout
from tradespace.dynamics.layout import (
    ACCELERATION,
    MASS_RATE,
    PERTURBATION,
    SCRATCH,
    add_scaled,
    apply_weights,
    put_rows,
    rows_at,
    vector_at,
)
from tradespace.dynamics.point_masses import relative_velocity
from tradespace.native.equations import Function, Vector, inline
from tradespace.native.lanes import fused, lanes_at, root, spread
from tradespace.native.primitives import call, doubles_at, integers_at


class Force(NamedTuple):
    """A compiled procedure that adds one force to a step, and the parameters that it reads."""

    procedure: Function
    parameters: tuple[float, ...]


def inertial_thrust(thrust: Vector, mass_flow: float) -> Force:
    """A constant thrust vector, in kN and ICRF, that consumes `mass_flow` kg/s."""
    return Force(_inertial_thrust, (mass_flow, *thrust))


def tangential_thrust(thrust: float, mass_flow: float, body: int) -> Force:
    """A thrust in kN along the velocity relative to a body, or against it if negative."""
    return Force(_tangential_thrust, (mass_flow, thrust, body))


@inline
def _inertial_thrust(context_address: int, parameters: int, _: int, __: int) -> None:
    context, values = integers_at(context_address), doubles_at(parameters)
    step = lanes_at(context[layout.STEP])
    inverse_mass = 1.0 / step[layout.NODE_MASS]
    put_rows(
        context,
        PERTURBATION,
        add_scaled(rows_at(context, PERTURBATION), inverse_mass, vector_at(values, 1)),
    )
    step[MASS_RATE] -= values[0]


@inline
def _tangential_thrust(context_address: int, parameters: int, _: int, __: int) -> None:
    context, values = integers_at(context_address), doubles_at(parameters)
    step, v = lanes_at(context[layout.STEP]), relative_velocity(context, int(values[2]))
    speed_squared = fused(v[0], v[0], fused(v[1], v[1], v[2] * v[2]))
    scale = values[1] / (step[layout.NODE_MASS] * root(speed_squared))
    put_rows(context, PERTURBATION, add_scaled(rows_at(context, PERTURBATION), scale, v))
    step[MASS_RATE] -= values[0]
    for i in range(3):
        step[layout.VELOCITY_PARTIALS + 4 * i] += scale
        for j in range(3):
            step[layout.VELOCITY_PARTIALS + 3 * i + j] -= scale * v[i] * v[j] / speed_squared


@inline
def add_forces(context_address: int, picard_pass: int, _: int, __: int) -> None:
    """Add every force to the gravity in ACCELERATION, and update the mass, for one Picard pass."""
    context = integers_at(context_address)
    step, scalars = lanes_at(context[layout.STEP]), doubles_at(context[layout.STEP])
    gravity, h = rows_at(context, ACCELERATION), scalars[layout.LENGTH]
    step[layout.NODE_MASS] = spread(scalars[layout.START_MASS])
    if picard_pass:  # The previous pass's forces give the velocity and the mass.
        put_rows(context, ACCELERATION, add_scaled(gravity, 1.0, rows_at(context, PERTURBATION)))
        step[layout.NODE_MASS] += (
            h * apply_weights(context, collocation.TO_VELOCITIES, MASS_RATE)[0]
        )
    layout.update_velocities(context)
    for row in range(PERTURBATION, SCRATCH):
        step[row] = spread(0.0)
    forces = integers_at(context[layout.FORCES])
    for k in range(context[layout.FORCE_COUNT]):
        call(forces[2 * k], context_address, forces[2 * k + 1], 0, 0)
    put_rows(context, ACCELERATION, add_scaled(gravity, 1.0, rows_at(context, PERTURBATION)))
    put_rows(context, SCRATCH, apply_weights(context, collocation.TO_SUMS, MASS_RATE))
    mass_change = h * layout.in_lane(context, SCRATCH, collocation.INTEGRAL)[0]
    scalars[layout.END_MASS] = scalars[layout.START_MASS] + mass_change
