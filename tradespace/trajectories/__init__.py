"""A trajectory between bodies: the problem that poses it, its legs and events, and its solvers."""
