"""Orbits from the files of Horizons, the SBDB, the MPC and OrbFit, and from CCSDS messages."""
