# The Δv penalty of an early or a late injection burn (the injection paper's curve).
model: injection
body: {name: earth, mu: 398600.4415, radius: 6378.14}
inputs:
  c3: 9.28
  rla: 352.59
  dla: 2.27
  altitude: 185.32
  inclination: 28.5
  anomaly_offset: {start: -40, stop: 40, step: 0.25}
outputs: [dv, dv_penalty, min_altitude]
plots:
  - {x: anomaly_offset, y: dv_penalty, file: penalty.png}
