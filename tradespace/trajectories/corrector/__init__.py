"""The differential corrector, which finds an integrated coast between two attracting bodies.

`anchors` parametrises the state at each end, and `seeds` gives first guesses from patched conics.
`newton` shoots from both ends to a match point, and drives the residual there to zero. `transfers`
repeats that for each orbit plane that the ends allow, and keeps the cheapest solution.
"""
