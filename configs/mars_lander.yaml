# The launch and arrival dates that meet a Mars lander's constraints.
# Entry must be under 6.5 km/s, near the start of southern spring, and with the Sun well away from
# the line to Earth.
model: porkchop
inputs:
  origin: earth
  target: mars
  departure: {start: 2028-09-20, stop: 2029-02-10, step: 0.5}
  arrival: {start: 2029-07-01, stop: 2029-12-15, step: 0.5}
  arrival_mode: entry
  entry_altitude: 125
outputs: [c3, entry_speed, solar_longitude, sun_earth_probe_angle, transfer_type]
constraints:
  c3: {max: 30}
  entry_speed: {max: 6.5}
  sun_earth_probe_angle: {min: 50}
  solar_longitude: {min: 165, max: 230}
plots:
  - {color: c3, overlay: [entry_speed], file: c3.png}
  - {color: status, file: feasibility.png}
