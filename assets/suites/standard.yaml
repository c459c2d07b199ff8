# Between opposite corners, past obstacles that stand still or turn without warning.
obstacles: {count: [1, 3]}
