# How large an array? Each kilowatt speeds a Vesta rendezvous, but its own mass is not payload.
model: porkchop
engine:
  power: {start: 8, stop: 44, step: 2}
  thrusters: [1, 2]
  thruster: next_c
  bus_power: 0.8
  duty_cycle: 0.9
  degradation: 1 %
vehicle: {name: small, table: [[0, 3303], [10, 2213], [20, 1330]]}    # illustrative
inputs:
  origin: earth
  target: {name: Vesta, a: 2.3615413, e: 0.0901676, i: 7.14406, node: 103.7023, peri: 151.53715, M: 26.80967, epoch: 2461000.5}
  departure: {start: 2029-07-30, stop: 2030-06-25, step: 30}
  time_of_flight: 1100
  launch_coast: 60
derived:
  # The array is 30 kg a kilowatt, a thruster and its electronics 60 kg, and a tank 8% of its load.
  net_mass: {expression: delivered_mass - 30 * engine_power - 60 * engine_thrusters - 0.08 * engine_propellant, units: kg}
reduce: {maximize: net_mass, over: departure}
plots:
  - {kind: lines, x: engine_power, color: net_mass, file: net_mass.png}
