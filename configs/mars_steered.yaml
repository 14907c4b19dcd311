# Earth to Mars with none, one and two deep-space manoeuvres, steered by limits on C3 and DLA.
# The manoeuvres make dates feasible that a single conic cannot use.
model: porkchop
inputs:
  origin: earth
  target: mars
  departure: {start: 2026-09-01, stop: 2026-12-30, step: 5}
  time_of_flight: {start: 180, stop: 420, step: 10}
  deep_space_burns: [0, 1, 2]
  arrival_altitude: 400
  arrival_apoapsis_altitude: 33800
constraints:
  c3: {max: 12}
  dla: {min: -28.5, max: 28.5}
  dsm_dv: {max: 1}
plots:
  - {color: total_dv, x: departure, y: time_of_flight, facet: deep_space_burns, file: total_dv.png}
