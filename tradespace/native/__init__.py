"""Turns scalar equations into cached SIMD loops and runs them over broadcast arrays."""
