# A Psyche-like tour: the mission's launch date, a Mars gravity assist, and an engine of round figures.
model: tour
engine: {power: 21, bus_power: 0.9, min_power: 0.9, max_power: 4.8, efficiency: 0.52, specific_impulse: 1800, duty_cycle: 0.85}
inputs:
  origin: earth
  departure: 2023-10-13
  arrival: 2029-08-02
  initial_mass: 2750
  max_c3: 34
  launch_coast: 90
legs:
  - {to: mars, time_of_flight: {start: 880, stop: 1000, step: 20}, safe_altitude: 500}
  - to: {name: Psyche, a: 2.9257204665, e: 0.1349324738, i: 3.09874912, node: 149.97538593, peri: 230.03267827, M: 79.76939505, epoch: 2461200.5}
reduce: {maximize: delivered_mass, over: legs, refine: true}
plots:
  - {kind: trajectory, file: trajectory.png}
  - {kind: thrust, file: thrust.png}
