# Monte Carlo dispersion of a Mars capture's Δv, from errors in the approach and in the engine.
model: periapsis_burn
body: mars
samples: 100000
seed: 1
inputs:
  leg: arrival
  v_inf: {normal: [2.7, 3 m/s]}
  rla: 0
  dla: {normal: [10, 0.1]}
  altitude: {normal: [400, 25]}
  apoapsis_altitude: 33000
  inclination: 90
  periapsis_declination: {triangular: [60, 62, 62.5]}
  thrust_to_weight: {uniform: [0.06, 0.07]}
  specific_impulse: 320
plots:
  - {kind: histogram, x: finite_dv, file: dv.png}
