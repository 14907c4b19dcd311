"""Trajectories between bodies: the statement of the problem, its legs and events, and its solvers.

A model poses a `problem.Problem`, and `solve.solve` returns its `trajectory.Trajectory`. The
problem's *variables* are what the study leaves for an optimiser to choose. `deep_space` chooses
those of the manoeuvres, and `shooting` those of an integrated trajectory, both by SQP. `corrector`
is the differential corrector for a single integrated coast.
"""
