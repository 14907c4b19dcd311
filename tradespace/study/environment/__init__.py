"""Reads what a study fixes besides its inputs: bodies, targets and vehicles."""
