# The Δv of a late injection burn, for a table of made-up daily launch targets.
# `cases` may also name a CSV file.
model: injection
cases:
  day: [2026-10-29, 2026-10-30, 2026-10-31, 2026-11-01]
  c3: [9.26, 9.21, 9.18, 9.19]
  rla: [131.4, 131.0, 130.6, 130.2]
  dla: [22.0, 22.6, 23.2, 23.8]
inputs:
  ignition_delay: {start: 0, stop: 2 min, step: 10}
  altitude: 100 nmi
  inclination: 28.5
plots:
  - {x: ignition_delay, y: dv, color: day, file: late_burn.png}
