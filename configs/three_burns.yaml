# Where three burns need less Δv than one, for escape from an equatorial GTO with finite thrust.
model: orbit_burn
inputs:
  c3: {start: 1, stop: 60, step: 0.25}
  dla: {start: 0, stop: 70, step: 0.25}
  burns: [1, 3]
  rla: 0
  altitude: 250
  apoapsis_altitude: 35786
  inclination: 0
  transfer_apoapsis_altitude: 100000
  thrust_to_weight: 0.3
  specific_impulse: 320
reduce: {minimize: finite_dv, over: [burns]}
plots:
  - {x: c3, y: dla, color: burns, overlay: [finite_dv], file: burns.png}
