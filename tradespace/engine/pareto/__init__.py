"""`pareto`: the cells that no other dominates."""
