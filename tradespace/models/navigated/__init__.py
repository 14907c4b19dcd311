"""Adds navigation to a transfer model.

`records` declares the inputs and outputs that a study's `navigation` adds, `checks` validates them,
and `model` extends `porkchop` or `tour` with them.
"""
