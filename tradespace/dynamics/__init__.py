"""Paths under the pull of the Sun, the planets and the Moon, and the solvers that aim them.

`gravity` holds the bodies, and is how Python flies a state. `integrator` steps by `collocation`
under the `forces`. `corrector` joins two `anchors`, from `seeds`, and `transfers` does that for
each cell of a map. `shooting` joins a whole tour.
"""
