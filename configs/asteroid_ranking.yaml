# Five near-Earth asteroids, ranked by their least rendezvous Δv over ten years of launch dates.
model: porkchop
inputs:
  origin: earth
  target: {file: asteroids.csv}   # An SBDB query or an MPCORB file of any length works too.
  departure: {start: 2028-01-01, stop: 2037-12-31, step: 2}
  time_of_flight: {start: 100, stop: 700, step: 5}
outputs: [c3, departure_dv, arrival_dv, total_dv]
reduce: {minimize: total_dv, over: [departure, time_of_flight]}
plots:
  - {x: target, y: total_dv, file: ranking.png}
