# The Δv penalty of a chosen periapsis declination on leaving a 185 km orbit, over five axes.
model: periapsis_burn
body: earth
inputs:
  c3: {start: 5, stop: 60, num: 56}
  rla: {start: 0, stop: 345, step: 15}
  dla: {start: -40, stop: 40, step: 1}
  inclination: [28.5, 51.6, 90]
  periapsis_declination: {start: -30, stop: 30, step: 1}
  altitude: 185.32
outputs: [dv, dv_penalty, plane_change, raan]
plots:
  - {x: dla, y: periapsis_declination, color: dv_penalty, at: {c3: 15, inclination: 28.5}, file: penalty.png}
