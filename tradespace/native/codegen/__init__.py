"""Compiles equations to machine code, with Numba and LLVM, and caches that code."""
