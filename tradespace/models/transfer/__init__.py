"""Routes between bodies, and the porkchop, which is the route of one leg."""
