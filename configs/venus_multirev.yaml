# Earth to Venus with one whole revolution, on both branches.
model: porkchop
inputs:
  origin: earth
  target: venus
  branch: [low, high]
  departure: {start: 2029-01-01, stop: 2030-09-01, step: 2}
  time_of_flight: {start: 300, stop: 700, step: 2}
  revolutions: 1
plots:
  - {x: departure, y: time_of_flight, color: c3, facet: branch, file: c3.png}
