"""Provides each loop's machine code: from memory, from the disk cache, or by compiling it.

The cache key is a hash of the CPU, the compilers and the functions' code as it is in memory. So an
edit or an upgrade cannot leave stale code in use, and a warm start never imports Numba.
"""

import hashlib
import logging
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import llvmlite
import llvmlite.binding as llvm

from tradespace.native import lanes, threads
from tradespace.native.codegen import compiler, disk_cache, lowering, progress, tangents, target
from tradespace.native.codegen.fingerprint import fingerprint
from tradespace.native.codegen.workers import Claims, Team, received
from tradespace.native.equations import Foreign, Function, Tangent

_WORTH_A_TEAM = 12  # loops. Starting a worker costs about as much as compiling this many.
_POLL_SECONDS = 0.003
ENTRY = "entry_point"
_NUMBA_SETTINGS = ("NUMBA_OPT", "NUMBA_BOUNDSCHECK", "NUMBA_DEBUGINFO")


class Source(NamedTuple):
    """LLVM IR that defines `ENTRY`, and the functions that it calls by their `symbol_of` names."""

    text: str
    functions: tuple[Function, ...]
    is_procedure: bool = False


class Job(Protocol):
    """A loop or a procedure, which can write its source."""

    def source(self) -> Source: ...


class _Backlog:
    """The code that this process expects to need, and the workers that help to compile it."""

    def __init__(self) -> None:
        self.expected: deque[Job] = deque(maxlen=4096)
        self.missing: dict[Source, None] = {}  # in the order of their need
        self.claims: Claims | None = None

    def review(self, needed: Source) -> None:
        """Find the expected code that is not in the cache, and share it out if there is enough."""
        sources = [needed]
        while self.expected:
            sources.append(self.expected.popleft().source())
        new = [s for s in dict.fromkeys(sources) if s not in self.missing and not _is_compiled(s)]
        self.missing |= dict.fromkeys(new)
        if not (self.claims and (self.claims.intact() or self.claims.failed())):
            self.claims, new = self._new_team(), list(self.missing)
        if isinstance(self.claims, Team) and self.claims.intact() and new:
            # The workers take the long procedures first, and then start from the far end.
            jobs = [s for s in new if s.is_procedure] + [s for s in new[::-1] if not s.is_procedure]
            self.claims.send([s for s in jobs if s != needed and all(map(_is_ours, s.functions))])

    def _new_team(self) -> Team | None:
        if isinstance(self.claims, Team):
            self.claims.stop()
        work = sum(_WORTH_A_TEAM if source.is_procedure else 1 for source in self.missing)
        spare = threads.available() - 1
        if work > _WORTH_A_TEAM and spare and Team.can_start() and disk_cache.folder():
            with suppress(OSError):
                return Team(serve, spare)
        return None

    def work_ahead(self, needed: Source) -> bool:
        """Compile the next source that no worker has taken. Returns whether there was one."""
        return any(_compile_if_free(source) for source in self.missing if source != needed)


_lock = threading.RLock()
_addresses: dict[Source, int] = {}
_fingerprints: dict[Any, str] = {}
_backlog = _Backlog()


def expect(jobs: Iterable[Job]) -> None:
    """Name code that will soon be needed. If the cache lacks any, it is compiled in parallel."""
    _backlog.expected.extend(jobs)


def address_of(source: Source) -> int:
    """The address of a source's entry point, which is loaded or compiled on first use."""
    with _lock:
        if source not in _addresses:
            symbol = _entry_symbol(source)
            with _signals_deferred():
                if (code := disk_cache.read(f"{symbol}.o")) is None:
                    with progress.compiling():
                        _backlog.review(source)
                        code = _machine_code(source, partial(_backlog.work_ahead, source))
                engine = _engine()
                engine.add_object_file(llvm.ObjectFileRef.from_data(code))
                engine.finalize_object()
                _addresses[source] = engine.get_function_address(symbol)
            if source in _backlog.missing:
                del _backlog.missing[source]
                progress.advance(len(_backlog.missing))
        return _addresses[source]


def serve(folder: str) -> None:
    """The main function of a worker process."""
    _backlog.claims = Claims(Path(folder))
    logging.disable()
    for source in received(Path(folder)):
        # The symbols differ if a source file has changed since the main process imported it.
        if all(f"@{symbol_of(function)}(" in source.text for function in source.functions):
            _compile_if_free(source)


def _is_ours(function: Function | Tangent) -> bool:
    """Whether a worker can import a function from this package. It never imports a user's code."""
    function = function.function if isinstance(function, Tangent) else function
    module = sys.modules[function.__module__] if "tradespace." in function.__module__ else None
    return getattr(module, getattr(function, "__qualname__", ""), None) is function


def _is_compiled(source: Source) -> bool:
    return source in _addresses or disk_cache.read(f"{_entry_symbol(source)}.o") is not None


