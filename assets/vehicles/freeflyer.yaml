# The free-flyer of Stanford's Autonomous Systems Lab.
# Published figures are from the repository StanfordASL/freeflyer2.
name: freeflyer
mass: 16.0              # published
inertia: 0.18           # published
spheres: [[0, 0, 0.1]]  # published
valves:
  pwm_hz: 10            # published
  shortest_pulse: 0.01  # assumed
tank: null              # assumed: unlimited fuel
# Count, thrust and lever arm: published. Their order, and each place along its line of thrust: assumed.
thrusters:
  - {position: [-0.11461, 0.11461], direction: [1, 0], thrust: 0.2}
  - {position: [-0.11461, -0.11461], direction: [1, 0], thrust: 0.2}
  - {position: [0.11461, 0.11461], direction: [-1, 0], thrust: 0.2}
  - {position: [0.11461, -0.11461], direction: [-1, 0], thrust: 0.2}
  - {position: [0.11461, -0.11461], direction: [0, 1], thrust: 0.2}
  - {position: [-0.11461, -0.11461], direction: [0, 1], thrust: 0.2}
  - {position: [0.11461, 0.11461], direction: [0, -1], thrust: 0.2}
  - {position: [-0.11461, 0.11461], direction: [0, -1], thrust: 0.2}
