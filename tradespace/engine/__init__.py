"""Evaluates a study, whole or in chunks. It knows no model by name."""
