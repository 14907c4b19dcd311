"""Turn a plot request into a `View`: the slice of a result that the plot shows."""
