# The perifocal state from h, e and true anomaly (the conics notes, example 2).
model: conic
body: {name: earth, mu: 398600}
inputs: {h: 60000, e: 0.3, true_anomaly: 120}
outputs: [r_x, r_y, v_x, v_y]
