"""Turns cells into trials: one for each count of revolutions and each guess at the flybys."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tradespace.bodies.constants import AU
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.native.lanes import WIDTH, aligned
from tradespace.native.runtime.program import compiled
from tradespace.trajectories.electric import MAX_REVOLUTIONS, Cells, Engine, Shared
from tradespace.trajectories.low_thrust import layout as at
from tradespace.trajectories.low_thrust import tables
from tradespace.trajectories.low_thrust.iteration import solve_trials

_FIRST_REWARD = 3.0
_YEAR = 365.25 * SECONDS_PER_DAY
# A limit is drawn in by this fraction, so that the solver's last error cannot break it.
_BOUND_MARGIN, _MASS_MARGIN, _RADIUS_MARGIN = 1e-9, 4e-5, 1e-4
# The first guesses at each flyby's v∞, as radial and transverse fractions of the body's speed.
_FLYBY_GUESSES = ((0.15, -0.05), (-0.15, -0.05), (0.1, 0.1), (-0.1, 0.1))
_MOST_FLYBY_GUESSES = 16


class Units(NamedTuple):
    """The solver's units of speed and time, in km/s and s. Its unit of length is the au."""

    speed: float
    time: float

    @classmethod
    def of(cls, mu: float) -> "Units":
        return cls(speed := math.sqrt(mu / AU), AU / speed)


@dataclass
class Trials:
    """Trials as rows of `records`. Each has its `cell`, and its units of mass and of power.

    `memory` keeps alive the arrays whose addresses the records hold.
    """

    records: np.ndarray
    cell: np.ndarray
    kg: np.ndarray
    power_scale: np.ndarray
    leg_count: int
    memory: list[np.ndarray] = field(default_factory=list)

    @property
    def legs(self) -> np.ndarray:
        """A view of the legs' records, of shape (trial, leg, field)."""
        legs = self.records[:, at.HEADER_SIZE : at.HEADER_SIZE + self.leg_count * at.LEG_SIZE]
        return legs.reshape(len(legs), self.leg_count, at.LEG_SIZE)

    @property
    def encounters(self) -> np.ndarray:
        """A view of the encounters' records, of shape (trial, encounter, field)."""
        ends = self.records[:, at.HEADER_SIZE + self.leg_count * at.LEG_SIZE :]
        return ends.reshape(len(ends), self.leg_count + 1, at.ENCOUNTER_SIZE)

    def take(self, rows: np.ndarray) -> "Trials":
        arrays = self.records[rows], self.cell[rows], self.kg[rows], self.power_scale[rows]
        return Trials(*arrays, self.leg_count, self.memory)

    def iterate(self, steps: np.ndarray) -> np.ndarray:
        """Iterate on new meshes of these many steps, by trial and leg. Returns the saved steps."""
        records, legs = self.records, self.legs
        legs[..., at.OLD_STEP_COUNT] = legs[..., at.STEP_COUNT]
        legs[..., at.STEP_COUNT] = WIDTH * np.ceil(steps / WIDTH)
        counts = legs[..., at.STEP_COUNT].sum(axis=1).astype(int)
        self.memory.append(saved := np.empty((counts.sum(), at.SAVED_SIZE)))
        records[:, at.OLD_MESH] = records[:, at.NEW_MESH]
        records[:, at.NEW_MESH] = saved.ctypes.data + saved.strides[0] * (counts.cumsum() - counts)
        # Trials that differ in their number of constraints need different workspaces.
        kinds = records[:, at.RADIUS_ROW_COUNT] * (at.MAX_TANGENTS + 1) + records[:, at.TANGENTS]
        for kind in np.unique(kinds):
            alike = records[kinds == kind]
            work, _kept = _workspace(alike[0], int(counts.max()))
            compiled(solve_trials)(work.ctypes.data, alike.ctypes.data, *alike.shape)
            records[kinds == kind] = alike
        return saved


