# Least Δv, where a day of flight is worth 2 m/s. A coarse grid finds each departure's best flight
# time, and `refine` polishes it, along the limit on C3 where that binds.
model: porkchop
inputs:
  origin: earth
  target: mars
  departure: {start: 2028-10-15, stop: 2029-01-15, step: 1}
  time_of_flight: {start: 120, stop: 400, step: 10}
  arrival_apoapsis_altitude: 33000
derived:
  cost: {expression: total_dv + 0.002 * time_of_flight, best: least}
constraints:
  c3: {max: 14}
reduce: {minimize: cost, over: [time_of_flight], refine: true}
plots:
  - {x: departure, y: cost, file: cost.png}
