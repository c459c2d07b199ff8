# ASTROS, flown in the plane. Its four vertical thrusters are idle there and not listed.
name: astros
mass: 410.0      # published: mattking-smith/gpmp2-Borglab, gpmp2/dynamics/GPPriorLTI.h
inertia: 28.5    # published: the same file
spheres: [[0, 0, 0.5]]                      # assumed
valves: {pwm_hz: 10, shortest_pulse: 0.01}  # assumed
tank: 600.0                                 # assumed: the fuel, in N·s
thrusters:       # four clusters: published (the SCATE paper); places and thrust: assumed
  - {position: [0.3, 0.3], direction: [-1, 0], thrust: 5}
  - {position: [0.3, 0.3], direction: [0, -1], thrust: 5}
  - {position: [-0.3, 0.3], direction: [1, 0], thrust: 5}
  - {position: [-0.3, 0.3], direction: [0, -1], thrust: 5}
  - {position: [-0.3, -0.3], direction: [1, 0], thrust: 5}
  - {position: [-0.3, -0.3], direction: [0, 1], thrust: 5}
  - {position: [0.3, -0.3], direction: [-1, 0], thrust: 5}
  - {position: [0.3, -0.3], direction: [0, 1], thrust: 5}
