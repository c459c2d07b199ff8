"""Networks as policies, with the features and the inner loop that they were trained with."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ..base.interrupts import interruptible
from ..control.warm_up import warm_up
from ..policy.mission import Mission
from ..simulation.observation import TIME_LEFT
from .interface import VelocityInterface
from .network import load_network

Actor = Callable[[np.ndarray], np.ndarray]


class PilotedPolicy:
    """Runs a trained `actor` with the same features and inner loop as the wrapper `Piloted`."""

    def __init__(self, actor: Actor, decision_time: float) -> None:
        self.actor, self._decision_time = actor, decision_time

    @interruptible
    def reset(self, mission: Mission, seed: int = 0) -> None:
        warm_up(partial(PilotedPolicy, self.actor, self._decision_time), mission, type(self.actor))
        self._mission = mission
        self._interface = VelocityInterface(self._mission, 1, self._decision_time)
        self._next_decision = np.inf  # as time left

    @interruptible
    def act(self, observation: np.ndarray) -> np.ndarray:
        rows = np.array(observation, np.float32)[None]
        if rows.shape != (1, self._mission.observation_size):
            raise ValueError(
                f"an observation has shape ({self._mission.observation_size},), not {rows.shape[1:]}"
            )
        time_left = rows.item(0, TIME_LEFT)
        if time_left <= self._next_decision:  # not by counting calls, which may skip observations
            self._next_decision = (
                time_left - (self._interface.steps_per_decision - 0.5) * self._mission.control_dt
            )
            self._interface.command(self.actor(self._interface.features(rows)))
        return self._interface.actions(rows)[0].astype(np.float32)


class NetworkPolicy(PilotedPolicy):
    """Flies a policy.npz of `scate train`. `origin` holds the command, seed and steps that made it."""

    def __init__(self, path: str | Path) -> None:
        network = load_network(Path(path).expanduser())
        super().__init__(network, network.decision_time)
        self.origin = dict(network.origin)
