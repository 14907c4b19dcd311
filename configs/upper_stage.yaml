# The parking orbit whose upper stage, sized for 99% of launches, best fits its booster.
# Run it with `--plugin sizing.py`. The booster's table is illustrative.
model: injection
inputs:
  altitude: {start: 170, stop: 350, step: 10}
  inclination: {start: 29, stop: 45, step: 0.25}
  c3: 12
  rla: 180
  dla: 34
  ignition_delay: 0
samples: 4096
sampling: sobol
dispersions:
  c3: {normal: 0.05}
  dla: {normal: 0.3}
  altitude: {triangular: 8}
  inclination: {normal: 0.25}
  ignition_delay: {uniform: 20 s}
correlations: [[c3, dla, -0.4]]
tables:
  lift: {file: booster_lift.csv}
derived:
  stage: {expression: "stage_mass(dv, 3500)", units: kg}
  lift_used: (3500 + stage) / lift(altitude, inclination)
outputs: [dv, stage, altitude_drawn]
summarize: {over: [sample], statistics: [mean, p1, p99]}
constraints:
  altitude_drawn_p1: {min: 180}
reduce: {minimize: lift_used_p99, over: [altitude, inclination]}
