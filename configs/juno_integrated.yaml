# Juno's tour under n-body gravity, for each day of its launch period.
# Each cell is one continuous trajectory, aimed at a point in Jupiter's B-plane.
model: tour
inputs:
  origin: earth
  departure: {start: 2011-08-05, stop: 2011-08-25, step: 2}
  dynamics: integrated
  departure_mode: launcher
  max_c3: 31.1
  b_dot_t: 0
  b_dot_r: -820000
  arrival_apoapsis_altitude: 8000000
legs:
  - {to: earth, date: "2013-10-09T19:21", deep_space_burns: 1, safe_altitude: 559}
  - {to: jupiter, date: 2016-07-05}
plots:
  - {kind: lines, x: departure, y: [dsm_dv, total_dv], file: dv.png}
  - {kind: trajectory, file: trajectory.png}
