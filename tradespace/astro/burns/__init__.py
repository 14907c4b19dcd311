"""The Δv of burns between a closed orbit and a departure or arrival hyperbola."""
