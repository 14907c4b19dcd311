# From Callisto to an orbit of Europa, by every sequence of up to three flybys.
# The elements are JPL's mean elements of 1997, on Jupiter's equator. A fixed ellipse soon drifts
# from a moon's true position, so for real dates, give `ephemeris: jup365.bsp` and only the moons'
# names.
model: tour
body: jupiter
inputs:
  origin:
    {name: callisto, a: 1882700, e: 0.0074, i: 0.192, node: 298.848, peri: 52.643, M: 181.408,
     epoch: 1997-01-16}
  target: &europa
    {name: europa, a: 671100, e: 0.0094, i: 0.466, node: 219.106, peri: 88.970, M: 171.016,
     epoch: 1997-01-16}
  departure: {start: 1997-01-16, stop: 1997-01-28, step: 0.2}
  altitude: 200
  arrival_altitude: 100
sequences:
  via:
    - {name: ganymede, a: 1070400, e: 0.0013, i: 0.177, node: 63.552, peri: 192.417, M: 317.540,
       epoch: 1997-01-16}
    - *europa
  max_flybys: 3
  step: 0.2
  safe_altitude: 100
constraints:
  time_of_flight: {max: 40}
  total_dv: {max: 4}
reduce: {minimize: total_dv, over: [departure, legs]}
plots:
  - {kind: trajectory, file: trajectory.png}
  - {kind: tisserand, file: tisserand.png}
