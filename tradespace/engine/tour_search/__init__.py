"""`reduce` over a tour's legs, without pricing every cell.

`stages` cuts the study's graph at the date where each link starts, `arcs` solves each link once for
each such date, and `paths` joins them by dynamic programming. `search` is the reduction.
"""
