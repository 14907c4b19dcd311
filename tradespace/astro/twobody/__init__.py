"""Conics: Kepler's and Lambert's problems, and a hyperbola with its asymptote."""
