# The Pareto front of total Δv against time of flight, for Earth to Mars in 2028.
model: porkchop
inputs:
  origin: earth
  target: mars
  departure: {start: 2028-09-01, stop: 2029-04-01, step: 0.25}
  time_of_flight: {start: 90, stop: 400, step: 1}
  inclination: 28.5
  arrival_apoapsis_altitude: 33000
constraints:
  c3: {max: 40}
pareto: {minimize: [total_dv, time_of_flight]}
plots:
  - {kind: scatter, x: time_of_flight, y: total_dv, color: departure, file: front.png}
