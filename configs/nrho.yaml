# A month of transfers to Gateway's orbit. To optimise the two times and the phase on each day, give
# each a range, and add
#   reduce: {minimize: total_dv, over: [time_to_perilune, time_to_insertion, phase], refine: true}
model: nrho
inputs:
  departure: {start: 2028-06-01, stop: 2028-06-29, step: 1}
  time_to_perilune: {start: 3.75, stop: 5.5, step: 0.25}
  time_to_insertion: 0.92
  phase: 0.168
  inclination: 32
  perilune_altitude: 100
plots:
  - {x: departure, y: time_to_perilune, color: total_dv, file: dv.png}
  - {kind: trajectory, file: trajectory.png}
