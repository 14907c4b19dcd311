"""Numba's front end, reduced to the passes that turn one function into LLVM IR.

By default Numba optimises every function that it compiles, and emits its machine code. Here that
work would be discarded, since the IR is inlined into loops that are compiled later. So this
pipeline stops at the IR, and types each shared function once for each set of argument types.

Importing this module imports Numba.
"""

from functools import cache
from inspect import signature as parameters_of
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import CodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from tradespace.native import lanes
from tradespace.native.codegen import lowering, target
from tradespace.native.equations import COMPILABLE, Function

_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.AnnotateTypes,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)
_registered: set[Function] = set()


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        manager = PassManager("to LLVM IR")
        for each in _PASSES:
            manager.add_pass(each, each.__name__)
        manager.finalize()
        return [manager]


class _Library(CodeLibrary):
    """A function's LLVM modules and the libraries that they call, with no machine code."""

    def __init__(self, name: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)
        self._modules: list[llvm.ModuleRef] = []
        self._called: dict[Any, None] = {}
        self._reload_init: set[Any] = set()

    def add_ir_module(self, ir_module: Any) -> None:
        # LLVM would otherwise turn a loop into a call to memset, which not every loader can find.
        text = str(ir_module).replace(" alwaysinline", ' alwaysinline "no-builtins"')
        self._modules.append(_in_registers(llvm.parse_assembly(text)))

    def add_linking_library(self, library: Any) -> None:
        self._called |= getattr(library, "_called", {}) | {library: None}

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> llvm.ModuleRef:
        """A new module with this function and all that it calls. Numba's linker calls this too."""
        whole = llvm.parse_assembly(str(self._codegen._create_empty_module(self.name)))
        own = [each for each in (self, *self._called) if isinstance(each, _Library)]
        for module in (module for library in own for module in library._modules):
            whole.link_in(module, preserve=True)
        # Numba's own functions come last, since the linker drops one that nothing calls yet.
        for library in (each for each in self._called if each not in own):
            whole.link_in(library._get_module_for_linking(), preserve=True)
        # Several of a user's functions may each link a copy, so duplicates must merge.
        for function in whole.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        return whole

    def get_function(self, name: str) -> llvm.ValueRef:
        return self._get_module_for_linking().get_function(name)

    def get_llvm_str(self) -> str:
        return str(self._get_module_for_linking())

    def get_asm_str(self) -> str:
        return self._codegen._tm.emit_assembly(self._get_module_for_linking())


def _in_registers(module: llvm.ModuleRef) -> llvm.ModuleRef:
    """Move a module's variables from the stack into registers, which makes it far smaller."""
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_simplify_cfg_pass()
    tuning = llvm.create_pipeline_tuning_options()
    passes.run(module, llvm.create_pass_builder(target.machine(for_any_cpu=True), tuning))
    return module


class _Memoised:
    """Numba's typing context, which remembers each call's signature.

    Resolving `a * b` tries every overload of the operator, and type inference asks many times.
    """

    def __init__(self, context: Any) -> None:
        self._context, self._signatures = context, dict[Any, Any]()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, named: Any) -> Any:
        if (key := (function, *arguments, *dict(named).items())) not in self._signatures:
            self._signatures[key] = self._context.resolve_function_type(function, arguments, named)
        return self._signatures[key]


_typing = _Memoised(cpu_target.typing_context)


@cache
def _compiled(function: Function, arguments: tuple[Any, ...], result: Any = None) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.forceinline = True
    flags.error_model, flags.nrt, flags.boundscheck = "numpy", False, False
    library, context = _Library(function.__qualname__), cpu_target.target_context
    return compiler.compile_extra(
        _typing, context, function, arguments, result, flags, {}, library, _Pipeline
    )


def module_of(function: Function, arguments: tuple[Any, ...], result: Any) -> tuple[Any, str]:
    """Compile a function for these Numba types. Returns its module, and its name there."""
    with global_compiler_lock:
        register_equations()
        compiled = _compiled(function, arguments, result)
        return compiled.library._get_module_for_linking(), compiled.fndesc.mangled_name


def register_equations() -> None:
    """Let Numba compile calls to every equation, helper and primitive that exists so far."""
    if not _registered:
        lowering.register()
        lanes.register()
    for called, plain in list(COMPILABLE.items()):
        if called not in _registered:
            _register(called, plain)
            _registered.add(called)


def _register(called: Function, plain: Function) -> None:
    class Call(AbstractTemplate):
        key = called

        def generic(self, arguments: Any, named: Any) -> Any:
            declared = parameters_of(plain)
            kinds = tuple(map(types.unliteral, declared.bind(*arguments, **named).args))
            return _compiled(plain, kinds).signature.replace(pysig=declared)

    infer_global(called, types.Function(Call))

    @lower_builtin(called, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        compiled = _compiled(plain, signature.args)
        context.add_linking_libs([compiled.library])
        return context.call_internal(builder, compiled.fndesc, signature, values)