def _workspace(header: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """The table of a workspace, and the memory to which it points."""
    legs, leg_rows = int(header[at.LEGS]), at.STATE_SIZE + int(header[at.RADIUS_ROW_COUNT])
    rows, columns = legs * leg_rows + int(header[at.TANGENTS]), at.VARIABLES * (legs + 1)
    sizes = dict.fromkeys(range(at.BLOCKS, at.WORKSPACE_SIZE), max(rows, columns) + 2)
    sizes |= {at.BLOCKS: steps * at.STEP_SIZE, at.SCRATCH: at.SCRATCH_ROWS * WIDTH}
    sizes |= {at.JACOBIAN: rows * columns + 2, at.HESSIAN: rows * rows}
    sizes[at.END_MODELS] = legs * at.END_MODEL_SIZE
    starts = np.cumsum([0, *sizes.values()])
    memory = aligned(starts[-1])
    return np.array([0, rows, leg_rows, *(memory.ctypes.data + 8 * starts[:-1])], np.int64), memory


def speed_of(encounter: np.ndarray) -> np.ndarray:
    """The excess speed of an encounter, whose fields are along the first axis."""
    speed = np.sqrt(sum(np.square(encounter[: at.TURN])))
    low, high = encounter[at.SPEEDS : at.SPEEDS + 2]
    # A shortened last step leaves the speed just off a bound that holds it.
    return np.where(speed > high * (1.0 - 1e-6), high, np.maximum(speed, low))


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt(_dot(vectors, vectors))[..., None]


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]


def engine_table(shared: Shared, engine: Engine) -> tables.EngineTable:
    """The table of one cell's engine."""
    if not math.isnan(engine.thrust):
        return tables.constant_table(engine.thrust, engine.specific_impulse)
    if thruster := shared.propulsion.thruster:
        return tables.thruster_table(
            thruster, int(engine.thrusters), engine.min_power, engine.max_power
        )
    powers = engine.min_power, engine.max_power, min(engine.max_power, engine.power)
    return tables.proportional_table(engine.efficiency, engine.specific_impulse, *powers)


def _put_engine(trials: Trials, shared: Shared, engine: Engine, units: Units) -> None:
    records = trials.records
    found = [engine_table(shared, Engine(*row)) for row in np.transpose(engine).tolist()]
    trials.memory += [table.rows for table in found]
    records[:, at.ENGINE] = [table.rows.ctypes.data for table in found]
    records[:, at.TIER_COUNT] = [table.tiers for table in found]
    trials.power_scale[:] = [table.scale for table in found]
    records[:, at.FLOW_UNIT] = engine.duty_cycle * units.time / trials.kg
    records[:, at.THRUST_UNIT] = 1e-3 * records[:, at.FLOW_UNIT] / units.speed
    records[:, at.ARRAY_POWER] = np.nan_to_num(engine.power)
    records[:, at.BUS_POWER] = engine.bus_power
    records[:, at.DECAY] = -np.log1p(-engine.degradation) * units.time / _YEAR
    records[:, at.ARRAY_FIT : at.ARRAY_FIT + 5] = shared.propulsion.array_coefficients


def _narrowed(hard: tuple[Any, Any], wanted: tuple[float, float], margin: float) -> np.ndarray:
    """The part of a range that meets a constraint, or all of it if no part does."""
    low, high = (
        end + side * margin * abs(end) if math.isfinite(end) else end
        for end, side in zip(wanted, (1, -1), strict=True)
    )
    low, high = np.maximum(hard[0], min(low, high)), np.minimum(hard[1], high)
    return np.where(
        low <= high, np.broadcast_arrays(low, high), np.broadcast_arrays(*hard, low)[:2]
    ).T


def _put_launch(trials: Trials, shared: Shared, cells: Cells, units: Units) -> None:
    records, launch, limits = trials.records, trials.encounters[:, 0], shared.propulsion.limits
    is_fixed, c3, dla = np.isfinite(cells.initial_mass), (0.0, cells.max_c3), (-90.0, 90.0)
    trials.kg[:] = cells.initial_mass
    if shared.vehicles:
        chosen = [shared.vehicles[int(k)] for k in cells.vehicle]
        found = [tables.vehicle_table(vehicle, units.speed) for vehicle in chosen]
        trials.memory += [each.table for each in found]
        records[:, at.VEHICLE] = [each.table.ctypes.data for each in found]
        records[:, at.TANGENTS] = [each.tangents for each in found]
        kg = np.array([each.kg for each in found])
        records[:, at.FIXED_MASS] = np.where(
            is_fixed, np.minimum((1.0 + _MASS_MARGIN) * cells.initial_mass / kg, 1.0), 0.0
        )
        trials.kg[:] = np.where(is_fixed, cells.initial_mass, kg)
        low, high = np.transpose([vehicle.c3_range for vehicle in chosen])
        high = np.maximum(np.minimum(high, cells.max_c3), 0.0)
        c3 = np.clip(low, 0.0, high), high
        dla = np.clip(np.transpose([vehicle.dla_range for vehicle in chosen]), -90.0, 90.0)
    records[:, at.VEHICLE_POLE : at.VEHICLE_POLE + 3] = np.transpose(cells.vehicle_pole)
    records[:, at.REWARD] = _FIRST_REWARD * is_fixed
    launch[:, at.POLE : at.POLE + 3] = np.transpose(cells.pole)
    launch[:, at.SPEEDS : at.SPEEDS + 2] = (
        np.sqrt(_narrowed(c3, limits.c3, _BOUND_MARGIN)) / units.speed
    )
    dla = _narrowed(dla, limits.dla, 0.0) + _BOUND_MARGIN * np.array([1.0, -1.0])
    launch[:, at.SINES : at.SINES + 2] = np.sin(np.radians(dla))
    heaviest = limits.launch_mass[1] * (1.0 - _BOUND_MARGIN) / trials.kg
    launch[:, at.MAX_MASS] = np.log(
        np.where(is_fixed | (heaviest <= 0.0), 1.0, np.minimum(heaviest, 1.0))
    )


