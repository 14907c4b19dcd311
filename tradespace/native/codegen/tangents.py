"""Forward-mode automatic differentiation of an equation's LLVM code.

Each instruction that depends on an active argument is followed by the instructions for its tangent
(Griewank and Walther, Evaluating Derivatives, 2008, chapter 3). Working on the compiled code spares
Numba a second pass, which is most of the cost of compiling.

A value that passes through an integer, or that is rounded by adding 2⁵² or more, is piecewise
constant and has no tangent. An instruction with no rule here raises an error.
"""

import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any, get_args

import llvmlite.binding as llvm

from tradespace.errors import RunError
from tradespace.native.codegen import target
from tradespace.native.codegen.compiler import signature
from tradespace.native.equations import PORTS, Tangent

_NAME = r'%(?:"[^"]*"|[-\w$.]+)'
_FLAGS = r"(?:(?:nnan|ninf|nsz|arcp|contract|afn|reassoc|fast|noundef|nofpclass\([^)]*\)) )*"
_INSTRUCTION = rf"\s*({_NAME}) = (?:tail )?(\w+) {_FLAGS}(.*?)(?:, !.*| #\d+.*)?"
_OUTPUT = r"\s*(?:tail )?call void @output\((.*)\).*"
_ARITHMETIC = ("fadd", "fsub", "fmul", "fdiv", "fneg")
# These instructions only move values, so the same instruction moves their tangents.
_MOVES = (
    *("select", "freeze", "shufflevector"),
    *("insertelement", "extractelement", "insertvalue", "extractvalue"),
)
_DISCRETE = ("fcmp", "fptosi", "fptoui", "bitcast", "is")  # `is` is llvm.is.fpclass
_ZERO = "zeroinitializer"


def bitcode(tangent: Tangent, symbol: str, primal: bytes, primal_symbol: str) -> bytes:
    """A module that defines `symbol`, from the `primal` bitcode of the equation."""
    lines = _inlined_primal(tangent, symbol, primal, primal_symbol)
    arguments = [k for k, active in enumerate(tangent.active) if active]
    seeds = {f"%a{k}": f"%d{position}" for position, k in enumerate(arguments)}
    module = llvm.parse_assembly("\n".join(_differentiated(lines, _tangent_names(lines, seeds))))
    module.verify()
    return module.as_bitcode()


def _inlined_primal(tangent: Tangent, symbol: str, primal: bytes, primal_symbol: str) -> list[str]:
    """The equation's IR, with all values in registers and each result passed to `@output`."""
    kinds, ports = signature(tangent.function), PORTS[tangent.function]
    arguments = [f"{kind} %a{k}" for k, kind in enumerate(kinds[2:])]
    tangents = [f"double %d{k}" for k in range(sum(tangent.active))]
    results = sum(len(get_args(kind)) or 1 for _, kind in ports.results)
    lines = [
        f"declare i32 @{primal_symbol}({', '.join(kinds)})",
        "declare void @output(ptr, i64, double)",
        f"define i32 @{symbol}(ptr %result, ptr %error, {', '.join(arguments + tangents)}) {{",
        f"%values = alloca [{results} x double]",
        f"call i32 @{primal_symbol}(ptr %values, ptr %error, {', '.join(arguments)}) alwaysinline",
    ]
    for k in range(results):
        lines.append(f"%at{k} = getelementptr double, ptr %values, i64 {k}")
        lines.append(f"%y{k} = load double, ptr %at{k}")
    lines += [f"call void @output(ptr %result, i64 {k}, double %y{k})" for k in range(results)]
    module = llvm.parse_assembly("\n".join([*lines, "ret i32 0 }"]))
    library = llvm.parse_bitcode(primal)
    module.triple, module.data_layout = library.triple, library.data_layout
    module.link_in(library)
    return str(target.simplified(module, symbol)).splitlines()


def _split(text: str, separator: str) -> list[str]:
    """Split text at each separator that is outside all brackets and quotes."""
    parts, depth = [""], 0
    for token in re.findall(r'"[^"]*"|.', text):
        depth += (token in "([{<") - (token in ")]}>")
        if token == separator and not depth:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def _type_and_value(operand: str) -> tuple[str, str]:
    """Split an operand into its type and its value."""
    kind, *rest = _split(operand, " ")
    return kind, re.sub(f"^{_FLAGS}", "", " ".join(rest))


def _parsed(line: str) -> tuple[str, str, str, list[str]] | None:
    """An instruction's result, operation, type and operands, or None for any other line.

    For a call to an LLVM intrinsic, the operation is the intrinsic's name.
    """
    if not (match := re.fullmatch(_INSTRUCTION, line)):
        return None
    result, operation, rest = match.groups()
    if operation in (*_ARITHMETIC, "phi"):
        kind, operands = _type_and_value(rest)
        return result, operation, kind, _split(operands, ",")
    if operation == "call" and (call := re.fullmatch(r"(.*) @llvm\.(\w+)[\w.]*\((.*)\)", rest)):
        return (
            result,
            call[2],
            call[1],
            [_type_and_value(argument)[1] for argument in _split(call[3], ",")],
        )
    return result, operation, "", _split(rest, ",")


def _rounds_to_integer(operation: str, operands: Sequence[str]) -> bool:
    """Whether an instruction adds a constant in [2⁵², 2⁵³), which rounds the sum to an integer."""
    addends = {"fadd": operands, "fma": operands[2:], "fmuladd": operands[2:]}.get(operation, ())
    for addend in (operand for operand in addends if re.match(r"f?[-0-9]", operand)):
        digits = addend.partition("0x")[2]
        value = struct.unpack(">d", bytes.fromhex(digits.zfill(16)))[0] if digits else float(addend)
        if 2.0**52 <= value < 2.0**53:
            return True
    return False


