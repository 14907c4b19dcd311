# The most mass that each of two notional vehicles delivers to Mars orbit, by launch day.
model: porkchop
vehicle:
  - {name: medium, table: [[0, 3300], [20, 2200], [40, 1350]]}
  - {name: heavy, table: [[0, 6700], [20, 4700], [40, 3100], [60, 1900]]}
inputs:
  origin: earth
  target: mars
  departure: {start: 2028-09-15, stop: 2029-02-01, step: 1}
  time_of_flight: {start: 120, stop: 400, step: 5}
  arrival_apoapsis_altitude: 33000
  specific_impulse: 320
derived:
  margin: {expression: delivered_mass - 1200, units: kg}
reduce: {maximize: margin, over: [time_of_flight], refine: true}
plots:
  - {x: departure, y: margin, color: vehicle, file: margin.png}
