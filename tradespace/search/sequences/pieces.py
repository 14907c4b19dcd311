"""Cuts the pieces of any tour out of the computation graphs of a few short explicit tours.

The pieces are a Lambert arc, a launch, a flyby and an arrival. Each has the terms and the checks
that the study's sums and constraints assign to that part of a tour. Bodies are inputs, given by
their indices, so one piece serves them all. A launch, a flyby or an arrival includes a run of
resonant returns, and has one version for each length of run.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from tradespace.models.sequences import LAMBERT, RESONANT, Kind
from tradespace.native.runtime.schedule import Arrays, Axes, Schedule
from tradespace.native.tracing.graph import Graph
from tradespace.native.tracing.recorder import source_of
from tradespace.search.costs.chain import Chain, Part, without
from tradespace.search.costs.coordinates import Coordinates
from tradespace.search.costs.parts import contribution, passes
from tradespace.search.sequences.explicit import explicit_study
from tradespace.study.study import Objective, Study
from tradespace.trajectories.trajectory import Trajectory

ROWS, COLUMNS, LAYERS = (frozenset([axis]) for axis in range(3))
_LONG_RUN = 4  # Runs of this many returns or more are too rare to be worth compiling for.


def sources(values: Iterable[float]) -> list[str]:
    """The names that some traced values have in their graph."""
    return list(map(source_of, values))


class Template(NamedTuple):
    """A short explicit tour, with so many resonant `returns`, from which pieces are cut."""

    chain: Chain
    graph: Graph
    trajectory: Trajectory
    returns: int

    def schedule(self, varying: Mapping[str, Axes], wanted: Collection[str]) -> Schedule:
        """Schedule the `wanted` values. Each `varying` value is an input, even if computable."""
        graph = without(self.graph, varying).exposing(wanted)
        schedule = Schedule(
            graph, varying, dict.fromkeys(sorted(wanted), np.float64)
        ).caching_scalars()
        return schedule.plain() if self.returns >= _LONG_RUN else schedule


class Piece(NamedTuple):
    """A part of a template, and the schedule that evaluates its terms and checks."""

    template: Template
    part: Part
    schedule: Schedule

    def values(self, given: Arrays, shape: Sequence[int]) -> tuple[np.ndarray, Arrays]:
        """Return a mask of the cells that pass the piece's checks, and the piece's values."""
        values = self.schedule.evaluate(given, shape, 1)
        return passes(self.part.checks, values, shape), values

    def sums(self, values: Arrays, size: int) -> np.ndarray:
        """The piece's contribution to each sum, with shape (sums, size)."""
        return np.array(
            [contribution(s, self.part, values, size) for s in self.template.chain.sums]
        )


def _input_names(keys: Iterable[str], legs: Iterable[int]) -> list[str]:
    return [f"{key}_{k}" for k in legs for key in keys]


