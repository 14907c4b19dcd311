# Every sequence of up to three flybys to Jupiter, with its best tour for each launch date.
model: tour
inputs:
  origin: earth
  target: jupiter
  departure: {start: 2029-01-01, stop: 2032-12-31, step: 10}
  arrival_altitude: 4000
  arrival_apoapsis_altitude: 8000000
sequences: {via: [venus, earth, mars], max_flybys: 3, step: 10}
constraints:
  time_of_flight: {max: 7 yr}
  total_dv: {max: 7}
reduce: {minimize: total_dv, over: legs}
plots:
  - {file: best.png}
