"""Collects an episode step by step, leaving all that it can until the end."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..policy import History, Plan, Policy

if TYPE_CHECKING:
    from ..env import ScateArenaEnv

PLAN_PERIOD = 2.0  # s between the plans that are kept
PLAN_KNOTS = 31
_NO_REFERENCE = np.full(6, np.nan)


class Recorder:
    def __init__(self, env: ScateArenaEnv, observation: np.ndarray, info: dict[str, Any]) -> None:
        self.observations = [observation]
        self.infos = [info]
        self.solver_failures = 0
        self._env = env
        self._actions: list[np.ndarray] = []
        self._firing: list[np.ndarray] = []
        self._references: list[np.ndarray] = []
        self._compute: list[float] = []
        self._plans: list[Plan] = []
        self._last_kept: Plan | None = None
        self._next_plan_due = 0.0
        self._history: History | None = None

    def add(
        self, action: Any, plan: Plan | None, seconds: float, observation: np.ndarray, info: dict[str, Any]
    ) -> None:
        """One step: the decision, and what came of it."""
        self._references.append(_NO_REFERENCE if plan is None else self._follow(plan))
        self._actions.append(np.array(action, dtype=float))
        self._firing.append(np.array(self._env.firing))
        self._compute.append(seconds)
        self.observations.append(observation)
        self.infos.append(info)

    def finish(self, policy: Policy) -> None:
        # A user's policy may well keep a list of its own under this name.
        method = getattr(policy, "history", None)
        history = method() if callable(method) else None
        if isinstance(history, History):
            times = np.array(history.times, dtype=float)
            self._history = History(
                times,
                np.array(history.states, dtype=float).reshape(len(times), 6),
                np.array(history.controls, dtype=float).reshape(max(len(times) - 1, 0), 3),
                np.array(history.obstacles, dtype=float).reshape(len(times), self._obstacle_count, 2),
            )

    def fields(self) -> dict[str, Any]:
        """The members of `Episode` that were collected."""
        mission, steps, count = self._env.mission, len(self._actions), self._obstacle_count
        decoded = [mission.decode(observation) for observation in self.observations]
        return {
            "times": self._truth("time"),
            "states": self._truth("state"),
            "obstacles": self._truth("obstacles").reshape(steps + 1, count, 2),
            "clearances": self._truth("clearance"),
            "impulses": self._truth("impulse"),
            "estimates": np.array([seen.state for seen in decoded]),
            "measured_obstacles": np.array([seen.obstacle_positions[:count] for seen in decoded]),
            "actions": np.reshape(self._actions, (steps, mission.action_size)),
            "firing": np.reshape(self._firing, (steps, len(mission.vehicle.thrusters))),
            "references": np.reshape(self._references, (steps, 6)),
            "compute": np.array(self._compute),
            "plans": tuple(self._plans),
            "history": self._history,
            "solver_failures": self.solver_failures,
        }

    @property
    def _obstacle_count(self) -> int:
        return len(self._env.scenario.obstacles)

    def _truth(self, key: str) -> np.ndarray:
        return np.array([info[key] for info in self.infos], dtype=float)

    def _follow(self, plan: Plan) -> np.ndarray:
        """The plan's state at this decision. Keeps the plan if it is new and one is due."""
        from ..onboard.tracking import plan_state  # records are read without Numba

        now = self.infos[-1]["time"]
        if plan is not self._last_kept and now >= self._next_plan_due:
            self._plans.append(thin_plan(plan))
            self._last_kept, self._next_plan_due = plan, now + PLAN_PERIOD - 1e-6
        return np.array(plan_state(plan, now))


def thin_plan(plan: Plan) -> Plan:
    """A copy with at most PLAN_KNOTS knots, whose controls give the same impulse between them."""
    times, states, controls = (np.asarray(part, dtype=float) for part in plan)
    if states.shape != (len(times), 6) or controls.shape != (len(times) - 1, 3):
        raise ValueError(
            f"a plan with {len(times)} times needs states of shape {(len(times), 6)} and controls of shape "
            f"{(len(times) - 1, 3)}, not {states.shape} and {controls.shape}"
        )
    keep = np.linspace(0, len(times) - 1, min(len(times), PLAN_KNOTS)).round().astype(int)
    impulse = np.vstack([np.zeros(3), np.cumsum(controls * np.diff(times)[:, None], axis=0)])
    spans = np.maximum(np.diff(times[keep]), 1e-12)
    return Plan(times[keep], states[keep], np.diff(impulse[keep], axis=0) / spans[:, None])
