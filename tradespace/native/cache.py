"""Machine code for each loop: from memory, from disk, or newly compiled.

A file is named by a hash of the CPU, the compiler and all the source that could have gone into
it, and appears by one rename. So an edit cannot leave stale code, processes and nodes may share
the folder without locks, and a warm start never imports Numba.
"""

import hashlib
import logging
import os
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import llvmlite
import llvmlite.binding as llvm
import platformdirs

from tradespace.native import target
from tradespace.native.equations import Function

ENTRY = "entry_point"
_DIGEST_BYTES = hashlib.sha256().digest_size


class Source(NamedTuple):
    """LLVM source that defines `ENTRY`, and the functions that it calls by their `symbol_of`."""

    text: str
    functions: tuple[Function, ...]


_lock = threading.Lock()
_addresses: dict[Source, int] = {}


def address_of(source: Source) -> int:
    with _lock:
        if source not in _addresses:
            symbol = f"loop_{_key(source.text.encode())}"
            code = _kept(
                f"{symbol}.o", lambda: target.machine().emit_object(_linked(source, symbol))
            )
            engine = _engine()
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
            _addresses[source] = engine.get_function_address(symbol)
        return _addresses[source]


def assembly(source: Source) -> str:
    return target.machine().emit_assembly(_linked(source, ENTRY))


def _linked(source: Source, symbol: str) -> llvm.ModuleRef:
    module = llvm.parse_assembly(source.text.replace(ENTRY, symbol))
    for function in source.functions:
        library = llvm.parse_bitcode(_bitcode(function))
        module.triple, module.data_layout = library.triple, library.data_layout
        module.link_in(library)
    return target.optimised(module, symbol, level=3)


@cache
def symbol_of(function: Function) -> str:
    return f"{function.__name__}_{_key(Path(function.__code__.co_filename).read_bytes())}"


def folder() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen, "tradespace")
    return platformdirs.user_cache_path("tradespace")


@cache
def _engine() -> llvm.ExecutionEngine:
    module = llvm.parse_assembly("")
    module.triple = llvm.get_process_triple()
    return llvm.create_mcjit_compiler(module, target.machine())


@cache
def _shared_digest() -> bytes:
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(
        repr((llvmlite.__version__, llvm.get_process_triple(), target.cpu())).encode()
    )
    for source in sorted([*package.glob("native/*.py"), *package.glob("kernels/*.py")]):
        digest.update(source.read_bytes())
    return digest.digest()


def _key(source: bytes) -> str:
    return hashlib.sha256(_shared_digest() + source).hexdigest()[:20]


@cache
def _bitcode(function: Function) -> bytes:
    def with_numba() -> bytes:
        from tradespace.native import compiler

        return compiler.bitcode(function, symbol_of(function))

    return _kept(f"{symbol_of(function)}.bc", with_numba)


def _kept(name: str, make: Callable[[], bytes]) -> bytes:
    """With nowhere to write, or no home directory (a RuntimeError), each run compiles afresh."""
    with suppress(OSError, RuntimeError):
        stored = (folder() / name).read_bytes()
        if hashlib.sha256(stored[_DIGEST_BYTES:]).digest() == stored[:_DIGEST_BYTES]:
            return stored[_DIGEST_BYTES:]
    _announce()
    code = make()
    with suppress(OSError, RuntimeError):
        folder().mkdir(parents=True, exist_ok=True)
        draft = folder() / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(folder() / name)
        finally:
            draft.unlink(missing_ok=True)
    return code


@cache
def _announce() -> None:
    logging.getLogger("tradespace").warning(
        "Compiling the kernels this needs for this CPU; later runs reuse them."
    )
