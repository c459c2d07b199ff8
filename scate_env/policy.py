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


def check_plan(plan: Plan) -> Plan:
    """The plan with arrays of floats. Kernels do not check bounds, so a plan of another shape is refused."""
    times, states, controls = (np.ascontiguousarray(part, float) for part in plan)
    count = times.size
    if controls.ndim == 1 and controls.size % 3 == 0:
        controls = controls.reshape(-1, 3)
    if (times.shape, states.shape, controls.shape) != ((count,), (count, 6), (count - 1, 3)):
        raise ValueError(
            "a Plan has times (K + 1,), states (K + 1, 6) and controls (K, 3), "
            f"not {times.shape}, {states.shape} and {controls.shape}"
        )
    if not (times[1:] >= times[:-1]).all():
        raise ValueError("a Plan's times must be in order")
    return Plan(times, states, controls)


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
