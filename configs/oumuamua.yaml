# Transfers that could have reached the interstellar object 1I/'Oumuamua from Earth in 2017.
model: porkchop
inputs:
  origin: earth
  # JPL Horizons' heliocentric ecliptic J2000 elements at MJD 58080.
  target:
    name: Oumuamua
    e: 1.201133796102373
    q: 0.2559115812959117
    i: 122.7417062847286
    node: 24.5969095552324
    peri: 241.8105360304898
    tp: 2458006.00732137496
  departure: {start: 2017-03-01, stop: 2017-10-01, step: 1}
  arrival: {start: 2017-10-02, stop: 2017-11-15, step: 6 h}
plots:
  - {color: c3, overlay: [arrival_v_inf], file: c3.png}
