"""Multiple shooting: one continuous integrated path through a trajectory's flybys and manoeuvres.

`paths` propagates each leg from the periapses at its two ends. `problem` states the defects and the
costs for SQP, and `solver` converges each cell from its conics. It is a local search.
"""
