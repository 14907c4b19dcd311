"""Finds the best trajectories of a study without evaluating every cell.

A tour is a multi-criteria shortest-path problem on a graph with one layer for each leg:

- A *node* is a date on which a leg can start, at some body.
- An *arc* is one way to make that leg, such as a flight time and a Lambert branch. It leads to a
  node of the next layer. A flyby's cost depends on the arcs on both its sides, so labels belong to
  arcs and not to nodes.
- A *sum* is an objective or a constrained output, written as terms that each belong to one leg or
  junction. Less is better, and a constraint puts a *cap* on it.
- A *label* is the cost-to-go of one path from the end of an arc to the arrival, as a short vector
  of *coordinates*. One label *dominates* another if it is no worse in any coordinate.
- An *allowance* is the most that a coordinate of the cost-to-go can be without breaking a cap.
- An *incumbent* is a complete tour, already found, against which lower bounds are pruned.
- A *place* is an index on one of the study's axes, and a *box* is a range of places on each axis.

`plans` is the entry point, and chooses among three searches. `tours` is the exact search of a tour
whose bodies are given. `sequences` also chooses the flyby bodies. `manoeuvres` is the heuristic
search of a tour with deep-space manoeuvres.

The exact searches share `costs`, which derives the sums from the study's computation graph, and
`labelling`, the dynamic programme. `scoring` evaluates the winners by the study's whole graph, so a
search reports the same values as an evaluation of those cells.
"""
