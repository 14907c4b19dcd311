"""Inputs that come as the rows of a table."""
