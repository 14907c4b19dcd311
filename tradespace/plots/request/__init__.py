"""From what a plot asks for to a view: the slice of a result that it shows."""
