"""Finds the thrust history that delivers the most mass, by successive convexification.

Each leg is a mesh of steps in true longitude, with modified equinoctial elements, time and mass as
its state. An iteration linearises the steps, condenses them onto the leg's end conditions, and
solves the convex subproblem through its dual, which has only one variable for each condition.

`layout` describes the memory that the compiled modules share: `mesh`, `power`, `steps`,
`encounters`, `condensing`, `dual` and `iteration`. `solver` runs them on the trials that it
chooses, and `legs` puts the solution into a `Trajectory`.
"""
