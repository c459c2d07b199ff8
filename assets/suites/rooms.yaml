# From one room of a maze to another, usually by a detour that leads away from the goal.
lab: {vehicle: atmos, arena: {width: 6, depth: 4.5}}
stream: 3
rooms: {}
obstacles: {count: [1, 3], static: 0}
