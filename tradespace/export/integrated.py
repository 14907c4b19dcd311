"""Gives one cell of a transfer as a numerically integrated trajectory.

A cell that was computed on patched conics is converged from those.
"""

import json
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr

from tradespace.analysis.advice import fix_for
from tradespace.analysis.cell import NEEDS_STUDY, Cell
from tradespace.bodies.constants import BODIES, planet_of
from tradespace.bodies.epochs import to_date, to_dates
from tradespace.bodies.spheres import soi_radius
from tradespace.dynamics import events
from tradespace.dynamics.gravity import EARTH, MOON, NAMES, SUN, check_dates
from tradespace.dynamics.propagation import Arc, Propagated, propagate
from tradespace.errors import StudyError, note
from tradespace.export.flight import Flight, require_path
from tradespace.models.transfer import integrated_checks
from tradespace.study.recorded import constraints_in, encoded
from tradespace.study.study import attributes
from tradespace.trajectories.legs import Node, SolvedLeg
from tradespace.trajectories.shooting.solver import SAME_DESIGN_DV
from tradespace.trajectories.trajectory import Trajectory

_SECOND = np.timedelta64(1_000_000, "us")
_FAILURES = ("declination_above_inclination", "impact", "not_converged")
_ADDED = ("date_shift", "correction_dv")
_INCLINED_TOO_LITTLE = (
    "An integrated path's first and last burns are tangential, so `inclination` must reach the "
    "cell's dla, and `arrival_inclination` its arrival_declination. Raise that one, or choose "
    "another cell."
)


def ends_without_burn(cell: Cell) -> dict[int, str]:
    """The ends (0 or −1) at a planet whose mode counts v∞ as the Δv, each with that mode's text.

    No burn on an integrated path corresponds to such a Δv.
    """
    modes = {0: ("departure_mode", "v_inf"), -1: ("arrival_mode", "rendezvous")}
    return {
        end: f"{name}: {mode}"
        for end, (name, mode) in modes.items()
        if cell.inputs.get(name) == mode and planet_of(cell.visited[end]) in BODIES
    }


def integrated_trajectory(cell: Cell) -> Trajectory:
    """The cell's integrated trajectory. Raises a StudyError if none can be found."""
    require_path(cell)
    if not cell.visited:
        raise StudyError(
            f"a {cell.model.name} has no target to aim at, and stays a conic. Leave out dynamics."
        )
    if not cell.has_targets:
        raise StudyError(NEEDS_STUDY)
    inputs = encoded(cell.model, cell.setting, cell.inputs)
    setting = cell.model.complete_setting(cell.setting, inputs)
    integrated_checks.check_bodies(setting, cell.targets.values())
    if not cell.model.route:
        integrated_checks.check_burns(inputs)
    origin, target = (cell.targets[cell.visited[end]].body for end in (0, -1))
    integrated_checks.note_oblate_ends([origin], [target], inputs)
    for visit in setting.visits:
        check_dates(setting.ephemeris, visit.dates)
    if cell.integrated:
        values, trajectory = cell.values, cell.trajectory
    else:
        values, converged = cell.recompute_with(dynamics="integrated")
        assert converged is not None
        trajectory = converged
    for status in (status for status in _FAILURES if values.get(status)):
        fix = _INCLINED_TOO_LITTLE if status == _FAILURES[0] else fix_for(status)
        raise StudyError(f"once it is integrated, this cell is {status}. {fix}")
    if not cell.integrated:
        _note_changes(cell, values)
    return trajectory


def with_integrated_dynamics(cell: Cell) -> Cell:
    """The cell with `dynamics: integrated` among its inputs, and so with stale stored outputs."""
    record = cell.record | {"inputs": cell.record["inputs"] | {"dynamics": "integrated"}}
    return Cell(cell.data.assign_attrs(study=json.dumps(record)), cell.study)


