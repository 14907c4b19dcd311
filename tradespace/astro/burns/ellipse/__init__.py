"""Burns between any closed orbit and an asymptote. `sites` puts the rest together.

Everything here is a departure, in units of the orbit's periapsis radius and of the circular speed
there, in which v∞ is k. Below escape, k is −√(−C3), and `bound` finds the burn. An arrival is the
mirror image of a departure. Three bundles recur:

- `well` is (g, b, k). At true anomaly ν the orbit's velocity is b·sin ν upward and g + b·cos ν
  onward, and 1/r is g times the latter.
- `sky` is the asymptote's direction as a point of the orbit sees it: upward, onward and normal.
  `aim` is the sky at periapsis.
- `floor` is the squared angular momentum of the hyperbola that just touches the safe altitude.
"""