def _compile_if_free(source: Source) -> bool:
    """Compile a source into the disk cache, unless it is there or another process is doing that."""
    name, claims = f"{_entry_symbol(source)}.o", _backlog.claims
    assert claims is not None
    with claims.claim(name) as ours:
        if compiling := ours and not _is_compiled(source):
            _store(name, source.functions, _emitted(source))
    return compiling


def _machine_code(source: Source, while_waiting: Callable[[], bool]) -> bytes:
    name = f"{_entry_symbol(source)}.o"
    return _cached_on_disk(name, source.functions, partial(_emitted, source), while_waiting)


def _emitted(source: Source) -> bytes:
    return target.machine().emit_object(linked(source, _entry_symbol(source)))


def _entry_symbol(source: Source) -> str:
    return f"loop_{_key(_machine_key() + source.text)}"


def assembly(source: Source) -> str:
    return target.machine().emit_assembly(linked(source, ENTRY))


def linked(source: Source, symbol: str) -> llvm.ModuleRef:
    """Link a source with its functions' bitcode and optimise it, with `symbol` as the entry."""
    module = llvm.parse_assembly(source.text.replace(ENTRY, symbol))
    for function in source.functions:
        library = llvm.parse_bitcode(bitcode_of(function))
        module.triple, module.data_layout = library.triple, library.data_layout
        module.link_in(library)
    module.triple, module.data_layout = target.triple(), str(target.machine().target_data)
    return target.optimised(module, symbol, unroll=source.is_procedure)


@cache
def symbol_of(function: Function | Tangent | Foreign) -> str:
    """A function's linker symbol: its name, and a hash of everything that affects its code."""
    with _lock:
        if isinstance(function, Foreign):
            return f"{function.__name__}_{_key(function.bitcode.hex())}"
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
    """A description of the compilers and their options, for every cache key."""
    settings = target.triple(), list(map(os.environ.get, _NUMBA_SETTINGS))
    steps = compiler.bitcode, lowering.register, lanes.register
    own_steps = compiler.front_end_source(), [fingerprint(step, {}) for step in steps]
    whole = repr((llvmlite.__version__, _numba_version(), settings, own_steps))
    return hashlib.sha256(whole.encode()).hexdigest()


@cache
def _machine_key() -> str:
    """What machine code depends on besides. Bitcode does not, so different CPUs share it."""
    return repr((target.cpu(), fingerprint(linked, {}), fingerprint(target.machine, {})))


@cache
def _differentiator_fingerprint() -> str:
    return fingerprint(tangents.bitcode, {})


def _key(text: str) -> str:
    return hashlib.sha256((_toolchain() + text).encode()).hexdigest()[:20]


@cache
def bitcode_of(function: Function | Tangent | Foreign) -> bytes:
    """The bitcode of a module that defines a function under its `symbol_of` name."""
    with _lock:
        return _made_bitcode(function, symbol_of(function))


def _made_bitcode(function: Function | Tangent | Foreign, symbol: str) -> bytes:
    if isinstance(function, Foreign):
        module = llvm.parse_bitcode(function.bitcode)
        module.get_function(Foreign.SYMBOL).name = symbol
        return module.as_bitcode()
    if isinstance(function, Tangent):
        primal = function.function
        return _cached_on_disk(
            f"{symbol}.bc",
            (primal,),
            lambda: tangents.bitcode(function, symbol, bitcode_of(primal), symbol_of(primal)),
        )
    return _cached_on_disk(f"{symbol}.bc", (function,), lambda: compiler.bitcode(function, symbol))


def _cached_on_disk(
    name: str,
    functions: tuple[Function, ...],
    make: Callable[[], bytes],
    while_waiting: Callable[[], bool] = bool,
) -> bytes:
    """Read a file from the disk cache, or else make its contents and store them.

    If another process is making the file, this waits. `while_waiting` may do other work meanwhile,
    and returns whether it did.
    """
    while (code := disk_cache.read(name)) is None:
        with _backlog.claims.claim(name) if _backlog.claims else nullcontext(True) as ours:
            if ours:
                return disk_cache.read(name) or _store(name, functions, make())
        if not while_waiting():
            time.sleep(_POLL_SECONDS)
    return code


def _store(name: str, functions: tuple[Function, ...], code: bytes) -> bytes:
    """Write code to the disk cache, and return it.

    If a function or Numba changed after the key was computed, the code does not match its key. This
    process may use it, but it is not stored.
    """
    current: dict[Any, str] = {}
    for function in (each for each in functions if not isinstance(each, Foreign)):
        fingerprint(function.function if isinstance(function, Tangent) else function, current)
    numba_now = getattr(sys.modules.get("numba"), "__version__", _numba_version())
    if numba_now == _numba_version() and current.items() <= _fingerprints.items():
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