def as_integrated(cell: Cell) -> Cell:
    """The cell that its study would have given with `dynamics: integrated`.

    It holds the stored outputs that an integrated path has too, its corrections and its flybys'
    shifts in date. Raises a StudyError if there is no such path.
    """
    integrated_trajectory(solved := with_integrated_dynamics(cell))
    data, outputs = solved.data, solved.recomputed_outputs()
    stale = [n for n in data.data_vars if n not in cell.labels and n in cell.model.quantities]
    stale += [name for name in cell.additions.quantities if name in data]
    data = data.assign({n: data[n].copy(data=outputs[n]) for n in stale if n in outputs})
    data = data.drop_vars(
        [name for name in (*stale, "feasible") if name not in outputs], errors="ignore"
    )
    added = (name for name in outputs if name.startswith(_ADDED))
    data = data.assign({n: ((), outputs[n], attributes(cell.model.quantities[n])) for n in added})
    statuses = list(dict.fromkeys(("ok", *_failures(solved))))[:2]
    status = xr.Variable((), len(statuses) - 1, {"flag_meanings": " ".join(statuses)})
    return Cell(data.assign(status=status), cell.study)


def _failures(cell: Cell) -> Iterator[str]:
    """Yield each status that a cell's recomputed values would raise."""
    yield from (name for name in cell.model.statuses if cell.values.get(name))
    for limit in constraints_in(cell.record, cell.model.quantities | cell.additions.quantities):
        if limit.name not in cell.values:
            note(
                f"An integrated path has no {limit.name}, so that constraint is not checked on it."
            )
        elif not limit.allowed[0] <= cell.values[limit.name] <= limit.allowed[1]:
            yield f"violates_{limit.name}"


def _note_changes(cell: Cell, values: dict[str, float]) -> None:
    """Note how the integrated path differs from the conics that the result holds."""
    if values.get("above_max_c3"):
        note(f"Once it is integrated, this cell's C3 is {values['c3']:.4f}, which is above max_c3.")
    if any("thrust" in name for name in cell.inputs):
        note("An integrated path's burns are impulses, so its Δv has no gravity loss.")
    if without_burn := ends_without_burn(cell):
        note(
            "An integrated path ends near its bodies, and makes no burn for "
            f"{' or '.join(without_burn.values())}. Its total leaves that out."
        )
    ends = [("departure_dv", "arrival_dv")[end] for end in without_burn]
    path, conic = (
        outputs["total_dv"] - sum(outputs[n] for n in ends) for outputs in (values, cell.values)
    )
    if (cell.setting.legs or cell.allows_deep_space_burns) and abs(
        extra := path - conic
    ) > SAME_DESIGN_DV:
        note(
            f"The integrated path costs {abs(extra):.3f} km/s {'more' if extra > 0.0 else 'less'} "
            "than its conics, so the result's Δv and masses do not apply. Use its events."
        )


