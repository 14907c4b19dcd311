"""Finds the best trajectories of a study without evaluating every cell."""
