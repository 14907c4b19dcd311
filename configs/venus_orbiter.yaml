# A Venus orbiter with a probe: the most mass in its science orbit, after every margin.
model: porkchop
# The fit and its limits are NASA's, from EMTG's publicly distributable NLS II vehicle library.
vehicle:
  name: Atlas V 551
  polynomial: [6105.805467912235, -110.8508396908547, 0.643768528817975, -0.00038548439502913404,
               -7.341992328621748e-06, 1.301844486596309e-07]
  c3_range: [0, 60]
  dla_range: [-28.5, 28.5]
  margin: 10 %
inputs:
  origin: earth
  target: venus
  departure: {start: 2029-08-15, stop: 2030-01-15, step: 1}
  arrival: {start: 2030-01-01, stop: 2030-07-01, step: 1}
  inclination: 28.5
  arrival_altitude: 400
  arrival_apoapsis_altitude: 66000
  specific_impulse: 320
  arrival_thrust: 2 kN
budget:
  - {name: corrections, dv: 50 m/s, specific_impulse: 220}
  - {name: probe, drop: 300 kg}
  - {name: capture, dv: arrival_dv, margin: 5 %}
  - {name: lowering, dv: 400 m/s, margin: 5 %}
constraints:
  propellant_mass: {max: 2900}
plots:
  - {color: final_mass, overlay: [c3], file: final_mass.png}
  - {x: departure, y: [final_mass, propellant_mass], best: final_mass, file: by_day.png}
