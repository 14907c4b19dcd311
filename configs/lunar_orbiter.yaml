# The mass delivered to a polar orbit of the Moon, over a month of departure dates.
# To find the best five days:
#   tradespace period results/lunar_orbiter --days 5 --maximize delivered_mass
model: porkchop
vehicle:  # These figures are illustrative, and describe no real launcher.
  name: medium launcher
  table: {c3: [-4, -2, 0, 2], mass: [3650, 3480, 3320, 3165]}
inputs:
  origin: earth
  target: moon
  departure: {start: 2028-01-01, stop: 2028-01-31, step: 6 h}
  time_of_flight: {start: 3, stop: 5.5, step: 0.1}
  inclination: 28.5
  arrival_altitude: 100
  arrival_inclination: 90
  specific_impulse: 320
  oblateness: true
plots:
  - {color: delivered_mass, overlay: [c3], file: delivered_mass.png}
  - {kind: trajectory, best: delivered_mass, file: trajectory.png}
