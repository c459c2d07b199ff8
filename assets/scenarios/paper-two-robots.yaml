# The paper's simulation: a second air-bearing robot crosses the other way. Flown on the predictive track.
start: {x: -1.3, y: -1.3, yaw: 0}
goal: {x: 1.3, y: 1.3, yaw: 1.57}
duration: 60
obstacles:
  - radius: 0.25
    carrier: robot
    waypoints: [[0, 1.4, 0.6], [15, 0.8, 0.5], [30, 0.05, -0.05], [45, -0.6, -0.7], [60, -1.4, -0.9]]
