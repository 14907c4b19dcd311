"""`reduce`: each cell's best point on the grid, and then between its values."""
