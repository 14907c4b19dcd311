"""Trajectories from Earth that have no patched conic: free returns, libration orbits and the NRHO.

Each module states one problem, and solves a batch of cells with the shared integrator. States are
ICRF, with their six components along the first axis; units are km, s and radians.
"""
