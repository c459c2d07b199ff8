# More and faster obstacles. The goal may be blocked when it is due.
stream: 1
arrival: varied
obstacles: {count: [4, 8], relative_speed: 2, paths: varied}
