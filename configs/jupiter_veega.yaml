# Venus-Earth-Earth tours to Jupiter: the best for each launch day from 2029 to 2035.
# The Earth-to-Earth leg is a two-year resonant orbit, whose crank angle is optimised.
model: tour
inputs:
  origin: earth
  departure: {start: 2029-01-01, stop: 2035-12-31, step: 1}
  arrival_altitude: 4000
  arrival_apoapsis_altitude: 8000000
legs:
  - {to: venus, time_of_flight: {start: 80, stop: 400, step: 1}}
  - {to: earth, time_of_flight: {start: 40, stop: 500, step: 1}}
  - {to: earth, resonance: "2:1"}
  - {to: jupiter, time_of_flight: {start: 600, stop: 1400, step: 10}}
constraints:
  total_dv: {max: 7}
reduce: {minimize: total_dv, over: legs}
plots:
  - {kind: lines, x: departure, y: total_dv, file: best.png}
  - {kind: trajectory, file: trajectory.png}
