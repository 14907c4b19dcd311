"""Portability: loops for other machines need no external symbols; writes survive Windows locks."""

import functools
import re
from pathlib import Path

import llvmlite.binding as llvm
import pytest
from support import CONFIGS

from tradespace import kernels
from tradespace.dynamics import events, forces, integrator, variational
from tradespace.engine.optimise.ellipsoid_cuts import advance, cut
from tradespace.engine.pareto.dominance import sieve
from tradespace.jobs.prepare import prepare
from tradespace.native.codegen import cache, target
from tradespace.native.codegen.loops import flattened_loops, fuse, procedure
from tradespace.native.runtime import driver, ufunc_loop
from tradespace.native.runtime.repeat import repeat
from tradespace.navigation.sampler_loops import simulate
from tradespace.numerics.sqp_step import iterate
from tradespace.plugins import loading
from tradespace.search.labelling.labels import insert_labels
from tradespace.search.labelling.pairs import sweep
from tradespace.study.syntax.document import read_study
from tradespace.trajectories.corrector.newton import correct
from tradespace.trajectories.corrector.transfers import solve_cells

PROCEDURES = (
    driver.drive,
    ufunc_loop.run,
    sieve,
    repeat,
    sweep,
    insert_labels,
    cut,
    advance,
    iterate,
)
PROCEDURES += integrator.integrate, variational.advance, forces.add_forces, events.locate
PROCEDURES += forces.tangential_thrust(1, 1, 0).procedure, events.periapsis(0).procedure
PROCEDURES += correct, solve_cells, simulate
MACHINES = {
    "Apple silicon": ("arm64-apple-darwin23.0.0", "apple-m1", "+neon,+fp-armv8"),
    "Windows, AVX2": ("x86_64-pc-windows-msvc", "haswell", "+avx,+avx2,+fma"),
    "Windows, AVX-512": ("x86_64-pc-windows-msvc", "znver4", "+avx,+avx2,+fma,+avx512f"),
}


@functools.cache
def loops_of_every_equation():
    """A few loops, chosen greedily, that cover every equation of the examples and kernels."""
    loops = []
    loading.load(CONFIGS / "sizing.py")
    for path in sorted(CONFIGS.glob("*.yaml")):
        plan = prepare(read_study(path, ["plots=null"]))
        for schedule in filter(None, (plan.schedule, plan.reduction and plan.reduction.schedule)):
            groups = (group for group in schedule.groups if group.stages[0].compiled)
            loops += [loop for group in groups for loop in fuse(group.stages, tuple(group.exports))]
    for name in kernels.__all__[1:]:
        graph = getattr(kernels, name)._traced.graph
        loops += fuse(graph.needed_for(graph.sources), tuple(graph.sources.values()))
    equations_of = {
        loop.source(): {s.function for s in loop.stages} for loop in flattened_loops(loops)
    }
    chosen, seen = [], set()
    while unseen := [source for source in equations_of if equations_of[source] - seen]:
        chosen.append(
            max(
                unseen,
                key=lambda source: len(equations_of[source] - seen) / len(equations_of[source]),
            )
        )
        seen |= equations_of[chosen[-1]]
    return chosen


@pytest.mark.platforms
@pytest.mark.parametrize("machine", MACHINES)
def test_no_compiled_loop_calls_an_external_symbol(machine, monkeypatch):
    llvm.initialize_all_targets(), llvm.initialize_all_asmprinters()
    triple, *cpu = MACHINES[machine]
    try:
        llvm.Target.from_triple(triple)
    except RuntimeError:
        pytest.skip(f"this llvmlite cannot emit code for {triple}")
    sources = [*map(procedure, PROCEDURES), *loops_of_every_equation()]
    for source in sources:
        for function in source.functions:
            cache.bitcode_of(function)  # Numba's own output, made while the target is still ours
    monkeypatch.setattr(target, "triple", lambda: triple)
    monkeypatch.setattr(target, "cpu", lambda: tuple(cpu))
    for source in sources:
        assembly = cache.assembly(source)
        defined = set(re.findall(r'^"?([\w.$@]+)"?:', assembly, re.MULTILINE))
        called = re.findall(r"^\s+(?:bl?|callq?|jmp)\s+([A-Za-z_][\w.$]*)", assembly, re.MULTILINE)
        called += re.findall(r"movabsq\s+\$([A-Za-z_][\w.$@]*)", assembly)
        called += re.findall(r"([A-Za-z_][\w.$]*)@GOTPAGE\b", assembly)
        assert set(called) <= defined, [function.__name__ for function in source.functions]
        assert cache.ENTRY in assembly


def test_a_file_that_windows_has_open_is_replaced_once_it_is_closed(monkeypatch):
    from tradespace.store import files

    refusals, replace = [PermissionError(13, "in use")] * 2, Path.replace

    def as_on_windows(draft, path):
        if refusals:
            raise refusals.pop()
        return replace(draft, path)

    Path("part").write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    files.write(Path("part"), b"new")
    refusals += [PermissionError(13, "in use")] * 99
    files.write(Path("part"), b"new")  # Another writer has stored the same bytes.
    assert [path.read_bytes() for path in Path().iterdir()] == [b"new"]
