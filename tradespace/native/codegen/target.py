"""The target CPU and LLVM's optimiser. Numba's environment variables can override the host CPU."""

import os
from functools import cache

import llvmlite.binding as llvm

_NEED_AVX = ("avx", "fma", "f16c", "xop", "vaes", "vpclmul", "sha512", "sm3", "sm4", "evex")


@cache
def cpu() -> tuple[str, str]:
    """The processor's LLVM name and feature list."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        try:
            features = "" if name else llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot list features on every platform
            features = ""
    if os.environ.get("NUMBA_ENABLE_AVX", "").strip() == "0" and triple().startswith("x86"):
        kept = (f for f in features.split(",") if f and not f[1:].startswith(_NEED_AVX))
        features = ",".join([*kept, "-avx"])
    return name or llvm.get_host_cpu_name(), features


def lanes() -> int:
    """The number of doubles in one vector register."""
    features = cpu()[1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def triple() -> str:
    return llvm.get_process_triple()


def machine(for_any_cpu: bool = False) -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(triple())
    name, features = ("", "") if for_any_cpu else cpu()
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(
        cpu=name, features=features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


def simplified(module: llvm.ModuleRef, symbol: str) -> llvm.ModuleRef:
    """Inline all but `symbol` in place, and simplify it without assuming any one CPU."""
    return _run_passes(module, symbol, machine(for_any_cpu=True), level=1, unroll=True)


def optimised(module: llvm.ModuleRef, symbol: str, unroll: bool) -> llvm.ModuleRef:
    """Inline all but `symbol` in place, and optimise and vectorise it for this CPU."""
    return _run_passes(module, symbol, machine(), level=3, unroll=unroll)


def _run_passes(
    module: llvm.ModuleRef, symbol: str, target: llvm.TargetMachine, level: int, unroll: bool
) -> llvm.ModuleRef:
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=level)
    tuning.loop_vectorization, tuning.loop_unrolling = level > 1, unroll
    builder = llvm.create_pass_builder(target, tuning)
    builder.getModulePassManager().run(module, builder)
    return module