class Pieces:
    """Builds and caches the pieces of a study. `returns` is always the length of a run.

    `chain` is that of a tour of three Lambert legs, and defines the sums for every piece.
    """

    def __init__(self, study: Study, objectives: Sequence[Objective]) -> None:
        self._study = study
        three = explicit_study(study, [LAMBERT] * 3)
        self.chain = Chain(three, objectives)
        self.coordinates = Coordinates(self.chain)
        self._template: Callable[[tuple[Kind, ...]], Template] = cache(self._make_template)
        for name in (
            "arcs",
            "excesses",
            "launch",
            "first_turn",
            "approach",
            "flyby_sides",
            "arrival",
        ):
            setattr(self, name, cache(getattr(self, name)))

    def _make_template(self, kinds: tuple[Kind, ...]) -> Template:
        study = replace(explicit_study(self._study, kinds), constraints=tuple(self.chain.checked))
        goals = [each.goal for each in self.chain.sums]
        chain, graph = Chain(study, goals, whole=self.chain), study.graph
        assert graph.trajectory is not None
        return Template(chain, graph, graph.trajectory, kinds.count(RESONANT))

    def arcs(self) -> Piece:
        """The Lambert arc, as leg 2, over a grid of start dates, solutions and flight times."""
        template = self._template((LAMBERT,) * 3)
        leg, part = template.trajectory.legs[1], template.chain.stages[1].part
        varying = {source_of(leg.start_date): ROWS, "time_of_flight_2": LAYERS}
        varying |= {"revolutions_2": COLUMNS, "branch_2": COLUMNS}
        ends = sources((*leg.leaving.excess, leg.leaving.energy.v_inf, leg.arriving.energy.v_inf))
        wanted = {*ends, source_of(leg.end_date), *(check.source for check in part.checks)}
        return Piece(template, part, template.schedule(varying, wanted))

    def excesses(self) -> tuple[Schedule, str, list[str]]:
        """The schedule of the excess velocities at both ends of a flat list of Lambert arcs.

        Also returns the name of the start date, and the names of the six components.
        """
        template = self._template((LAMBERT,) * 3)
        leg = template.trajectory.legs[1]
        start, *ends = sources((leg.start_date, *leg.leaving.excess, *leg.arriving.excess))
        varying = dict.fromkeys((start, *_input_names(LAMBERT[1:], [2])), ROWS)
        return template.schedule(varying, ends), start, ends

    def _launch_template(self, returns: int) -> Template:
        return self._template((*[RESONANT] * returns, LAMBERT, LAMBERT))

    def launch(self, returns: int) -> Piece:
        """The launch: everything from the departure to the end of the first Lambert leg."""
        template, part = self._launch_template(returns), Part()
        parts = [stage.part for stage in template.chain.stages[:-1]]
        for each in (*parts, *(joint.part for joint in template.chain.joints[:-1])):
            part.terms |= each.terms
            part.checks += each.checks
        names = [
            *_input_names(RESONANT, range(1, returns + 1)),
            *_input_names(LAMBERT[1:], [returns + 1]),
        ]
        return self._piece(template, part, ["departure", *names])

    def _piece(self, template: Template, part: Part, varying: Iterable[str]) -> Piece:
        wanted = {*part.terms, *(check.source for check in part.checks)}
        return Piece(template, part, template.schedule(dict.fromkeys(varying, ROWS), wanted))

    def first_turn(self, returns: int) -> tuple[Schedule, list[str], str]:
        """The schedule of the clearance of the first flyby in a run that follows the launch.

        Its rows are choices of the first resonance, and its columns are excess velocities that
        leave the run's last flyby. Earlier legs would not change the clearance, so a run can be
        built backwards. Also returns the names of that velocity and of the clearance.
        """
        template = self._launch_template(returns)
        leaving = sources(template.trajectory.legs[returns].leaving.excess)
        names = ("departure", *leaving, *_input_names(RESONANT, range(2, returns + 1)))
        varying = dict.fromkeys(names, COLUMNS) | {"resonance_1": ROWS}
        clearance = source_of(template.trajectory.flybys[0].clearance)
        return template.schedule(varying, [clearance]), leaving, clearance

    def flyby_template(self, returns: int) -> Template:
        """The template of a flyby after a run.

        Its first leg stands for the arriving arc, and is given a flight time of zero.
        """
        return self._template((LAMBERT, *[RESONANT] * returns, LAMBERT))

    def _arriving_names(self, returns: int) -> list[str]:
        """The names of a flyby template's inputs: the date, the excess velocity and the run."""
        arriving = sources(self.flyby_template(returns).trajectory.legs[0].arriving.excess)
        return ["departure", *arriving, *_input_names(RESONANT, range(2, returns + 2))]

    def approach(self, returns: int) -> tuple[Schedule, list[str], list[str]]:
        """The schedule of the values that bound a run's last flyby.

        Its rows are choices of the last resonance, and its columns are arriving arcs. Also returns
        the names of its inputs and of its outputs.
        """
        template, names = self.flyby_template(returns), self._arriving_names(returns)
        varying = dict.fromkeys(names, COLUMNS) | ({names[-1]: ROWS} if returns else {})
        incoming = template.chain.stages[0].incoming
        return template.schedule(varying, incoming), names, incoming

    def flyby_sides(self, returns: int) -> tuple[Schedule, Schedule, list[str]]:
        """The schedules of what a flyby's joint reads from the arriving and the leaving arcs.

        Also returns the names of a leaving arc's date and excess velocity.
        """
        template = self.flyby_template(returns)
        joint, leg = template.chain.joints[0], template.trajectory.legs[-1]
        leaving = sources((leg.start_date, *leg.leaving.excess))
        before = template.schedule(dict.fromkeys(self._arriving_names(returns), ROWS), joint.before)
        return before, template.schedule(dict.fromkeys(leaving, ROWS), joint.after), leaving

    def arrival(self, returns: int) -> Piece:
        """The arrival: everything from the start of the last Lambert leg, which is leg 2."""
        template = self._template((LAMBERT, LAMBERT, *[RESONANT] * returns))
        names = [*_input_names(LAMBERT[1:], [2]), *_input_names(RESONANT, range(3, returns + 3))]
        start = source_of(template.trajectory.legs[1].start_date)
        return self._piece(template, template.chain.stages[1].part, [start, *names])
