# A launch target's Δv penalty and feasibility, over inclination and periapsis declination.
model: periapsis_burn
inputs:
  c3: 12
  rla: 350
  dla: 25
  altitude: 185
  inclination: {start: 0, stop: 90, step: 0.25}
  periapsis_declination: {start: -65, stop: 15, step: 0.25}
constraints:
  dv_penalty: {max: 2 km/s}
plots:
  - x: inclination
    y: periapsis_declination
    color: dv_penalty
    levels: [0, 0.05, 0.25, 0.5, 1, 1.5, 2]
    file: penalty.png
  - {x: inclination, y: periapsis_declination, color: status, file: feasibility.png}
