# Capture into a one-sol orbit with its periapsis at each latitude: by a burn at that periapsis,
# where the LPIP allows one, and by the best burn anywhere.
model: orbit_burn
body: mars
inputs:
  periapsis_declination: {start: -75, stop: 75, step: 0.5}
  burn_point: [periapsis, anywhere]
  leg: arrival
  c3: 9
  rla: 130
  dla: 20
  altitude: 250
  apoapsis_altitude: 33813
  inclination: 75
  safe_altitude: 150
plots:
  - {x: periapsis_declination, y: dv, color: burn_point, file: dv.png}
