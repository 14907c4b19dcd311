"""The route of any number of legs."""
