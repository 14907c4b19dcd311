"""A study's inputs, laid out on its axes."""
