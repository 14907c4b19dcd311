# An L2 observatory's daily launch windows from Kourou, over a year.
model: libration
inputs:
  site: kourou
  day: {start: 2027-01-01, stop: 2027-12-27, step: 10}
  liftoff_time: {start: "09:45", stop: "12:15", step: 15 min}
  launch_azimuth: 91
  coast_time: 21 min
  altitude: 320
constraints:
  point: {min: 2}
  max_sun_earth_angle: {max: 33}
  z_amplitude: {max: 520000}
  shadow_time: {max: 0}
  moon_shadow_time: {max: 0}
plots:
  - {kind: launch_window, color: max_sun_earth_angle, file: windows.png}
  - {kind: trajectory, file: trajectory.png}
