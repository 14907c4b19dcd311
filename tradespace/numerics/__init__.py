"""Arithmetic that vectorises: elementary functions, vectors, choices, roots and random draws."""
