"""Two-body motion: Kepler's and Lambert's problems, and the geometry of hyperbolas."""
