# Twenty years of Earth-to-Mars transfers.
# To list the best of each opportunity: tradespace opportunities results/mars_opportunities
model: porkchop
inputs:
  origin: earth_moon_barycenter  # NASA's handbook uses the barycentre too.
  target: mars
  departure: {start: 2026-01-01, stop: 2045-12-31, step: 1}
  time_of_flight: {start: 100, stop: 500, step: 1}
outputs: [c3, rla, dla, arrival_v_inf, transfer_type]
