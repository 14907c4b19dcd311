"""Fuses neighbouring stages into loops, and writes each as LLVM source for the vectoriser."""

from collections.abc import Sequence
from dataclasses import dataclass

from tradespace.native import target
from tradespace.native.cache import ENTRY, Source, symbol_of
from tradespace.native.equations import PORTS, Function
from tradespace.native.stages import Stage

# Equations are long chains of dependent operations; several vectors in flight hide their latency.
VECTORS_IN_FLIGHT = 4
# Fusing saves stores and drops unused outputs. Past this many stages it only slows the compiler.
_MOST_STAGES = 32


def inputs_of(stages: Sequence[Stage]) -> tuple[str, ...]:
    made = {name for stage in stages for name in stage.outputs}
    return tuple(dict.fromkeys(n for stage in stages for n in stage.inputs if n not in made))


@dataclass(frozen=True)
class Loop:
    stages: tuple[Stage, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    @property
    def vectorised(self) -> bool:
        return PORTS[self.stages[0].function].vectorised

    def source(self) -> Source:
        """void(slots, arguments, count). Column k is at slots[arguments[k]]: inputs, then outputs.

        Values are numbered, not named, so that renamed copies of the same stages share their code.
        """
        functions = {stage.function: len(stage.inputs) for stage in self.stages}
        lines = [
            f"declare i32 @{symbol_of(f)}(ptr, ptr{', double' * n})" for f, n in functions.items()
        ]
        width, copies = (target.lanes(), VECTORS_IN_FLIGHT) if self.vectorised else (1, 1)
        lines += [
            *self._block(),
            *self._entry(batch=width * copies),
            "!0 = distinct !{!0, !1, !2}",
            f'!1 = !{{!"llvm.loop.vectorize.width", i32 {width}}}',
            f'!2 = !{{!"llvm.loop.interleave.count", i32 {copies}}}',
        ]
        return Source("\n".join(lines), tuple(functions))

    def _pointers(self, prefix: str) -> str:
        return ", ".join(
            f"ptr noalias %{prefix}{k}" for k in range(len(self.inputs + self.outputs))
        )

    def _block(self) -> list[str]:
        value = {name: f"%x{k}" for k, name in enumerate(self.inputs)}
        body = [
            f"%cell{k} = getelementptr double, ptr %p{k}, i64 %i"
            for k in range(len(self.inputs + self.outputs))
        ]
        body += [f"%x{k} = load double, ptr %cell{k}" for k in range(len(self.inputs))]
        for index, stage in enumerate(self.stages):
            arguments = "".join(f", double {value[name]}" for name in stage.inputs)
            call = f"@{symbol_of(stage.function)}(ptr %result{index}, ptr %exception{arguments})"
            body.append(f"call i32 {call} alwaysinline")
            for k, name in enumerate(stage.outputs):
                value[name] = f"%y{index}.{k}"
                body.append(f"%at{index}.{k} = getelementptr double, ptr %result{index}, i64 {k}")
                body.append(f"{value[name]} = load double, ptr %at{index}.{k}")
        return [
            f"define void @block({self._pointers('p')}, i64 %count) noinline",
            '"prefer-vector-width"="512" {',
            "entry:",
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
            "%more = icmp slt i64 %next, %count",
            "br i1 %more, label %loop, label %exit, !llvm.loop !0",
            "exit:",
            "ret void }",
        ]

    def _entry(self, batch: int) -> list[str]:
        """Cells left over from whole batches are done as one more batch, overlapping the last."""
        lines = [
            f"define void @{ENTRY}(ptr %slots, ptr %arguments, i64 %count) {{",
            f"%back = sub i64 %count, {batch}",
        ]
        for k in range(len(self.inputs + self.outputs)):
            lines += [
                f"%argument{k} = getelementptr i64, ptr %arguments, i64 {k}",
                f"%index{k} = load i64, ptr %argument{k}",
                f"%slot{k} = getelementptr ptr, ptr %slots, i64 %index{k}",
                f"%p{k} = load ptr, ptr %slot{k}",
                f"%q{k} = getelementptr double, ptr %p{k}, i64 %back",
            ]
        return [
            *lines,
            f"%whole = and i64 %count, -{batch}",
            "%short = icmp eq i64 %whole, 0",
            "%first = select i1 %short, i64 %count, i64 %whole",
            f"call void @block({self._pointers('p')}, i64 %first)",
            "%done = icmp eq i64 %first, %count",
            "br i1 %done, label %exit, label %tail",
            "tail:",
            f"call void @block({self._pointers('q')}, i64 {batch})",
            "br label %exit",
            "exit:",
            "ret void }",
        ]


def fuse(stages: Sequence[Stage], outputs: Sequence[str]) -> list[Loop]:
    runs: list[list[Stage]] = []
    for stage in stages:
        if runs and len(runs[-1]) < _MOST_STAGES and _joins(runs[-1], stage):
            runs[-1].append(stage)
        else:
            runs.append([stage])
    fused, needed = [], set(outputs)
    for run in reversed(runs):
        kept = tuple(name for stage in run for name in stage.outputs if name in needed)
        fused.append(Loop(tuple(run), inputs_of(run), kept))
        needed.update(fused[-1].inputs)
    return fused[::-1]


def _joins(run: Sequence[Stage], stage: Stage) -> bool:
    return all(
        PORTS[member.function].vectorised and not member.alone for member in (run[-1], stage)
    )


def procedure(function: Function) -> Source:
    """A C entry point for a function that takes integers and returns nothing."""
    arguments = ", ".join(f"i64 %a{k}" for k in range(function.__code__.co_argcount))
    lines = [
        f"declare i32 @{symbol_of(function)}(ptr, ptr, {arguments})",
        f"define void @{ENTRY}({arguments}) {{",
        "%result = alloca ptr",
        "%exception = alloca ptr",
        f"call i32 @{symbol_of(function)}(ptr %result, ptr %exception, {arguments}) alwaysinline",
        "ret void }",
    ]
    return Source("\n".join(lines), (function,))
