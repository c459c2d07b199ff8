# The paper's first experiment: a motion-capture wand stands in the way. Flown on the reactive track.
# The paper gives no coordinates, so those of all four experiments are ours.
start: {x: -1.3, y: -1.3, yaw: 0}
goal: {x: 1.3, y: 1.3, yaw: 1.57}
duration: 60
obstacles:
  - {radius: 0.15, position: [0.1, -0.05]}
