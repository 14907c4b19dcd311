"""Turns a function that Numba compiled for a user into an equation, so that loops can fuse it."""

import re
from collections.abc import Mapping

import llvmlite.binding as llvm

from tradespace.native.codegen import target
from tradespace.native.codegen.cache import bitcode_of, symbol_of
from tradespace.native.equations import PORTS, Foreign, Function

# These need no library on any CPU that has fused multiply-add, and all have SIMD forms.
_INSTRUCTIONS = re.compile(
    r"llvm\.(sqrt|fabs|copysign|fma|fmuladd|floor|ceil|trunc|rint|nearbyint|minnum|maxnum"
    r"|[su](min|max)|abs|assume|lifetime|is)\..*"
)


def imported(
    code: str, name: str, count: int, replacements: Mapping[str, Function]
) -> Foreign | None:
    """The equation for the function `name`, of `count` floats, in a module's LLVM `code`.

    `replacements` has equations to call in place of the C library's functions. The result is None
    if the function can raise an exception, or still calls a library.
    """
    module = llvm.parse_assembly(code)
    module.get_function(name).name = Foreign.SYMBOL
    for called in [each.name for each in module.functions if each.is_declaration]:
        if equation := replacements.get(called.removeprefix("llvm.").removesuffix(".f64")):
            module = _with_replaced(module, called, equation)
    module = target.simplified(module, Foreign.SYMBOL)
    external = [each.name for each in module.functions if each.is_declaration]
    body = str(function := module.get_function(Foreign.SYMBOL))
    if (
        not all(map(_INSTRUCTIONS.fullmatch, external))
        or set(re.findall(r"ret i32 (\S+)", body)) != {"0"}
        or "inttoptr" in str(module)
    ):
        return None
    straight = not _has_loop(function) and len(list(module.functions)) == len(external) + 1
    return Foreign(count, module.as_bitcode(), straight)


def _with_replaced(module: llvm.ModuleRef, called: str, equation: Function) -> llvm.ModuleRef:
    """A module in which each call to one library function goes to an equation instead."""
    arguments = ", ".join(f"double %x{k}" for k in range(len(PORTS[equation].parameters)))
    symbol, wrapper = symbol_of(equation), f"@{equation.__name__}.replacement"
    name = rf"@{re.escape(called)}\("
    text = re.sub(name, f"{wrapper}(", re.sub(rf"(?m)^declare .*{name}.*$", "", str(module)))
    text += f"""
declare i32 @{symbol}(ptr, ptr, {arguments})
define double {wrapper}({arguments}) alwaysinline {{
  %result = alloca double
  call i32 @{symbol}(ptr %result, ptr null, {arguments}) alwaysinline
  %value = load double, ptr %result
  ret double %value }}"""
    (replaced := llvm.parse_assembly(text)).link_in(llvm.parse_bitcode(bitcode_of(equation)))
    return replaced


def _has_loop(function: llvm.ValueRef) -> bool:
    """Whether the function's blocks have a cycle, by removing those that lead to no other."""
    pieces = re.split(r"(?m)^(\S+):", str(function))
    leads = {
        label: set(re.findall(r'label %("[^"]*"|[-\w$.]+)', text))
        for label, text in zip(pieces[1::2], pieces[2::2], strict=True)
    }
    while ends := [label for label, targets in leads.items() if targets.isdisjoint(leads)]:
        leads = {label: targets for label, targets in leads.items() if label not in ends}
    return bool(leads)
