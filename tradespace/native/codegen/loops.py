"""Fuses consecutive stages of a graph into loops over cells, and writes each as LLVM IR."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from tradespace.native.codegen import target
from tradespace.native.codegen.cache import ENTRY, Source, expect, symbol_of
from tradespace.native.codegen.compiler import signature
from tradespace.native.equations import PORTS, Function, Table
from tradespace.native.tracing.graph import Stage

# Equations are long chains of dependent operations; several vectors in flight hide their latency.
VECTORS_IN_FLIGHT = 2
# Fusion saves stores and drops unused outputs, but with more stages than this the registers run
# out.
_MAX_FUSED_STAGES = 5
# LLVM would otherwise call memset, bzero or __chkstk, which not every system's loader can find.
_SELF_CONTAINED = '"no-builtins" "probe-stack"="inline-asm"'
# This fills `target` from `source`, and repeats the last value if `source` is the shorter.
_COPY = f"""
define void @copy(ptr %target, i64 %written, ptr %source, i64 %read) noinline minsize optsize
{_SELF_CONTAINED} {{
entry:
  %last = sub i64 %read, 1
  br label %loop
loop:
  %i = phi i64 [0, %entry], [%next, %loop]
  %within = icmp slt i64 %i, %last
  %j = select i1 %within, i64 %i, i64 %last
  %from = getelementptr double, ptr %source, i64 %j
  %to = getelementptr double, ptr %target, i64 %i
  %value = load double, ptr %from
  store double %value, ptr %to
  %next = add i64 %i, 1
  %more = icmp slt i64 %next, %written
  br i1 %more, label %loop, label %exit
exit:
  ret void }}"""


def inputs_of(stages: Sequence[Stage]) -> tuple[str, ...]:
    """The names that these stages read but do not define, in order of first use."""
    defined = {name for stage in stages for name in stage.outputs}
    return tuple(dict.fromkeys(n for stage in stages for n in stage.inputs if n not in defined))


@dataclass(frozen=True)
class Loop:
    """Stages fused into one loop over cells, which loads `inputs` and stores only `outputs`."""

    stages: tuple[Stage, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    @property
    def vectorised(self) -> bool:
        """Whether the loop is SIMD. The first stage decides, as scalar stages are never fused."""
        return PORTS[self.stages[0].function].vectorised

    @property
    def tables(self) -> frozenset[str]:
        """The inputs whose slot holds a whole table rather than a block of cells."""
        return frozenset(
            name
            for stage in self.stages
            for name, kind in zip(stage.inputs, PORTS[stage.function].argument_kinds, strict=True)
            if kind is Table
        )

    def source(self) -> Source:
        """The IR of `void entry(slots, arguments, start, count)`.

        The array of operand k is at `slots[arguments[k]]`, with the inputs first and then the
        outputs. Values are numbered rather than named, so renamed copies of the same stages share
        their code.
        """
        functions = dict.fromkeys(stage.function for stage in self.stages)
        lines = [f"declare i32 @{symbol_of(f)}({', '.join(signature(f))})" for f in functions]
        width, interleave = (target.lanes(), VECTORS_IN_FLIGHT) if self.vectorised else (1, 1)
        lines += self._loop_function(width, interleave) + self._entry_function(width * interleave)
        return Source("\n".join(lines), tuple(functions))

    def _pointers(self, prefix: str) -> str:
        return ", ".join(
            f"ptr noalias %{prefix}{k}" for k in range(len(self.inputs + self.outputs))
        )

    def _loop_function(self, width: int, interleave: int) -> list[str]:
        """The IR of the function that loops over cells, in whole batches of `interleave` vectors.

        The count is rounded down to whole batches, and is at least one, so that LLVM compiles no
        scalar remainder loop.
        """
        value = {name: f"%x{k}" for k, name in enumerate(self.inputs)}
        cells = [k for k, name in enumerate(self.inputs) if name not in self.tables]
        body = [
            f"%cell{k} = getelementptr double, ptr %p{k}, i64 %i"
            for k in range(len(self.inputs + self.outputs))
        ]
        body += [f"%x{k} = load double, ptr %cell{k}" for k in cells]
        tables = {name: f"ptr %p{self.inputs.index(name)}" for name in self.tables}
        for index, stage in enumerate(self.stages):
            arguments = "".join(f", {tables.get(n, f'double {value[n]}')}" for n in stage.inputs)
            call = f"@{symbol_of(stage.function)}(ptr %result{index}, ptr %exception{arguments})"
            body.append(f"call i32 {call} alwaysinline")
            for k, name in enumerate(stage.outputs):
                value[name] = f"%y{index}.{k}"
                body.append(f"%at{index}.{k} = getelementptr double, ptr %result{index}, i64 {k}")
                body.append(f"{value[name]} = load double, ptr %at{index}.{k}")
        return [
            "declare i64 @llvm.umax.i64(i64, i64)",
            f"define void @batches({self._pointers('p')}, i64 %given) noinline",
            f'{_SELF_CONTAINED} "prefer-vector-width"="512" {{',
            "entry:",
            f"%whole = and i64 %given, -{width * interleave}",
            f"%count = call i64 @llvm.umax.i64(i64 %whole, i64 {width * interleave})",
            "%exception = alloca ptr",
            *(
                f"%result{k} = alloca [{len(s.outputs)} x double]"
                for k, s in enumerate(self.stages)
            ),
            "br label %loop",
            "loop:",
            "%i = phi i64 [0, %entry], [%next, %loop]",
            *body,
            *(
                f"store double {value[n]}, ptr %cell{k}"
                for k, n in enumerate(self.outputs, len(self.inputs))
            ),
            "%next = add nuw nsw i64 %i, 1",
            "%more = icmp ne i64 %next, %count",
            "br i1 %more, label %loop, label %exit, !llvm.loop !0",
            "exit:",
            "ret void }",
            "!0 = distinct !{!0, !1, !2}",
            f'!1 = !{{!"llvm.loop.vectorize.width", i32 {width}}}',
            f'!2 = !{{!"llvm.loop.interleave.count", i32 {interleave}}}',
        ]

    def _entry_function(self, batch: int) -> list[str]:
        """The IR of the entry point, which runs any number of cells as whole batches.

        A last batch overlaps the one before it. Fewer cells than one batch are copied to the stack,
        and padded there with copies of the last cell.
        """
        head, padding, unpadding = [], [], []
        for k, name in enumerate(self.inputs + self.outputs):
            start, back = ("0", "0") if name in self.tables else ("%start", "%back")
            head += [
                f"%argument{k} = getelementptr i64, ptr %arguments, i64 {k}",
                f"%index{k} = load i64, ptr %argument{k}",
                f"%slot{k} = getelementptr ptr, ptr %slots, i64 %index{k}",
                f"%block{k} = load ptr, ptr %slot{k}",
                f"%p{k} = getelementptr double, ptr %block{k}, i64 {start}",
                f"%last{k} = getelementptr double, ptr %p{k}, i64 {back}",
            ]
            if name in self.tables:
                head.append(f"%padded{k} = getelementptr double, ptr %p{k}, i64 0")
                continue
            head.append(f"%padded{k} = alloca [{batch} x double]")
            if k < len(self.inputs):
                padding.append(
                    f"call void @copy(ptr %padded{k}, i64 {batch}, ptr %p{k}, i64 %count)"
                )
            else:
                unpadding.append(
                    f"call void @copy(ptr %p{k}, i64 %count, ptr %padded{k}, i64 %count)"
                )
        return [
            _COPY,
            f"define void @{ENTRY}(ptr %slots, ptr %arguments, i64 %start, i64 %count)",
            f"{_SELF_CONTAINED} {{",
            f"%back = sub i64 %count, {batch}",
            *head,
            f"%few = icmp slt i64 {'%back, 0' if batch > 1 else '0, 0'}",
            "br i1 %few, label %pad, label %whole",
            "pad:",
            *padding,
            f"call void @batches({self._pointers('padded')}, i64 {batch})",
            *unpadding,
            "ret void",
            "whole:",
            f"call void @batches({self._pointers('p')}, i64 %count)",
            f"%rest = and i64 %count, {batch - 1}",
            "%done = icmp eq i64 %rest, 0",
            "br i1 %done, label %exit, label %overlap",
            "overlap:",
            f"call void @batches({self._pointers('last')}, i64 {batch})",
            "ret void",
            "exit:",
            "ret void }",
        ]


class ScalarLoop(Loop):
    """One stage in a scalar loop, whose code serves every call of that equation.

    For a few cells, this saves compiling a fused loop that may never be used again.
    """

    @property
    def vectorised(self) -> bool:
        return False

    def source(self) -> Source:
        return _scalar_source(self.stages[0].function, len(self.inputs), len(self.outputs))


@cache
def _scalar_source(function: Function, inputs: int, outputs: int) -> Source:
    names = tuple(map(str, range(inputs + outputs)))
    stage = Stage(function, names[:inputs], names[inputs:])
    return Loop.source(ScalarLoop((stage,), stage.inputs, stage.outputs))


def unfused(stages: Sequence[Stage]) -> list["Loop | Repeat"]:
    """One scalar loop for each stage, keeping the structure of iterations."""
    return [
        Repeat(s, tuple(unfused(s.iteration.body)))
        if s.iteration
        else ScalarLoop((s,), s.inputs, s.outputs)
        for s in stages
    ]


@dataclass(frozen=True)
class Repeat:
    """An iterating stage, with the loops that run its body."""

    stage: Stage
    body: tuple["Loop | Repeat", ...]

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.stage.inputs

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.stage.outputs


def fuse(stages: Sequence[Stage], outputs: Sequence[str]) -> list[Loop | Repeat]:
    """Group consecutive stages into loops. Each stores only `outputs` and what later loops read."""
    runs: list[list[Stage]] = []
    for stage in stages:
        if (
            runs
            and len(runs[-1]) < _MAX_FUSED_STAGES
            and _is_fusable(runs[-1][-1])
            and _is_fusable(stage)
        ):
            runs[-1].append(stage)
        else:
            runs.append([stage])
    fused: list[Loop | Repeat] = []
    needed = set(outputs)
    for run in reversed(runs):
        if iteration := run[0].iteration:
            fused.append(Repeat(run[0], tuple(fuse(iteration.body, iteration.following))))
        else:
            kept = tuple(name for stage in run for name in stage.outputs if name in needed)
            fused.append(Loop(tuple(run), inputs_of(run), kept))
        needed.update(fused[-1].inputs)
    return fused[::-1]


def _is_fusable(stage: Stage) -> bool:
    ports = None if stage.iteration else PORTS[stage.function]
    return bool(ports and ports.vectorised and not ports.alone)


def flattened_loops(fused: Sequence[Loop | Repeat]) -> list[Loop]:
    """A flat list of all the loops, including those inside iterations."""
    return [
        loop
        for item in fused
        for loop in ([item] if isinstance(item, Loop) else flattened_loops(item.body))
    ]


def procedure(function: Function) -> Source:
    """The IR of a C entry point for a function that takes integers and returns nothing."""
    arguments = ", ".join(f"{kind} %a{k}" for k, kind in enumerate(signature(function)[2:]))
    lines = [
        f"declare i32 @{symbol_of(function)}(ptr, ptr, {arguments})",
        f'define void @{ENTRY}({arguments}) {_SELF_CONTAINED} "prefer-vector-width"="512" {{',
        "%result = alloca ptr",
        "%exception = alloca ptr",
        f"call i32 @{symbol_of(function)}(ptr %result, ptr %exception, {arguments}) alwaysinline",
        "ret void }",
    ]
    return Source("\n".join(lines), (function,), is_procedure=True)


@dataclass(frozen=True)
class _Procedure:
    function: Function

    def source(self) -> Source:
        return procedure(self.function)


def expect_procedures(*functions: Function) -> None:
    """Name procedures that will soon be needed, so that they can be compiled in parallel."""
    expect(map(_Procedure, functions))
