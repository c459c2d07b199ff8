# The air-bearing testbed of the University of Kentucky.
# Published figures and the flight are from AevarOfjord/mpc-air-bearing-satellite at aed49c7 (MIT licence,
# copyright 2025 Aevar Oefjoerd, University of Kentucky). Only the flight's first half, 98 s, is fitted;
# docs/calibration.md gives the error on the second.
# Intervals are 95%, and take the mass and the lever arms as exact. Units are SI.
format_version: 1
name: kentucky
vehicle:
  name: kentucky
  mass: 23.09                    # published
  inertia: 0.395                 # fitted: 0.32 to 0.47; published 0.324
  spheres: [[0, 0, 0.205]]       # assumed: the circle around the published square of 0.29 m
  valves:
    pwm_hz: 16.7                 # assumed: one period for each 0.06 s row of the log
    shortest_pulse: 0.01         # assumed
    delay: 0.099                 # fitted: 0.065 to 0.133; published 0.04
  drag:
    linear: 0                    # fitted: 0 to 0.4
    angular: 0.009               # fitted, but not determined: 0 to 0.02
  tank: null                     # assumed: unlimited fuel
  # Positions and directions are published. In this flight, commands to the second valve have almost no effect.
  thrusters:
    - {position: [0.145, 0.06], direction: [-1, 0], thrust: 0.554}   # fitted: 0.47 to 0.64
    - {position: [0.145, -0.06], direction: [-1, 0], thrust: 0.019}  # fitted: 0 to 0.11
    - {position: [0.06, -0.145], direction: [0, 1], thrust: 0.542}   # fitted, but not determined: 0.42 to 0.67
    - {position: [-0.06, -0.145], direction: [0, 1], thrust: 0.633}  # fitted, but not determined: 0.50 to 0.77
    - {position: [-0.145, -0.06], direction: [1, 0], thrust: 0.536}  # fitted: 0.43 to 0.64
    - {position: [-0.145, 0.06], direction: [1, 0], thrust: 0.524}   # fitted: 0.43 to 0.62
    - {position: [-0.06, 0.145], direction: [0, -1], thrust: 0.506}  # fitted: 0.40 to 0.61
    - {position: [0.06, 0.145], direction: [0, -1], thrust: 0.499}   # fitted: 0.43 to 0.57
arena: {width: 5.1, depth: 4.7}  # assumed: just holds the whole flight
floor:
  slope: [0.000139, 0.000183]    # fitted: 0.00003 to 0.00025, 0.00009 to 0.00028
  centre: [0.23, 0.01]           # assumed: the middle of the whole flight
noise:
  position: 0.00025              # fitted: 0.00022 to 0.00029
  yaw: 0.00059                   # fitted: 0.00052 to 0.00067
  # The gyro, accelerometer, range and bearing are assumed: they keep their defaults.
# The published vehicle, with the footprint and PWM rate that are assumed above.
nominal:
  name: kentucky-published
  mass: 23.09
  inertia: 0.324
  radius: 0.205
  valves: {pwm_hz: 16.7, delay: 0.04}
  thrusters:
    - {position: [0.145, 0.06], direction: [-1, 0], thrust: 0.441}
    - {position: [0.145, -0.06], direction: [-1, 0], thrust: 0.431}
    - {position: [0.06, -0.145], direction: [0, 1], thrust: 0.428}
    - {position: [-0.06, -0.145], direction: [0, 1], thrust: 0.438}
    - {position: [-0.145, -0.06], direction: [1, 0], thrust: 0.469}
    - {position: [-0.145, 0.06], direction: [1, 0], thrust: 0.447}
    - {position: [-0.06, 0.145], direction: [0, -1], thrust: 0.467}
    - {position: [0.06, 0.145], direction: [0, -1], thrust: 0.484}
