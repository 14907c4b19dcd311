"""The `pareto` reduction: the cells that no other cell dominates."""
