"""Provides each loop's machine code: from memory, from the disk cache, or by compiling it.

The cache key is a hash of the CPU, the compilers and the functions' code as it is in memory. So an
edit or an upgrade cannot leave stale code in use, and a warm start never imports Numba.
"""

import hashlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm

from tradespace.errors import tell
from tradespace.native.codegen import compiler, disk_cache, tangents, target
from tradespace.native.codegen.fingerprint import fingerprint
from tradespace.native.equations import Function, Tangent

ENTRY = "entry_point"
_NUMBA_SETTINGS = ("NUMBA_OPT", "NUMBA_BOUNDSCHECK", "NUMBA_DEBUGINFO", "NUMBA_ENABLE_AVX")


class Source(NamedTuple):
    """LLVM IR that defines `ENTRY`, and the functions that it calls by their `symbol_of` names."""

    text: str
    functions: tuple[Function, ...]


_lock = threading.RLock()
_addresses: dict[Source, int] = {}
_fingerprints: dict[Any, str] = {}


def address_of(source: Source) -> int:
    """The address of a source's entry point, which is loaded or compiled on first use."""
    with _lock:
        if source not in _addresses:
            symbol = _entry_symbol(source)
            with _signals_deferred():
                code = _cached_on_disk(
                    f"{symbol}.o",
                    source.functions,
                    lambda: target.machine().emit_object(linked(source, symbol)),
                )
                engine = _engine()
                engine.add_object_file(llvm.ObjectFileRef.from_data(code))
                engine.finalize_object()
                _addresses[source] = engine.get_function_address(symbol)
        return _addresses[source]


def is_compiled(source: Source) -> bool:
    return source in _addresses or disk_cache.read(f"{_entry_symbol(source)}.o") is not None


def _entry_symbol(source: Source) -> str:
    return f"loop_{_key(source.text)}"


def assembly(source: Source) -> str:
    return target.machine().emit_assembly(linked(source, ENTRY))


def linked(source: Source, symbol: str) -> llvm.ModuleRef:
    """Link a source with its functions' bitcode and optimise it, with `symbol` as the entry."""
    module = llvm.parse_assembly(source.text.replace(ENTRY, symbol))
    for function in source.functions:
        library = llvm.parse_bitcode(_bitcode(function))
        module.triple, module.data_layout = library.triple, library.data_layout
        module.link_in(library)
    module.triple, module.data_layout = target.triple(), str(target.machine().target_data)
    return target.optimised(module, symbol, level=3)


@cache
def symbol_of(function: Function | Tangent) -> str:
    """A function's linker symbol: its name, and a hash of everything that affects its code."""
    with _lock:
        if isinstance(function, Tangent):
            recipe = symbol_of(function.function), function.active, _differentiator_fingerprint()
            return f"{function.__name__}_{_key(repr(recipe))}"
        return f"{function.__name__}_{_key(fingerprint(function, _fingerprints))}"


@cache
def _engine() -> llvm.ExecutionEngine:
    module = llvm.parse_assembly("")
    module.triple = target.triple()
    return llvm.create_mcjit_compiler(module, target.machine())


@cache
def _numba_version() -> str:
    return getattr(sys.modules.get("numba"), "__version__", None) or metadata.version("numba")


@cache
def _toolchain() -> str:
    """A description of the target, the compilers and their options, for every cache key."""
    machine = target.triple(), target.cpu(), list(map(os.environ.get, _NUMBA_SETTINGS))
    own_steps = [fingerprint(step, {}) for step in (compiler.bitcode, linked, target.machine)]
    return repr((llvmlite.__version__, _numba_version(), machine, compiler.OPTIONS, own_steps))


@cache
def _differentiator_fingerprint() -> str:
    return fingerprint(tangents.bitcode, {})


def _key(text: str) -> str:
    return hashlib.sha256((_toolchain() + text).encode()).hexdigest()[:20]


@cache
def _bitcode(function: Function | Tangent) -> bytes:
    symbol = symbol_of(function)
    if isinstance(function, Tangent):
        primal = function.function
        return _cached_on_disk(
            f"{symbol}.bc",
            (primal,),
            lambda: tangents.bitcode(function, symbol, _bitcode(primal), symbol_of(primal)),
        )
    return _cached_on_disk(f"{symbol}.bc", (function,), lambda: compiler.bitcode(function, symbol))


def _cached_on_disk(name: str, functions: tuple[Function, ...], make: Callable[[], bytes]) -> bytes:
    """Read a file from the disk cache, or else make its contents and store them."""
    if (code := disk_cache.read(name)) is None:
        _announce()
        code = make()
        # If a function or Numba changed after the key was computed, the code does not match its
        # key. This process may use it, but it must not be stored.
        current: dict[Any, str] = {}
        for function in functions:
            fingerprint(function.function if isinstance(function, Tangent) else function, current)
        same_numba = getattr(sys.modules.get("numba"), "__version__", None) in (
            None,
            _numba_version(),
        )
        if same_numba and current.items() <= _fingerprints.items():
            disk_cache.write(name, code)
    return code


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Defer SIGINT and SIGTERM until the block ends.

    The compilers run callbacks and finalisers, in which a signal handler's exception would be lost.
    """
    caught: list[int] = []
    in_main = threading.current_thread() is threading.main_thread()
    numbers = [
        n for n in (signal.SIGINT, signal.SIGTERM) if in_main and callable(signal.getsignal(n))
    ]
    handlers = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


@cache
def _announce() -> None:
    """Tell the user, once per process, that compilation has begun."""
    tell("Compiling the kernels this needs for this CPU; later runs reuse them.")
