# Lift-off times at Cape Canaveral for each day of the lunar orbiter's launch period.
# C3 is negative, so RLA and DLA point to apogee.
model: launch
cases: {file: lunar_period.csv}
inputs:
  opportunity: [1, 2]
  relative_azimuth: {start: 72, stop: 108, step: 0.2}
  site: cape_canaveral
  ascent_angle: 25
  ascent_time: 12 min
plots:
  - {kind: launch_window, file: windows.png}
