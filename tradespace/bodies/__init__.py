"""Ephemerides and physical constants of planets, moons and small bodies."""
