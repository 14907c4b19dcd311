# A model of your own: an upper stage's mass, over Δv and payload. Run it with `--plugin sizing.py`.
model: stage
inputs:
  dv: {start: 2, stop: 6, step: 50 m/s}
  payload: {start: 500, stop: 6000, step: 50}
constraints:
  wet_mass: {max: 15 t}
plots:
  - {x: dv, y: payload, color: wet_mass, overlay: dry_mass, file: wet_mass.png}
