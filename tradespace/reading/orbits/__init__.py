"""Orbits from the files of Horizons, the Small-Body Database and the Minor Planet Center."""