def _put_legs(trials: Trials, shared: Shared, cells: Cells, units: Units) -> None:
    records, legs, ends = trials.records, trials.legs, trials.encounters
    scales = np.repeat([AU, units.speed], 3)
    for k, passage in enumerate(cells.passages):
        start, end = np.transpose(passage.start) / scales, np.transpose(passage.end) / scales
        x, z = _unit(start[:, :3]), _unit(np.cross(start[:, :3], start[:, 3:]))
        legs[:, k, : at.START_TIME] = np.hstack([x, np.cross(z, x), z, start, end])
        legs[:, k, at.START_TIME] = passage.start_time / units.time
        legs[:, k, at.END_TIME] = passage.end_time / units.time
        legs[:, k, at.MULTIPLIERS + at.MASS] = 1.0
        ends[:, k + 1, at.SPEEDS + 1] = 0.0 if shared.stays[k] else 1e3
        circular = (1.0 - _BOUND_MARGIN) * passage.circular_squared / units.speed**2
        ends[:, k + 1, at.CIRCULAR_SQUARED] = circular
    limits = shared.propulsion.limits
    speeds = _narrowed((0.0, cells.max_arrival_v_inf), limits.arrival_v_inf, _BOUND_MARGIN)
    ends[:, -1, at.SPEEDS : at.SPEEDS + 2] = speeds / units.speed
    records[:, at.ARRIVAL_PRICE] = cells.arrival_price * units.speed
    records[:, at.ESCAPE_SQUARED] = cells.escape_squared / units.speed**2
    # A limit on the radius that a body itself breaks cannot be met, and is left to the status.
    bodies = np.concatenate([legs[..., k : k + 3] for k in (at.START_BODY, at.END_BODY)], axis=1)
    radii = np.sqrt(_dot(bodies, bodies))
    low, high = limits.min_sun_distance[0] / AU, limits.max_sun_distance[1] / AU
    has_low, has_high = (
        (low > 0.0) & (low <= radii.min(1)),
        (high < np.inf) & (high >= radii.max(1)),
    )
    records[:, at.MIN_RADIUS] = np.where(
        has_low, np.minimum(low * (1.0 + _RADIUS_MARGIN), radii.min(1)), 1e-3
    )
    records[:, at.MAX_RADIUS] = np.where(
        has_high, np.maximum(high * (1.0 - _RADIUS_MARGIN), radii.max(1)), 1e3
    )
    records[:, at.RADIUS_ROW_COUNT] = at.RADIUS_ROWS * (has_low | has_high)


def problems_of(shared: Shared, cells: Cells) -> Trials:
    """Build a trial for each cell, lacking only its first guess. The inputs are 1-D arrays."""
    count, legs, units = len(cells.max_c3), len(cells.passages), Units.of(shared.mu)
    size = at.HEADER_SIZE + legs * at.LEG_SIZE + (legs + 1) * at.ENCOUNTER_SIZE
    trials = Trials(
        np.zeros((count, size)), np.arange(count), np.empty(count), np.empty(count), legs
    )
    ends = trials.encounters
    ends[..., at.SINES : at.SINES + 2], ends[..., at.POLE + 2] = (-1.0, 1.0), 1.0
    ends[..., at.MAX_MASS] = np.inf
    trials.records[:, at.LEGS], trials.records[:, at.DAMPING] = legs, 1.0
    trials.records[:, at.COAST] = cells.launch_coast / units.time
    _put_launch(trials, shared, cells, units)
    _put_engine(trials, shared, cells.engine, units)
    _put_legs(trials, shared, cells, units)
    ends[..., at.ENCOUNTER_MASS] = ends[:, :1, at.MAX_MASS]
    return trials


