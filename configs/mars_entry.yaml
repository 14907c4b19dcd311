# A Mars lander's speed relative to the atmosphere, by entry latitude and flight path angle.
model: entry
body: mars
inputs:
  entry_flight_path_angle: {start: -40, stop: -10, step: 0.25}
  entry_latitude: {start: -90, stop: 90, step: 0.5}
  v_inf: 2.97
  rla: 146
  dla: -29.7
  entry_altitude: 125
plots:
  - {x: entry_flight_path_angle, y: entry_latitude, color: relative_speed, file: speed.png}
