"""Places deep-space manoeuvres on a trajectory of conics, by multi-start SQP. It is not exact.

`solver` is the entry point. `problem` traces the trajectory with its manoeuvres left open, as a sum
of `terms`. `seeds` lists the starting points, and `placing` finds each cell's best from them.
`hopping` searches a single leg further, and `pairs` adds a second manoeuvre to a leg.
"""
