# The conics notes, example 1: a hyperbola from radius, speed and flight path angle.
model: conic
body: {name: earth, mu: 398600}
inputs: {radius: 14600, speed: 8.6, flight_path_angle: 50}
outputs: [h, e, true_anomaly, periapsis_radius, a, c3, turn_angle, aiming_radius]
