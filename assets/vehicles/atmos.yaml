# ATMOS, of KTH.
# Published figures are from the repositories DISCOWER/px4-mpc and DISCOWER/w3_atmos.
name: atmos
mass: 17.8              # published
inertia: 0.315          # published
spheres: [[0, 0, 0.2]]  # published
valves:
  pwm_hz: 10            # published
  shortest_pulse: 0.01  # assumed
tank: null              # assumed: unlimited fuel
# Count, thrust and lever arm: published. Their order, and each place along its line of thrust: assumed.
thrusters:
  - {position: [-0.12, 0.12], direction: [1, 0], thrust: 1.5}
  - {position: [-0.12, -0.12], direction: [1, 0], thrust: 1.5}
  - {position: [0.12, 0.12], direction: [-1, 0], thrust: 1.5}
  - {position: [0.12, -0.12], direction: [-1, 0], thrust: 1.5}
  - {position: [0.12, -0.12], direction: [0, 1], thrust: 1.5}
  - {position: [-0.12, -0.12], direction: [0, 1], thrust: 1.5}
  - {position: [0.12, 0.12], direction: [0, -1], thrust: 1.5}
  - {position: [-0.12, 0.12], direction: [0, -1], thrust: 1.5}
