# What does capture into an orbit of 1000 by 100,000 km cost at each planet?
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
