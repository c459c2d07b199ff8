"""What a policy must provide, and what it may show of its work."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

if TYPE_CHECKING:
    from .mission import Mission


class Plan(NamedTuple):
    """A reference trajectory. Control k is held from `times[k]` to `times[k + 1]`."""

    times: np.ndarray  # (K + 1,) s since the episode began
    states: np.ndarray  # (K + 1, 6) x, vx, y, vy, yaw, yaw rate
    controls: np.ndarray  # (K, 3) world-frame fx, fy in N, torque in N·m


class History(NamedTuple):
    """A policy's own estimate of the past."""

    times: np.ndarray  # (K + 1,)
    states: np.ndarray  # (K + 1, 6)
    controls: np.ndarray  # (K, 3)
    obstacles: np.ndarray  # (K + 1, n, 2), NaN where an obstacle was not seen


class Policy(Protocol):
    """A controller. Its options are its constructor's keywords.

    Records and the UDP link also use these members where a policy has them:

    - `plan`: the current `Plan` or None; a new object after each replan.
    - `solver_failures`: how many solves have failed since `reset`.
    - `history()`: the `History` so far.
    - `action_mode`: "thrusters" to be run in that mode.
    """

    def reset(self, mission: Mission, seed: int = 0) -> None:
        """Forget the last episode and prepare for this one. Compile here, not in `act`."""

    def act(self, observation: np.ndarray) -> np.ndarray:
        """The action for one step."""
