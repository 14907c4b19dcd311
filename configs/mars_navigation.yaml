# Navigation Δv over the 2028 Mars launch period, with the aim biased for planetary protection.
model: porkchop
inputs:
  origin: earth
  target: mars
  departure: {start: 2028-11-01, stop: 2028-12-10, step: 1}
  time_of_flight: {start: 260, stop: 340, step: 2}
  inclination: 35
  arrival_altitude: 400
  arrival_apoapsis_altitude: 33800
  initial_mass: 2400
  specific_impulse: 320
navigation:
  injection: {covariance: launcher_icm.csv, frame: rtn}
  corrections: [15, 90, -30, -5]
  execution: {fixed_magnitude: 6 mm/s, proportional_magnitude: 2 %, fixed_pointing: 4 mm/s, proportional_pointing: 0.5 deg}
  knowledge: {position: 5 km, velocity: 20 mm/s}
  max_impact_probability: 1e-4
budget:
  - {name: corrections, dv: tcm_dv99, specific_impulse: 220}
  - {name: capture, dv: arrival_dv, margin: 5 %}
constraints:
  c3: {max: 14}
plots:
  - {kind: porkchop, color: tcm_dv99, range: [13 m/s, 24 m/s], overlay: none, file: dv99.png}
  - {kind: b_plane, file: b_plane.png}
