# Ten billion cells reduced to a map: the least departure Δv with periapsis at 20° to 28.5° north.
model: periapsis_burn
inputs:
  c3: {start: 1, stop: 100, num: 100}
  dla: {start: -62, stop: 37, step: 1}
  rla: {start: 0, stop: 345.6, num: 25}
  inclination: {start: 28.5, stop: 57, num: 200}
  periapsis_declination: {start: 20, stop: 28.5, num: 200}
  altitude: 185.32
outputs: [dv, dv_penalty]
reduce: {minimize: dv, over: [rla, inclination, periapsis_declination]}
plots:
  - {x: dla, y: c3, color: dv_penalty, file: penalty.png}
