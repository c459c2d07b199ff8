"""Networks as policies, with the features and the inner loop that they were trained with."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from scate_assets import ROOT
from scate_env import Mission
from scate_env.base.interrupts import interruptible
from scate_env.learning.interface import VelocityInterface
from scate_env.simulation.observation import TIME_LEFT

from .network import Network, load_network

Actor = Callable[[np.ndarray], np.ndarray]


class PilotedPolicy:
    """Runs a trained `actor` with the same features and inner loop as the wrapper `Piloted`."""

    def __init__(self, actor: Actor, decision_time: float) -> None:
        self.actor, self._decision_time = actor, decision_time

    @interruptible
    def reset(self, mission: Mission, seed: int = 0) -> None:
        self._mission = mission
        self._restart()
        self.act(np.zeros(mission.observation_size))  # compiles the kernels before any step is timed
        self._restart()

    def _restart(self) -> None:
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
    """Weights from `scate train`. `origin` holds the command, seed and steps that made them."""

    def __init__(self, network: Network) -> None:
        super().__init__(network.__call__, network.decision_time)
        self.origin = dict(network.origin)


@cache
def _shipped(name: str) -> Network:
    return load_network(Path(ROOT) / "weights" / f"{name}.npz")


class Ppo(NetworkPolicy):
    """A network trained by PPO commands the velocity; a fixed inner loop flies it."""

    def __init__(self) -> None:
        super().__init__(_shipped("ppo"))


class Sac(NetworkPolicy):
    """A network trained by SAC commands the velocity; a fixed inner loop flies it."""

    def __init__(self) -> None:
        super().__init__(_shipped("sac"))
