"""Multiple shooting: one continuous integrated trajectory through every flyby and manoeuvre.

`paths` propagates each leg from the periapses at its two ends, and gives the defects where the
halves meet. `problem` states the costs, defects and limits as terms for SQP. `solver` converges
each cell from its patched conics. The search is local.
"""
