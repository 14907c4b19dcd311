"""Reads a study's objectives and constraints as sums that a search can add up leg by leg.

`terms` splits a value of the study's graph into a weighted sum, and `masses` makes a mass such a
sum. `chain` assigns each term to a leg or to the junction between two, `parts` evaluates those, and
`coordinates` finds the fewest numbers from which all the sums follow.
"""
