# The Δv penalty of a chosen periapsis declination, at one C3, in three kinds of plot.
# The plots are a panel for each inclination, a map of why cells fail, and a family of curves.
model: periapsis_burn
inputs:
  dla: {start: -60, stop: 60, step: 0.5}
  inclination: [28.5, 51.6, 90]
  periapsis_declination: {start: -60, stop: 60, step: 0.5}
  c3: 15
  rla: 0
  altitude: 100 nmi
constraints:
  dv_penalty: {max: 4 km/s}
plots:
  - {x: dla, y: periapsis_declination, color: dv_penalty, facet: inclination, file: panels.png}
  - {x: dla, y: periapsis_declination, color: status, at: {inclination: 28.5}, file: feasibility.png}
  - {x: periapsis_declination, y: dv, color: inclination, at: {dla: 10}, file: curves.png}
