# The paper's third experiment: the UR10e sweeps the wand across the diagonal. Flown on the predictive track.
start: {x: -1.3, y: -1.3, yaw: 0}
goal: {x: 1.3, y: 1.3, yaw: 1.57}
duration: 60
obstacles:
  - radius: 0.15
    carrier: ur10e
    waypoints: [[0, 1.0, -0.9], [30, 0.0, 0.05], [45, -0.2, 0.8], [60, -1.0, 0.9]]
