"""One number, unit or date, as people write it."""
