# The Δv of capture into a 1000 × 100,000 km orbit at each of four planets.
model: orbit_burn
body: [mercury, venus, mars, neptune]
inputs:
  v_inf: {start: 1, stop: 10, step: 0.1}
  leg: arrival
  rla: 0
  dla: 0
  altitude: 1000
  apoapsis_altitude: 100000
  inclination: 45
plots:
  - {x: v_inf, y: dv, color: body, file: dv.png}
