# A prograde Mars arrival hyperbola, sampled at a radius of 7500 km (the LPIP paper's example).
model: hyperbola
body: {name: mars, mu: 42828.3, pole: [0.446129, -0.406574, 0.797287]}
inputs:
  v_inf_x: -0.567736
  v_inf_y: 3.569437
  v_inf_z: 0.565073
  periapsis_radius: 3774
  periapsis_declination: 2.5
  leg: arrival
  motion: prograde
  sample_radius: 7500
outputs: [aiming_radius, beta, center_declination, phi, v_periapsis, e, semi_latus_rectum,
          inclination, p_x, p_y, p_z, q_x, q_y, q_z, w_x, w_y, w_z, r_x, r_y, r_z, v_x, v_y, v_z]
plots:
  - {kind: lpip, file: lpip.png}
