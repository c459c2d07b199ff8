"""What the onboard computer flies in a step for which the planner sent no action."""

import math

import numpy as np

from ..mission import Mission
from ..onboard.tracking import TrackingLaw
from ..onboard.valves import Valves
from ..policy import Plan
from .packets import Reply

PLAN_LIFETIME = 5.0  # s of silence for which a plan is still tracked
ACTION_LIFETIME = 0.5  # s for which an action is repeated
_AT_REST = (0.01, 0.01, math.radians(1))  # m/s, m/s, rad/s


class Fallback:
    """Tracks the last plan or repeats the last action while they are fresh, then brakes and holds still."""

    def __init__(self, mission: Mission) -> None:
        self._law = TrackingLaw(mission)
        self._reply, self._heard_at = Reply(None, None), 0.0
        self._stop: Plan | None = None
        self._valves = Valves(mission)  # or a light vehicle's brake gives out while it still drifts
        self._law.wrench(_staying_at(mission.start), 0.0, mission.start)  # compiles

    def update(self, reply: Reply, time: float) -> None:
        self._reply, self._heard_at, self._stop = reply, time, None

    def action(self, time: float, state: np.ndarray) -> np.ndarray:
        action, plan, _ = self._reply
        silence = time - self._heard_at
        recent = silence <= ACTION_LIFETIME + 1e-9
        if plan is not None and (recent or (silence <= PLAN_LIFETIME and time < plan.times[-1])):
            return self._valves.command(time, self._law.wrench(plan, time, state), state)
        if action is not None and recent:
            return action.copy()
        return self._valves.command(time, self._stopping_wrench(time, state), state)

    def _stopping_wrench(self, time: float, state: np.ndarray) -> np.ndarray:
        # Braking alone would let the floor's tilt carry the vehicle away.
        if self._stop is None and (np.abs(state[1::2]) < _AT_REST).all():
            self._stop = _staying_at(state)
        return self._law.brake(state) if self._stop is None else self._law.wrench(self._stop, time, state)


def _staying_at(state: np.ndarray) -> Plan:
    return Plan(np.zeros(1), np.array([state * (1, 0, 1, 0, 1, 0)]), np.zeros((0, 3)))
