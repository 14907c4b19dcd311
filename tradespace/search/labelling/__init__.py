"""Label setting: the one dynamic programme behind every exact search of tours and sequences.

A label of an arc is the cost of one way to finish the trajectory from it. Working backwards from
the arrival, each arc keeps the labels that no other dominates (Martins, "On a multicriteria
shortest path problem", 1984). With one cost that is a single label, the cost-to-go.

`junctions` has the step from one layer of arcs to the layer before it. `pairs` rules out most pairs
of arcs by lower bounds, and `labels` drops the dominated labels. Both of those are compiled.
"""
