# h, true anomaly and e from a position and a velocity (the conics notes, example 3).
# These inputs are r = (7000, 9000) km and v = (-3.3472, 9.1251) km/s, in polar form.
model: conic
body: {name: earth, mu: 398600}
inputs:
  radius: 11401.754251
  speed: 9.71962951197
  flight_path_angle: 31.9813519863
outputs: [h, true_anomaly, e]
