# Both injection opportunities from a 28.5° parking orbit (the injection paper's example).
model: injection
body: {name: earth, mu: 398600.4415, radius: 6378.14}
inputs:
  c3: 9.28
  rla: 352.59
  dla: 2.27
  altitude: 185.32
  inclination: 28.5
  opportunity: [1, 2]
outputs: [dv, dv_x, dv_y, dv_z, raan, arglat, park_period, r_x, r_y, r_z, v_park_x, v_park_y,
          v_park_z, v_x, v_y, v_z, hyperbola_a, hyperbola_e, hyperbola_argp]
plots:
  - {kind: lpip, file: lpip.png}
