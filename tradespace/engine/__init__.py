"""Evaluates a study over its grid, whole or in chunks, without referring to any one model."""
