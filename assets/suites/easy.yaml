# At most one obstacle, which stands still on the straight path.
stream: 2
obstacles: {count: [0, 1], static: 1}
