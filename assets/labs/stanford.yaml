# The free-flyer and granite table of Stanford's Autonomous Systems Lab.
# Published figures and the six fitted flights are from StanfordASL/freeflyer2 at 22238c8
# (MIT licence, copyright 2023 Stanford Autonomous Systems Lab). docs/calibration.md gives the prediction error.
# Intervals are 95%, and take the mass and the lever arms as exact. Units are SI.
format_version: 1
name: stanford
vehicle:
  name: stanford
  mass: 16                              # published
  inertia: 0.153                        # fitted: 0.150 to 0.156; published 0.18
  # The body frame is the one that motion capture tracks.
  centre_of_mass: [-0.03278, 0.006531]  # fitted: -0.0337 to -0.0319, 0.0058 to 0.0073
  spheres: [[0, 0, 0.2]]                # published: the radius that the lab's own planner uses
  valves:
    pwm_hz: 10                          # published
    shortest_pulse: 0.01                # assumed
    delay: 0.0423                       # fitted: 0.039 to 0.046
  drag:
    linear: 0.0377                      # fitted: 0 to 0.18
    angular: 0.000118                   # fitted: 0 to 0.001
  tank: null                            # assumed: unlimited fuel
  # The layout of `nominal`, about the centre of mass, turned by 0.073 rad (fitted: 0.064 to 0.082).
  thrusters:
    - {position: [0.073192, 0.129173], direction: [0.072726, -0.997352], thrust: 0.0973}     # fitted: 0.093 to 0.102
    - {position: [0.073192, 0.129173], direction: [-0.997352, -0.072726], thrust: 0.10634}   # fitted: 0.103 to 0.109
    - {position: [-0.155421, 0.112502], direction: [0.997352, 0.072726], thrust: 0.10613}    # fitted: 0.103 to 0.109
    - {position: [-0.155421, 0.112502], direction: [0.072726, -0.997352], thrust: 0.10459}   # fitted: 0.102 to 0.107
    - {position: [-0.138751, -0.116111], direction: [-0.072726, 0.997352], thrust: 0.10226}  # fitted: 0.100 to 0.104
    - {position: [-0.138751, -0.116111], direction: [0.997352, 0.072726], thrust: 0.09426}   # fitted: 0.092 to 0.096
    - {position: [0.089862, -0.09944], direction: [-0.997352, -0.072726], thrust: 0.09868}   # fitted: 0.095 to 0.102
    - {position: [0.089862, -0.09944], direction: [-0.072726, 0.997352], thrust: 0.08808}    # fitted: 0.085 to 0.091
arena: {width: 3.5, depth: 2.5}         # published
floor:
  slope: [0.0000437, 0.0000787]         # fitted: 0.000023 to 0.000064, 0.000064 to 0.000093
  centre: [1.75, 1.25]                  # published: the logs' origin is a corner of the table
noise:
  position: 0.0000305                   # fitted: 0.0000297 to 0.0000315
  yaw: 0.000249                         # fitted: 0.000235 to 0.000263
  # The gyro, accelerometer, range and bearing are assumed: they keep their defaults.
# The published vehicle, in the order of the logs' valves. Each thruster's place along its line of thrust is assumed.
nominal:
  name: stanford-published
  mass: 16
  inertia: 0.18
  radius: 0.2
  thrusters:
    - {position: [0.11461, 0.11461], direction: [0, -1], thrust: 0.2}
    - {position: [0.11461, 0.11461], direction: [-1, 0], thrust: 0.2}
    - {position: [-0.11461, 0.11461], direction: [1, 0], thrust: 0.2}
    - {position: [-0.11461, 0.11461], direction: [0, -1], thrust: 0.2}
    - {position: [-0.11461, -0.11461], direction: [0, 1], thrust: 0.2}
    - {position: [-0.11461, -0.11461], direction: [1, 0], thrust: 0.2}
    - {position: [0.11461, -0.11461], direction: [-1, 0], thrust: 0.2}
    - {position: [0.11461, -0.11461], direction: [0, 1], thrust: 0.2}
