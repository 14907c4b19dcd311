"""A trajectory between bodies: the problem that poses it, its legs and events, and its solvers.

A model poses a `problem.Problem`, and `solve.solve` returns its `trajectory.Trajectory`. What is
left open in between is the problem's variables. `deep_space` chooses those of the manoeuvres, and
`shooting` those of an integrated path, both by SQP. `corrector` joins two planets by one coast.
"""
