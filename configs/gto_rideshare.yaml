# The Δv to Mars of a rideshare left in GTO on 1 September 2026, by departure day and RAAN.
# J2 precesses the orbit while the spacecraft waits.
model: porkchop
inputs:
  origin: earth
  target: mars
  departure: {start: 2026-09-01, stop: 2027-01-31, step: 1}
  raan: {start: 0, stop: 358, step: 2}
  time_of_flight: {start: 150, stop: 400, step: 1}
  altitude: 250
  apoapsis_altitude: 35786
  inclination: 27
  argp: 180
  orbit_epoch: 2026-09-01
  safe_altitude: 200
  arrival_mode: entry
outputs: [departure_dv, departure_dv_penalty, c3, departure_raan, departure_argp]
reduce: {minimize: departure_dv, over: [time_of_flight]}
plots:
  - {x: departure, y: raan, color: departure_dv, overlay: [none], file: dv.png}
