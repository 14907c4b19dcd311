"""Machine code for each function: from memory, from disk, or newly compiled.

A file is named by a hash of the CPU, the compiler and all the source that could have gone into
it, and appears by one rename. So an edit cannot leave stale code, processes and nodes may share
the folder without locks, and a warm start never imports Numba.
"""

import hashlib
import logging
import os
import threading
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm
import platformdirs

from tradespace.native import target
from tradespace.native.equations import Function

_lock = threading.Lock()
_addresses: dict[Function, int] = {}
_DIGEST_BYTES = hashlib.sha256().digest_size


def address_of(function: Function) -> int:
    with _lock:
        if function not in _addresses:
            symbol = f"{function.__name__}_{_key(function)}"
            code = _read(symbol) or _compile(function, symbol)
            engine = _engine()
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
            _addresses[function] = engine.get_function_address(symbol)
        return _addresses[function]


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


def _key(function: Function) -> str:
    own_source = Path(function.__code__.co_filename).read_bytes()
    return hashlib.sha256(_shared_digest() + own_source).hexdigest()[:20]


def _read(symbol: str) -> bytes | None:
    try:
        stored = (folder() / f"{symbol}.o").read_bytes()
    except (OSError, RuntimeError):  # RuntimeError: no home directory
        return None
    code = stored[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == stored[:_DIGEST_BYTES] else None


def _compile(function: Function, symbol: str) -> bytes:
    _announce()
    from tradespace.native import compiler

    code = target.machine().emit_object(compiler.build(function, symbol))
    with suppress(OSError, RuntimeError):  # with nowhere to write, the next run compiles again
        folder().mkdir(parents=True, exist_ok=True)
        draft = folder() / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(folder() / f"{symbol}.o")
        finally:
            draft.unlink(missing_ok=True)
    return code


@cache
def _announce() -> None:
    logging.getLogger("tradespace").warning(
        "Compiling the kernels this needs for this CPU; later runs reuse them."
    )
