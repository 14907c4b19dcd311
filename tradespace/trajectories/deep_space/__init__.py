"""Places deep-space manoeuvres on a trajectory of conics, by multi-start SQP. It is not exact.

`problem` traces the trajectory with its manoeuvres left open, as a sum of `terms`. `seeds` lists
the starts, `placing` finds each cell's best, and `pairs` adds a second manoeuvre to a leg.
"""
