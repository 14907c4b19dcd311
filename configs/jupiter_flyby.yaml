# The time that a Jupiter flyby spends within 100,000 km of the planet's centre.
# This is the hyperbolic-time lecture's example. The answer is 2386.92 s, not its 79 minutes.
model: flyby
body: {name: jupiter, mu: 1.267e8, radius: 71000}
inputs: {v_inf: 10, e: 1.07, zone_radius: 100000}
outputs: [a, semi_latus_rectum, periapsis_radius, turn_angle, zone_anomaly, time_in_zone]
