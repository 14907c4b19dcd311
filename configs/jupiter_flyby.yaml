# The hyperbolic-time lecture's example: 2386.92 s within 100,000 km of Jupiter, not 79 minutes.
model: flyby
body: {name: jupiter, mu: 1.267e8, radius: 71000}
inputs: {v_inf: 10, e: 1.07, zone_radius: 100000}
outputs: [a, semi_latus_rectum, periapsis_radius, turn_angle, zone_anomaly, time_in_zone]