def _angle_range(legs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest angles, in turns, that a good leg might sweep.

    They allow for the mean motions of the two bodies, and of circles at their radii.
    """
    sizes = []
    for body in (at.START_BODY, at.END_BODY):
        r, v = legs[..., body : body + 3], legs[..., body + 3 : body + 6]
        inverse = 1.0 / np.sqrt(_dot(r, r))
        sizes += [inverse, np.maximum(2.0 * inverse - _dot(v, v), 0.0)]
    turns = (
        np.array(sizes)
        * np.sqrt(sizes)
        * (legs[..., at.END_TIME] - legs[..., at.START_TIME])
        / math.tau
    )
    return 0.6 * turns.min(axis=0) - 0.25, 1.2 * turns.max(axis=0) + 0.25


def _flyby_guesses(stays: tuple[bool, ...]) -> Iterator[list[tuple[float, float]]]:
    """Each set of first guesses at the v∞ of the encounters between legs."""
    options = [[(0.0, 0.0)] if is_stay else _FLYBY_GUESSES for is_stay in stays[:-1]]
    count = math.prod(map(len, options))
    # An odd stride visits every guess at each flyby.
    for k in range(min(count, _MOST_FLYBY_GUESSES)):
        index = k * (count // _MOST_FLYBY_GUESSES * 5 // 4 | 1) % count
        yield [
            each[n]
            for each, n in zip(
                options, np.unravel_index(index, [*map(len, options), 1]), strict=False
            )
        ]


def first_guesses(problems: Trials, shared: Shared, revolutions: np.ndarray) -> Trials:
    """The trials of these problems. `revolutions` is by cell and leg, and NaN where free."""
    legs = problems.legs
    x, y = (
        _dot(legs[..., k : k + 3], legs[..., at.END_BODY : at.END_BODY + 3])
        for k in (at.AXES, at.AXES + 3)
    )
    turn = np.arctan2(y, x) / math.tau % 1.0
    low, high = _angle_range(legs)
    middle = 0.5 * (low + high) - turn
    first = np.clip(np.minimum(np.ceil(low - turn), np.floor(middle)), 0, MAX_REVOLUTIONS)
    last = np.clip(np.maximum(np.floor(high - turn), np.ceil(middle - 0.25)), 0, MAX_REVOLUTIONS)
    last = np.maximum(last, turn < 0.25)  # A small angle may be too small for any thrust.
    first, last = (
        np.where(np.isnan(revolutions), end, revolutions).astype(int).tolist()
        for end in (first, last)
    )
    rows = [
        (cell, *counts)
        for cell, ends in enumerate(zip(first, last, strict=True))
        for counts in product(*(range(a, b + 1) for a, b in zip(*ends, strict=True)))
    ]
    guesses = (
        np.array(list(_flyby_guesses(shared.stays))).reshape(-1, len(shared.stays) - 1, 2)
        if len(shared.stays) > 1
        else np.empty((1, 0, 2))
    )
    table = np.repeat(
        np.reshape(rows, (-1, 1 + problems.leg_count)).astype(int), len(guesses), axis=0
    )
    trials = problems.take(table[:, 0])
    legs, ends = trials.legs, trials.encounters
    legs[..., at.SWEPT] = math.tau * (turn[table[:, 0]] + table[:, 1:])
    r, v = legs[..., at.END_BODY : at.END_BODY + 3], legs[..., at.END_BODY + 3 : at.END_BODY + 6]
    radial, along = _unit(r), _unit(np.cross(legs[..., at.AXES + 6 : at.AXES + 9], r))
    guesses = np.tile(guesses, (len(rows), 1, 1)) * np.sqrt(_dot(v, v))[:, :-1, None]
    ends[:, 1:-1, : at.TURN] = guesses[..., :1] * radial[:, :-1] + guesses[..., 1:] * along[:, :-1]
    # The arrival starts as near as it may to the velocity at the end of a Hohmann transfer.
    inner, outer = (
        np.sqrt(_dot(*[legs[:, -1, k : k + 3]] * 2)) for k in (at.START_BODY, at.END_BODY)
    )
    excess = np.sqrt(2.0 * inner / (outer * (inner + outer)))[:, None] * along[:, -1] - v[:, -1]
    speed = np.sqrt(_dot(excess, excess)) + 1e-30
    ends[:, -1, : at.TURN] = excess * np.minimum(ends[:, -1, at.SPEEDS + 1] / speed, 1.0)[:, None]
    return trials
