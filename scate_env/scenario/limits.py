"""The largest scenario that is accepted. The first group also sizes the kernels' records."""

MAX_THRUSTERS = 24
MAX_SPHERES = 16
MAX_DROPOUTS = 64
MAX_COMMAND_DELAY = 1.0  # s

MAX_OBSTACLES = 256
MAX_DURATION = 3600.0  # s
