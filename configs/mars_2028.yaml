# Earth to Mars in 2028 from a 28.5° parking orbit, showing the Δv penalty of a high DLA.
model: porkchop
inputs:
  origin: earth
  target: mars
  departure: {start: 2028-09-15, stop: 2029-03-01, step: 1}
  arrival: {start: 2029-04-15, stop: 2030-03-01, step: 1}
  inclination: 28.5
  arrival_altitude: 400
  arrival_apoapsis_altitude: 33000
outputs: [c3, rla, dla, time_of_flight, transfer_type, arrival_v_inf, departure_dv,
          departure_dv_penalty, arrival_dv, total_dv]
plots:
  - {color: total_dv, overlay: [dla], file: total_dv.png}
  - {color: departure_dv_penalty, overlay: [dla], file: dla_penalty.png}
