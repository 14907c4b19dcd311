# Returns from a polar lunar orbit to the steep side, middle and shallow side of an entry corridor.
model: porkchop
inputs:
  origin: moon
  target: earth
  entry_flight_path_angle: [-7.5, -6.5, -5.5]
  departure: {start: 2028-02-01, stop: 2028-02-28, step: 1}
  time_of_flight: {start: 2.5, stop: 5, step: 0.25}
  altitude: 100
  inclination: 90
  arrival_mode: entry
  entry_altitude: 122
  arrival_inclination: 40
plots:
  - {color: departure_dv, overlay: [entry_speed], at: {entry_flight_path_angle: -6.5}, file: map.png}
  - {kind: trajectory, file: trajectory.png}
