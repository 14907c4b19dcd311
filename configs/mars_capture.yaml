# The Δv of capture into a one-sol Mars orbit, for each declination of its periapsis.
# One curve burns at that periapsis, which is possible only where the hyperbola's periapsis can lie
# there too (on the LPIP). The other burns at the best point anywhere on the orbit.
model: orbit_burn
body: mars
inputs:
  periapsis_declination: {start: -75, stop: 75, step: 0.5}
  burn_point: [periapsis, anywhere]
  leg: arrival
  c3: 9
  rla: 130
  dla: 20
  altitude: 250
  apoapsis_altitude: 33813
  inclination: 75
  safe_altitude: 150
plots:
  - {x: periapsis_declination, y: dv, color: burn_point, file: dv.png}