def _tangent_names(lines: Sequence[str], seeds: Mapping[str, str]) -> dict[str, str]:
    """Activity analysis: name a tangent for each value that varies smoothly with the seeds."""
    reads = {}
    for result, operation, _, operands in filter(None, map(_parsed, lines)):
        if operation not in _DISCRETE and not _rounds_to_integer(operation, operands):
            used = operands[:1] if operation == "copysign" else operands
            reads[result] = re.findall(_NAME, " ".join(used))
    names, known = dict(seeds), 0
    # A loop can read a value that is defined on a later line, so repeat to a fixed point.
    while known < (known := len(names)):
        for result, used in reads.items():
            if result not in names and not names.keys().isdisjoint(used):
                names[result] = f"%tangent.{len(names)}"
    return names


def _differentiated(lines: Sequence[str], names: Mapping[str, str]) -> Iterator[str]:
    """The IR with tangent instructions added, and with each result's tangent stored as output."""
    numbers = count()
    for line in lines:
        if output := re.fullmatch(_OUTPUT, line):
            pointer, index, value = (
                _type_and_value(argument)[1] for argument in _split(output[1], ",")
            )
            slot = f"%place.{next(numbers)}"
            yield f"{slot} = getelementptr double, ptr {pointer}, i64 {index}"
            yield f"store double {names.get(value, _ZERO)}, ptr {slot}"
            continue
        yield line
        if (instruction := _parsed(line)) and instruction[0] in names:
            yield from _tangent_code(*instruction, names)
        elif line.lstrip().startswith("store") and names.keys() & re.findall(_NAME, line):
            raise _no_rule("a store to memory")


def _tangent_code(
    result: str, operation: str, kind: str, operands: list[str], names: Mapping[str, str]
) -> list[str]:
    """The instructions that compute the tangent of one instruction's result."""
    if operation == "phi":
        pairs = (_split(pair[1:-1], ",") for pair in operands)
        incoming = (f"[{names.get(value, _ZERO)}, {block}]" for value, block in pairs)
        return [f"{names[result]} = phi {kind} {', '.join(incoming)}"]
    if operation in _MOVES:
        moved = (
            f"{operand_type} {names.get(value, _ZERO) if 'double' in operand_type else value}"
            for operand_type, value in map(_type_and_value, operands)
        )
        return [f"{names[result]} = {operation} {', '.join(moved)}"]
    lines: list[str] = []

    def emit(instruction: str) -> str:
        lines.append(f"{names[result]}.{len(lines)} = {instruction}")
        return lines[-1].partition(" ")[0]

    tangent = _chain_rule(emit, operation, kind, result, operands, [*map(names.get, operands)])
    return [*lines, f"{names[result]} = bitcast {kind} {tangent} to {kind}"]


def _chain_rule(
    emit: Any, operation: str, kind: str, y: str, x: list[str], dx: list[str | None]
) -> str | None:
    """The tangent of y = operation(x). None stands for a tangent that is always zero."""

    def times(tangent: str | None, factor: str) -> str | None:
        return tangent and emit(f"fmul {kind} {tangent}, {factor}")

    def plus(a: str | None, b: str | None) -> str | None:
        return emit(f"fadd {kind} {a}, {b}") if a and b else a or b

    def negated(a: str | None) -> str | None:
        return a and emit(f"fneg {kind} {a}")

    def test(comparison: str, a: str | None, b: str = _ZERO) -> str:
        return emit(f"fcmp {comparison} double {a}, {b}")

    def choose(condition: str, a: str | None, b: str | None) -> str:
        return emit(f"select i1 {condition}, double {a or _ZERO}, double {b or _ZERO}")

    match operation:
        case "fadd":
            return plus(dx[0], dx[1])
        case "fsub":
            return plus(dx[0], negated(dx[1]))
        case "fneg":
            return negated(dx[0])
        case "fmul" | "fma" | "fmuladd":
            product = plus(times(dx[0], x[1]), times(dx[1], x[0]))
            return product if operation == "fmul" else plus(product, dx[2])
        case "fdiv":
            return emit(f"fdiv {kind} {plus(dx[0], negated(times(dx[1], y)))}, {x[1]}")
        case "sqrt":  # A zero tangent stays zero, even at x = 0 where the quotient is 0/0.
            quotient = emit(f"fdiv double {dx[0]}, {plus(y, y)}")
            return choose(test("oeq", dx[0]), None, quotient)
        case "fabs":  # Both +0 and −0 count as positive, as in the equations' own comparisons.
            return choose(test("olt", x[0]), negated(dx[0]), dx[0])
        case "copysign":
            negative = test("olt", choose(test("oeq", y), x[1], y))
            flipped = emit(f"xor i1 {negative}, {test('olt', x[0])}")
            return choose(flipped, negated(dx[0]), dx[0])
        case "minnum" | "maxnum" | "minimum" | "maximum":
            return choose(test("oeq", y, x[0]), dx[0], dx[1])
    raise _no_rule(operation)


def _no_rule(operation: str) -> RunError:
    return RunError(
        f"an equation uses {operation}, which tradespace cannot differentiate. Please report this, "
        f"with the study and your LLVM version, {'.'.join(map(str, llvm.llvm_version_info))}."
    )
