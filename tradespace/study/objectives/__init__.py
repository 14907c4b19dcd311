"""The questions that a study asks: derived outputs, budgets, constraints and reductions."""
