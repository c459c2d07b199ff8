"""One policy on one episode."""

from dataclasses import dataclass

import numpy as np

from ..policy import History, Plan
from ..scenario.schema import Scenario


@dataclass(frozen=True)
class Episode:
    """All that happened in T steps. Row 0 of the (T + 1)-row arrays is the reset."""

    scenario: Scenario
    seed: int
    track: str
    policy: str
    outcome: str  # success, collision, timeout or error
    times: np.ndarray  # (T + 1,)
    states: np.ndarray  # (T + 1, 6) truth
    estimates: np.ndarray  # (T + 1, 6) the EKF's
    obstacles: np.ndarray  # (T + 1, n, 2) truth
    measured_obstacles: np.ndarray  # (T + 1, n, 2) from bearing and range, NaN where unseen
    clearances: np.ndarray  # (T + 1,)
    impulses: np.ndarray  # (T + 1,) N·s so far
    actions: np.ndarray  # (T, action size)
    firing: np.ndarray  # (T, thrusters) mean share of full thrust over each step
    references: np.ndarray  # (T, 6) the plan's state at each decision, NaN without a plan
    plans: tuple[Plan, ...]  # thinned; each was made at its times[0]
    history: History | None  # the policy's own estimate of the past, at the end
