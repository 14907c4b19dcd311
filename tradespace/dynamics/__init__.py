"""Numerical propagation of a spacecraft's position, velocity, mass and state transition matrix.

`propagation` is the entry point, from Python or from a traced function. `integrator` takes steps of
Gauss-Legendre `collocation`, under the gravity of `point_masses` and any other `forces`. After each
step it can advance the `variational` equations and look for `events`. These compiled parts share
the memory that `layout` describes, and `gravity` supplies the bodies' data.
"""
