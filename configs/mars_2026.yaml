# The classic porkchop: Earth to Mars in 2026.
model: porkchop
inputs:
  origin: earth
  target: mars
  departure: {start: 2026-08-15, stop: 2027-02-15, step: 1}
  arrival: {start: 2027-03-15, stop: 2028-03-15, step: 1}
plots:
  - {color: c3, file: c3.png}
  - {color: total_dv, overlay: [time_of_flight], file: total_dv.png}
  - {color: c3, levels: [9.5, 10, 11, 12, 14, 16, 20, 25], constraints: {dla: {max: 28.5}}, file: c3.html}
