# A month of Artemis-like free returns: the injection, and where each one enters.
model: free_return
inputs:
  departure: {start: 2027-03-01, stop: 2027-03-31, step: 1}
  perilune_altitude: {start: 100, stop: 10000, num: 12, log: true}
  inclination: 28.5
  entry_flight_path_angle: -6.1
  return_inclination: 40
plots:
  - {x: departure, y: perilune_altitude, color: departure_dv, overlay: [time_to_entry], file: dv.png}
  - {kind: trajectory, at: {perilune_altitude: 10000}, file: trajectory.png}
