# Juno's trajectory for each launch day of August 2011: a deep-space burn, an Earth flyby, Jupiter.
# To find its launch period: tradespace period results/juno --days 21
model: tour
inputs:
  origin: earth
  departure: {start: 2011-07-28, stop: 2011-08-31, step: 1}
  departure_mode: launcher
  max_c3: 31.1
  arrival_altitude: 4400
  arrival_apoapsis_altitude: 8000000
legs:
  - to: earth
    date: {start: 2013-09-15, stop: 2013-11-04, step: 5}
    deep_space_burns: 1
    safe_altitude: 500
  - {to: jupiter, date: 2016-07-05}
reduce: {minimize: total_dv, over: legs, refine: true}
plots:
  - {kind: lines, x: departure, y: total_dv, file: by_day.png}
  - {kind: trajectory, file: trajectory.png}
