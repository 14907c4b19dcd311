"""What it costs to go between a closed orbit and a hyperbola."""
