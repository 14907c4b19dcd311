# The most mass in Uranus orbit for each flight time of 10 to 16 years, launching in 2029 to 2038.
# The vehicle is a notional heavy launcher, in round figures.
model: tour
vehicle: {name: heavy, table: [[0, 15000], [20, 10100], [40, 6600], [60, 4100], [80, 2200], [100, 750]]}
inputs:
  origin: earth
  target: uranus
  departure: {start: 2029-01-01, stop: 2038-12-31, step: 20}
  arrival_altitude: 2500
  arrival_apoapsis_altitude: 2500000
  specific_impulse: 320
sequences:
  via: [venus, earth, jupiter]
  max_flybys: 4
  step: 20
  safe_altitude: {venus: 300, earth: 300, jupiter: 300000}
constraints:
  time_of_flight: {min: 10 yr, max: 16 yr}
  delivered_mass: {min: 2000}
  c3: {min: 4}
pareto: {maximize: delivered_mass, minimize: time_of_flight}
plots:
  - {file: front.png}
  - {kind: tisserand, file: tisserand.png}
