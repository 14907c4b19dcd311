"""The `tour` model: a trajectory of any number of legs, joined by flybys or stays."""
