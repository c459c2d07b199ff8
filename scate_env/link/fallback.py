"""What the onboard computer flies in a step for which the planner sent no action."""

import math

import numpy as np

from ..compiled import TICK, YAW, rotate
from ..mission import Mission
from ..onboard.allocation import duties_for
from ..onboard.craft import pack_craft, thruster_wrenches
from ..onboard.thrusters import pulse_ticks
from ..onboard.tracking import TrackingLaw
from ..policy import Plan
from .packets import Reply

PLAN_LIFETIME = 5.0  # s of silence for which a plan is still tracked
ACTION_LIFETIME = 0.5  # s for which an action is repeated
_AT_REST = (0.01, 0.01, math.radians(1))  # m/s, m/s, rad/s


class Fallback:
    """Tracks the last plan or repeats the last action while they are fresh, then brakes and holds still."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._law = mission, TrackingLaw(mission)
        self._reply, self._heard_at = Reply(None, None), 0.0
        self._stop: Plan | None = None
        self._crafts, self._wrenches = pack_craft(mission.vehicle), thruster_wrenches(mission.vehicle)
        self._owed = np.zeros(3)
        self._command(
            self._law.wrench(_staying_at(mission.start), 0.0, mission.start), 0.0, mission.start
        )  # compiles

    def update(self, reply: Reply, time: float) -> None:
        self._reply, self._heard_at, self._stop = reply, time, None

    def action(self, time: float, state: np.ndarray) -> np.ndarray:
        action, plan, _ = self._reply
        silence = time - self._heard_at
        recent = silence <= ACTION_LIFETIME + 1e-9
        if plan is not None and (recent or (silence <= PLAN_LIFETIME and time < plan.times[-1])):
            return self._command(self._law.wrench(plan, time, state), time, state)
        if action is not None and recent:
            return action.copy()
        return self._command(self._stopping_wrench(time, state), time, state)

    def _stopping_wrench(self, time: float, state: np.ndarray) -> np.ndarray:
        # Braking alone would let the floor's tilt carry the vehicle away.
        if self._stop is None and (np.abs(state[1::2]) < _AT_REST).all():
            self._stop = _staying_at(state)
        return self._law.brake(state) if self._stop is None else self._law.wrench(self._stop, time, state)

    def _command(self, wrench: np.ndarray, time: float, state: np.ndarray) -> np.ndarray:
        """The action for `wrench` and for the pulses that were too short to open their valves last time.

        Without those, a light vehicle's brake gives out while it still drifts at centimetres a second.
        """
        mission, craft, yaw = self._mission, self._crafts[0], float(state[YAW])
        wrench = wrench + self._owed
        ticks_to_pulse = -round(time / TICK) % craft["pwm_ticks"]
        if not mission.ideal and ticks_to_pulse < round(mission.control_dt / TICK):
            duties = duties_for(self._crafts, yaw, wrench)
            fx, fy, torque = [0 if pulse_ticks(craft, duty) else duty for duty in duties] @ self._wrenches
            self._owed = np.array([*rotate(math.cos(yaw), math.sin(yaw), fx, fy), torque])
        return mission.encode(wrench, state)


def _staying_at(state: np.ndarray) -> Plan:
    return Plan(np.zeros(1), np.array([state * (1, 0, 1, 0, 1, 0)]), np.zeros((0, 3)))
