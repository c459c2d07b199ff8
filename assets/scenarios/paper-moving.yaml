# The paper's second experiment: the obstacle blocks the straight route and forces the vehicle towards
# the walls. Flown on the reactive track.
start: {x: -1.3, y: -1.3, yaw: 0}
goal: {x: 1.3, y: 1.3, yaw: 1.57}
duration: 80
obstacles:
  - radius: 0.2
    waypoints: [[0, 0.2, -0.2], [18, 0.0, -0.1], [36, -0.3, 0.15], [50, -0.25, 0.5], [66, 0.1, 0.5], [80, 0.3, 0.1]]
