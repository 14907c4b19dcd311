"""Numerical building blocks: elementary functions, vectors, solvers and random draws."""
