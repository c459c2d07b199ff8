"""What the onboard computer flies in a step for which the planner sent no action."""

import math

import numpy as np

from ..control.tracking import TrackingLaw
from ..control.valves import Valves
from ..policy.mission import Mission
from ..policy.protocol import Plan
from .packets import Reply

PLAN_LIFETIME = 5.0  # s after its arrival for which a plan is still tracked
ACTION_LIFETIME = 0.5  # s for which an action is repeated
_AT_REST = (0.01, 0.01, math.radians(1))  # m/s, m/s, rad/s


class Fallback:
    """Tracks the last plan or repeats the last action while it is recent, then brakes and holds still."""

    def __init__(self, mission: Mission) -> None:
        self._law = TrackingLaw(mission)
        self._reply, self._received_at = Reply(None, None), 0.0
        self._hold: Plan | None = None
        # Without this, a light vehicle's last braking commands would be too short to open a valve.
        self._valves = Valves(mission)
        self._law.wrench(_hold_plan(mission.start), 0.0, mission.start)  # compile it before the first step

    def update(self, reply: Reply, time: float) -> None:
        self._reply, self._received_at, self._hold = reply, time, None

    def action(self, time: float, state: np.ndarray) -> np.ndarray:
        action, plan, _ = self._reply
        age = time - self._received_at
        recent = age <= ACTION_LIFETIME + 1e-9
        if plan is not None and (recent or (age <= PLAN_LIFETIME and time < plan.times[-1])):
            return self._valves.command(time, self._law.wrench(plan, time, state), state)
        if action is not None and recent:
            return action.copy()
        return self._valves.command(time, self._stopping_wrench(time, state), state)

    def _stopping_wrench(self, time: float, state: np.ndarray) -> np.ndarray:
        # Braking alone would let the floor's tilt carry the vehicle away.
        if self._hold is None and (np.abs(state[1::2]) < _AT_REST).all():
            self._hold = _hold_plan(state)
        return self._law.brake(state) if self._hold is None else self._law.wrench(self._hold, time, state)


def _hold_plan(state: np.ndarray) -> Plan:
    return Plan(np.zeros(1), np.array([state * (1, 0, 1, 0, 1, 0)]), np.zeros((0, 3)))
