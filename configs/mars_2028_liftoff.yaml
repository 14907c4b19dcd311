# Lift-off time against azimuth at Cape Canaveral, for each day of the Mars 2028 launch period.
model: launch
cases: {file: mars_2028_period.csv}
inputs:
  opportunity: [1, 2]
  relative_azimuth: {start: 72, stop: 114, step: 0.1}
  site: cape_canaveral
  ascent_angle: 25
  ascent_time: 12 min
constraints:
  coast_time: {min: 20 min, max: 55 min}
plots:
  - {kind: launch_window, file: windows.png}
