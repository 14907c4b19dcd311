# Which error matters most to an injection's Δv: the total Sobol index of each.
model: injection
inputs: {c3: 12, rla: 180, dla: 28, altitude: 185, inclination: 28.5, ignition_delay: 0}
samples: 16384
sampling: sobol
dispersions:
  c3: {normal: 0.1}
  dla: {normal: 0.3}
  altitude: {triangular: 15}
  inclination: {normal: 0.25}
  ignition_delay: {uniform: 20 s}
outputs: [dv]
summarize: {statistics: [mean, std, sensitivity]}
plots:
  - {kind: sensitivity, x: dv, file: indices.png}
