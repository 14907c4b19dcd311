"""Runs compiled stages over broadcast arrays, on threads."""
