# A launch target (C3, RLA and DLA) from a 28.5° parking orbit: both coplanar burns, and the LPIP.
model: injection
inputs:
  c3: 12
  rla: 350
  dla: 25
  altitude: 185
  inclination: 28.5
  opportunity: [1, 2]
outputs: [dv, dv_penalty, raan, periapsis_declination]
plots:
  - {kind: lpip, file: lpip.png}
