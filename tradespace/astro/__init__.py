"""Astrodynamics equations, from which the models and the public kernels are built.

The package is private. Unless a docstring says otherwise, lengths are in km, times in seconds and
angles in degrees, and `sincos` and `atan2` work in degrees too. An `@equation` takes floats and
three-vectors for one cell of a study, and returns a flag as 0 or 1. The other functions and classes
combine equations, and run once, on symbols, when a model is traced into a graph.
"""
