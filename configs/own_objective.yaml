# A custom objective: total Δv plus 2 m/s for each day of flight.
# A coarse grid finds each departure's best flight time. `refine` then optimises that time
# continuously, following the limit on C3 where it is active.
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
