# The episodes of `standard`, with faults that the policy is not told of.
suite: standard
faults:
  thruster_modes: [none, weak, dead, stuck_open]
  strength: [0.3, 0.7]
  chance: 0.5
  mass_error: [-0.2, 0.2]
  relative_tilt: [0.0001, 0.0003]
  relative_sensing_range: [1.2, 2.5]
  command_delay: [0.1, 0.5]
  dropout_count: [1, 3]
