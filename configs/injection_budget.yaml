# The 99th-percentile injection Δv, with errors in the burn's timing and in the parking orbit.
model: injection
samples: 200000
inputs:
  dla: {start: 0, stop: 34, step: 0.5}
  c3: 12
  rla: 0
  altitude: {triangular: [175, 185, 205]}
  inclination: {normal: [28.5, 0.25]}
  ignition_delay: {uniform: [-1 min, 1 min]}
outputs: [dv, dv_penalty]
summarize: {over: [sample], statistics: [mean, std, min, max, p99]}
plots:
  - {x: dla, y: dv_p99, file: p99.png}
