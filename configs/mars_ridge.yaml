# The 2026 Mars porkchop with its 180° ridge, and with one deep-space manoeuvre that bridges it.
model: porkchop
inputs:
  origin: earth
  target: mars
  deep_space_burns: [0, 1]
  departure: {start: 2026-09-15, stop: 2027-01-13, step: 1}
  time_of_flight: {start: 160, stop: 380, step: 2}
  arrival_altitude: 400
  arrival_apoapsis_altitude: 33800
plots:
  - {color: total_dv, facet: deep_space_burns, range: [4.5, 7], file: total_dv.png}
