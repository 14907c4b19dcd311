# The best Mars round trip of at most three years, for each launch date and length of stay.
# The stay is in a one-sol orbit, and the return ends in a direct entry at Earth.
model: tour
inputs:
  origin: earth
  departure: {start: 2030-09-01, stop: 2036-01-01, step: 5}
  altitude: 400
  arrival_mode: entry
  entry_altitude: 125
legs:
  - to: mars
    time_of_flight: {start: 120, stop: 400, step: 5}
    stay: {start: 30, stop: 630, step: 10}
    altitude: 250
    apoapsis_altitude: 33800
  - {to: earth, time_of_flight: {start: 120, stop: 400, step: 5}}
constraints:
  total_dv: {max: 10}
  entry_speed: {max: 12.5}
  time_of_flight: {max: 1096}
reduce: {minimize: total_dv, over: [time_of_flight_1, time_of_flight_2]}
plots:
  - {kind: map, x: departure, y: stay_1, color: total_dv, file: map.png}
  - {kind: trajectory, file: trajectory.png}
