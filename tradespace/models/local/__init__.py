"""The models of one conic, or one burn, about one body."""
