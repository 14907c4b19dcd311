"""Readers of orbit files: Horizons, SBDB, MPC, OrbFit, STK, CCSDS and tables of elements."""
