# A hyperbola's elements from radius, speed and flight path angle (the conics notes, example 1).
model: conic
body: {name: earth, mu: 398600}
inputs: {radius: 14600, speed: 8.6, flight_path_angle: 50}
outputs: [h, e, true_anomaly, periapsis_radius, a, c3, turn_angle, aiming_radius]
