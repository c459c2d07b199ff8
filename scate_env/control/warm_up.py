"""Compiles a policy's kernels before its first episode, so that no decision waits for the compiler."""

from collections.abc import Callable, Hashable

import numpy as np

from ..policy.mission import Mission
from ..policy.protocol import Policy
from ..simulation.observation import FIRST_SLOT, FUEL_LEFT, TIME_LEFT

_done: set[Hashable] = set()


def warm_up(make_policy: Callable[[], Policy], mission: Mission, key: Hashable) -> None:
    """Run a throwaway policy on a few made-up observations, once for each `key` and kind of mission.

    Call it in `reset`. The policy that is about to fly is not touched, so a subclass sees only real calls.
    """
    kind = (key, mission.track, mission.action_mode, bool(mission.obstacles))
    if kind in _done:
        return
    _done.add(kind)  # first, because the throwaway's own `reset` comes back here
    policy = make_policy()
    policy.reset(mission, seed=0)
    observation = np.zeros(mission.observation_size, np.float32)
    observation[:6], observation[FUEL_LEFT] = mission.start, 1.0
    observation[FIRST_SLOT:] = 1.0  # every obstacle is seen, a metre away
    for step in (0, 1, 4, 12):
        observation[TIME_LEFT] = max(mission.time_limit - step * mission.control_dt, 0)
        policy.act(observation.copy())
