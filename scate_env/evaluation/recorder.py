"""Collects an episode step by step. Work that can wait is done once, at the end."""

from __future__ import annotations

import traceback
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..control.tracking import plan_state
from ..policy.protocol import History, Plan, Policy, checked_arrays
from ..records.diagnosis import diagnose
from ..records.episode import Episode
from ..records.text import one_line
from ..simulation.outcome import HOLD_TIME

if TYPE_CHECKING:
    from ..envs.arena import ScateArenaEnv

PLAN_PERIOD = 2.0  # s between the plans that are kept
PLAN_KNOTS = 31
STATUS_LENGTH = 200  # characters that are kept
_NO_REFERENCE = np.full(6, np.nan)


class OptionalMembers:
    """Reads a policy's optional members. They only inform, so one that fails never changes the outcome."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._failures: dict[str, str] = {}  # the first traceback of each member

    @property
    def warning(self) -> str | None:
        return "".join(self._failures.values()) or None

    def read(self, name: str, convert: Callable[[Any], Any]) -> Any:
        """`convert` of the member. None if the policy lacks the member, or reading or converting it fails."""
        try:
            # The default of getattr would hide an AttributeError inside a property.
            is_property = isinstance(getattr(type(self._policy), name, None), property)
            value = getattr(self._policy, name) if is_property else getattr(self._policy, name, None)
            return None if value is None else convert(value)
        except (Exception, SystemExit):
            if name not in self._failures:
                self._failures[name] = (
                    f"The policy's `{name}` failed and was ignored:\n{traceback.format_exc()}"
                )
            return None

    def call(self, name: str, convert: Callable[[Any], Any] = lambda result: result) -> Any:
        """The same for a method's result. A member that is not callable is skipped."""
        return self.read(name, lambda method: convert(method()) if callable(method) else None)


class Recorder:
    def __init__(
        self, env: ScateArenaEnv, members: OptionalMembers, observation: np.ndarray, info: dict[str, Any]
    ) -> None:
        self.observations = [observation]
        self.infos = [info]
        self._env, self._members = env, members
        self._actions: list[np.ndarray] = []
        self._firing: list[np.ndarray] = []
        self._references: list[np.ndarray] = []
        self._fallback: list[bool] = []
        self._compute: list[float] = []
        self._plans: list[Plan] = []
        self._last_kept: Plan | None = None
        self._next_plan_due = 0.0
        self._history: History | None = None
        self._solver_failures = 0
        self._statuses: list[str | None] = []
        self._interventions: int | None = None
        self._last_steps: deque[np.ndarray] = deque(maxlen=int(HOLD_TIME / env.control_dt) + 3)

    def read_decision(self) -> Plan | None:
        """Record the optional members after `act`. Returns the policy's plan, if it has a valid one."""
        self._references.append(_NO_REFERENCE)
        self._fallback.append(bool(self._members.read("on_fallback", lambda value: value is True)))
        if (count := self._members.read("solver_failures", _checked_count)) is not None:
            self._solver_failures = count
        if (count := self._members.read("interventions", _checked_count)) is not None:
            self._interventions = count
        self._statuses.append(self._members.read("status", _status_text))
        return self._members.read("plan", self._record_plan)

    def add_step(self, action: Any, seconds: float, observation: np.ndarray, info: dict[str, Any]) -> None:
        self._actions.append(np.array(action, dtype=float))
        self._firing.append(np.array(self._env.firing))
        self._compute.append(seconds)
        self._last_steps.append(self._env.tick_states)
        self.observations.append(observation)
        self.infos.append(info)

    def read_history(self) -> None:
        self._history = self._members.call("history", self._checked_history)

    def fields(self) -> dict[str, Any]:
        """The members of `Episode` that were collected."""
        mission, steps, count = self._env.mission, len(self._actions), self._obstacle_count
        decoded = [mission.decode(observation) for observation in self.observations]
        fields: dict[str, Any] = {
            "times": self._truth("time"),
            "states": self._truth("state"),
            "obstacles": self._truth("obstacles").reshape(steps + 1, count, 2),
            "clearances": self._truth("clearance"),
            "impulses": self._truth("impulse"),
            "wheel_momenta": self._truth("wheel_momentum")
            if "wheel_momentum" in self.infos[0]
            else np.zeros(0),
            "estimates": np.array([seen.state for seen in decoded]),
            "measured_obstacles": np.array([seen.obstacle_positions[:count] for seen in decoded]),
            "actions": np.reshape(self._actions, (steps, mission.action_size)),
            "firing": np.reshape(self._firing, (steps, len(mission.vehicle.thrusters))),
            "references": np.reshape(self._references[:steps], (steps, 6)),
            "fallback": np.array(self._fallback[:steps], dtype=bool),
            "compute": np.array(self._compute),
            "plans": tuple(self._plans),
            "history": self._history,
            "solver_failures": self._solver_failures,
            "statuses": tuple(self._statuses[:steps]) if any(self._statuses[:steps]) else (),
            "interventions": self._interventions,
        }
        # The cause depends on neither the seed nor the policy's name.
        flown = Episode(
            self._env.scenario,
            0,
            mission.track,
            "",
            self.infos[-1]["outcome"],
            action_mode=mission.action_mode,
            **fields,
        )
        return fields | {"cause": diagnose(flown, list(self._last_steps))}

    @property
    def _obstacle_count(self) -> int:
        return len(self._env.scenario.obstacles)

    def _truth(self, key: str) -> np.ndarray:
        return np.array([info[key] for info in self.infos], dtype=float)

    def _record_plan(self, plan: object) -> Plan | None:
        """Record the plan's state at this decision, and the plan itself if it is new and one is due."""
        if not isinstance(plan, Plan):  # a user's policy may use this name for something else
            return None
        now = self.infos[-1]["time"]
        self._references[-1] = plan_state(plan, now)
        if plan is not self._last_kept and now >= self._next_plan_due:
            self._plans.append(thin_plan(plan))
            self._last_kept, self._next_plan_due = plan, now + PLAN_PERIOD - 1e-6
        return plan

    def _checked_history(self, history: object) -> History | None:
        if history is None:
            return None
        if not isinstance(history, History):
            raise TypeError(f"history() must return a History or None, not a {type(history).__name__}")
        return History(*checked_arrays(history, self._obstacle_count))


def _checked_count(value: Any) -> int:
    if not 0 <= value < 2**31 or value != int(value):
        raise ValueError(f"a count must be a whole number from 0 to 2**31, not {value!r}")
    return int(value)


def _status_text(value: object) -> str | None:
    if not isinstance(value, str):  # a user's policy may use this name for something else
        return None
    return one_line(value, STATUS_LENGTH) or None


def thin_plan(plan: Plan) -> Plan:
    """A copy with at most PLAN_KNOTS knots, whose controls give the same impulse between them."""
    times, states, controls = checked_arrays(plan)
    keep = np.linspace(0, len(times) - 1, min(len(times), PLAN_KNOTS)).round().astype(int)
    impulse = np.vstack([np.zeros(3), np.cumsum(controls * np.diff(times)[:, None], axis=0)])
    spans = np.maximum(np.diff(times[keep]), 1e-12)
    return Plan(times[keep], states[keep], np.diff(impulse[keep], axis=0) / spans[:, None])
