"""The optimal single burn between any closed orbit and an asymptote. `sites` is the entry point.

Every problem here is a departure; an arrival is solved as its mirror image. Units are the orbit's
periapsis radius, the circular speed there, and degrees. In those units v∞ is k. For a negative C3,
k is −√(−C3), and `bound` finds the burn. The modules share this notation:

- `speeds` is (g, b, k), where g = μ/h and b = e·g are the centre and radius of the orbit's
  hodograph. At true anomaly ν, the radial speed is b·sin ν and the transverse speed is g + b·cos ν.
  The inverse radius, u = 1/r, is g times the transverse speed.
- `s_rtn` is the unit asymptote ŝ on the radial, transverse and normal (RTN) axes at a point of the
  orbit. `s_pqw` is the same vector on the perifocal axes.
- ψ is the angle from the burn's position to ŝ, and `i_inf` is the angle i∞ from the orbit's plane
  to ŝ.
- `root` is `SHORT` (+1) or `LONG` (−1), and picks one of the two hyperbolas from a point to ŝ.
- `h2_min` is the squared angular momentum of the hyperbola whose periapsis is at the safe altitude.
  A burn is safe if it leaves the spacecraft outbound, or with at least that h².
"""
