# A solar-electric Mars orbiter: the most mass delivered, over the 2028 launch season.
model: porkchop
vehicle: {name: small, table: [[0, 3303], [10, 2213]]}    # illustrative
engine: {power: 20, bus_power: 1, min_power: 1, max_power: 9, efficiency: 0.55, specific_impulse: 1800, duty_cycle: 0.9}
inputs:
  origin: earth
  target: mars
  departure: {start: 2028-07-01, stop: 2029-02-26, step: 1}
  time_of_flight: {start: 250, stop: 550, step: 10}
  launch_coast: 30
  arrival_mode: rendezvous
constraints:
  dla: {min: -28.5, max: 28.5}
plots:
  - {kind: porkchop, color: delivered_mass, overlay: c3, file: mass.png}
  - {kind: trajectory, file: trajectory.png}
  - {kind: thrust, file: thrust.png}
