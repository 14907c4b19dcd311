"""Each kind of plot, as panels of plain marks."""
