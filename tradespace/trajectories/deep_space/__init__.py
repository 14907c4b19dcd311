"""Places deep-space manoeuvres on a trajectory of conics."""
