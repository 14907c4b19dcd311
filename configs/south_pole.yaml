# A lander near the Moon's south pole: the dates that land it in sunlight and in sight of Earth,
# with no long eclipse on the way.
model: porkchop
inputs:
  origin: earth
  target: moon
  departure: {start: 2028-09-01, stop: 2028-12-31, step: 12 h}
  time_of_flight: {start: 3.5, stop: 5.5, step: 0.25}
  inclination: 28.5
  arrival_altitude: 100
  arrival_inclination: 90
  landing_latitude: -86
  landing_longitude: 3
  landing_delay: 1
outputs: [c3, rla, dla, total_dv, sun_elevation, earth_elevation, local_solar_time, longest_shadow]
constraints:
  sun_elevation: {min: 1}
  earth_elevation: {min: 2}
  longest_shadow: {max: 45 min}
plots:
  - {kind: feasibility, file: feasibility.png}
