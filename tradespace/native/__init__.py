"""Compiles scalar equations to cached SIMD loops, and runs those over broadcast arrays."""
