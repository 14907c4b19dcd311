# The mass that an Atlas V 551 delivers to a one-sol Mars orbit in the 2028 opportunity.
model: porkchop
# The fit and its limits are NASA's, from EMTG's publicly distributable NLS II vehicle library.
vehicle:
  name: Atlas V 551
  polynomial: [6105.805467912235, -110.8508396908547, 0.643768528817975, -0.00038548439502913404,
               -7.341992328621748e-06, 1.301844486596309e-07]
  c3_range: [0, 60]
  dla_range: [-28.5, 28.5]
  margin: 5 %
inputs:
  origin: earth
  target: mars
  departure: {start: 2028-09-15, stop: 2029-03-01, step: 1}
  arrival: {start: 2029-04-15, stop: 2030-03-01, step: 1}
  inclination: 28.5
  arrival_altitude: 400
  arrival_apoapsis_altitude: 33000
  specific_impulse: 320
constraints:
  time_of_flight: {max: 400}
plots:
  - {color: delivered_mass, overlay: [time_of_flight], file: delivered_mass.png}
  - {color: status, file: feasibility.png}
  - {x: departure, y: [delivered_mass, c3, dla], best: delivered_mass, file: by_day.png}
  - {kind: trajectory, best: delivered_mass, file: trajectory.png}