class IntegratedLeg:
    """A leg of an integrated trajectory, numbered from 1, which can give its state at any date.

    The leg is a chain of coasts, each propagated from its own node. `match_dates` are the dates at
    which one coast gives way to the next.
    """

    def __init__(self, trajectory: Trajectory, number: int) -> None:
        leg: SolvedLeg = trajectory.legs[number - 1]
        assert leg.path is not None and trajectory.system is not None
        self.number, self.path, self._leg = number, leg.path, leg
        self._gravity, self._oblate = trajectory.system.gravity, trajectory.oblate
        self.start, self.end = to_dates(np.array([leg.start_date, leg.end_date]))
        early = [(burn.seconds, Node(SUN, burn.r, burn.v)) for burn in leg.burns[:-1]]
        last = (self.end - self.start) / _SECOND, leg.path.last
        self._nodes = [(0.0, leg.path.first), *early, last]
        self.match_dates = [self._date(time) for time in (*(t for t, _ in early), leg.path.meeting)]
        burns = (*leg.burns, *filter(None, [leg.path.correction]))
        self.burns = {self._date(burn.seconds): float(burn.dv) for burn in burns if burn.made}
        ends = leg.path.first.centre, leg.path.last.centre
        self.centre = EARTH if MOON in ends or trajectory.is_geocentric else SUN

    def _date(self, seconds: float) -> np.datetime64:
        return to_date(self._leg.start_date + seconds)

    def _propagated(
        self, coast: int, seconds: np.ndarray | float, centre: int, *stops: events.Event
    ) -> Propagated:
        time, node = self._nodes[coast]
        arc = Arc(
            self._leg.start_date, time, seconds, node.centre, centre, *node[1:], 1.0, self._oblate
        )
        return propagate(self._gravity, arc, events=stops)

    def states(self, centre: int, date: np.datetime64, seconds: np.ndarray) -> np.ndarray:
        """The states about `centre` at these seconds after a date, with shape (..., 6).

        A burn on `date` itself has been made. A state at any later burn is that just before it.
        """
        dates = date + np.rint(np.asarray(seconds) * 1e6).astype("timedelta64[us]")
        coasts = sum((dates > match_date) | (date >= match_date) for match_date in self.match_dates)
        states, offsets = (
            np.empty((*np.shape(dates), 6)),
            np.asarray((dates - self.start) / _SECOND),
        )
        for coast in np.unique(coasts):
            in_coast = coasts == coast
            states[in_coast] = self._propagated(coast, offsets[in_coast], centre).state
        return states

    def jumps(self) -> Iterator[float]:
        """The position defect between the two coasts at each match date, in km."""
        for coast, match_date in enumerate(self.match_dates):
            seconds = (match_date - self.start) / _SECOND
            before, after = (self._propagated(k, seconds, self.centre) for k in (coast, coast + 1))
            yield float(np.linalg.norm((after.state - before.state)[:3]))

    def _crossing(self, end: int) -> np.datetime64:
        """The date at which the path crosses the sphere of influence at its start (0) or end (−1).

        It is rounded away from that end, to a whole number of seconds from it.
        """
        (time, node), date, match_date = (
            self._nodes[end],
            (self.start, self.end)[end],
            self.match_dates[end],
        )
        body = int(node.centre)
        sphere = soi_radius(BODIES[NAMES[body]])
        if body == self.centre or np.linalg.norm(node.r) > sphere:
            return date
        leaves = events.distance(body, sphere, events.RISING)
        propagated = self._propagated(end, (match_date - self.start) / _SECOND, body, leaves)
        elapsed = int(np.copysign(np.ceil(abs(propagated.time - time)), propagated.time - time))
        return match_date if propagated.event < 0 else date + elapsed * _SECOND

    def flights(self, name: str, near_bodies: bool) -> Iterator[Flight]:
        """Split the leg into flights that each have one centre and no burn within them.

        With `near_bodies`, the parts inside the end bodies' spheres of influence are about those
        bodies.
        """
        soi_exit, soi_entry = (
            map(self._crossing, (0, -1)) if near_bodies else (self.start, self.end)
        )
        for first, last in pairwise(
            sorted({self.start, soi_exit, *self.burns, soi_entry, self.end})
        ):
            near = (
                self.path.first
                if last <= soi_exit
                else self.path.last
                if first >= soi_entry
                else None
            )
            centre = int(near.centre) if near else self.centre
            states = partial(self.states, centre, first)
            r, v = states(np.array(0.0)).reshape(2, 3)
            state_fields = NAMES[centre], float(self._gravity.mu[centre]), "ICRF", first, r, v, (1,)
            burn = self.burns.get(first, 0.0)
            yield Flight(
                name, *state_fields, last - first, leg=self.number, burn=burn, integrated=states
            )


def legs_of(trajectory: Trajectory) -> list[IntegratedLeg]:
    return [IntegratedLeg(trajectory, k + 1) for k in range(len(trajectory.legs))]


def integrated_flights(cell: Cell, trajectory: Trajectory, near_bodies: bool) -> list[Flight]:
    name = cell.model.name if cell.model.route else " to ".join(cell.visited)
    return [flight for leg in legs_of(trajectory) for flight in leg.flights(name, near_bodies)]
