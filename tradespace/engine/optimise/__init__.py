"""The `reduce` reduction: each cell's best grid point, optionally refined between grid values."""
