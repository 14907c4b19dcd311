"""Integrates a spacecraft's position, velocity and mass, with its state transition matrix.

`propagation` is the entry point, from Python or from a traced function. `integrator` steps by
`collocation`, under `point_masses` and any further `forces`. After each step it can call
`variational` and `events`. They all share the memory that `layout` describes.
"""
