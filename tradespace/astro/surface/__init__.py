"""Lift-off from a rotating body, and entry into its atmosphere."""
