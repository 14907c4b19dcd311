"""The models of a single conic, or a single manoeuvre, about one body."""
