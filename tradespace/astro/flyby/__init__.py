"""Gravity assists, and the resonant returns between them."""
