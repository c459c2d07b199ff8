"""Compiles a policy's kernels during its first reset, so that no decision pays for them."""

from typing import Any

import numpy as np

from scate_env import Mission
from scate_env.simulation.observation import FIRST_SLOT, FUEL_LEFT, TIME_LEFT

_warm: set[tuple] = set()


def warm_up(policy: Any, mission: Mission) -> None:
    name = (type(policy), policy.solver, mission.track, mission.action_mode, bool(mission.obstacles))
    if name in _warm:
        return
    _warm.add(name)
    policy.reset(mission)
    observation = np.zeros(mission.observation_size, np.float32)
    observation[:6], observation[FUEL_LEFT] = mission.start, 1.0
    observation[FIRST_SLOT:] = 1.0  # every obstacle is seen, a metre away
    for time in (0, mission.control_dt, mission.control_dt + policy.replan_dt):
        observation[TIME_LEFT] = max(mission.time_limit - time, 0)
        policy.act(observation)
