"""The policy that does nothing."""

import numpy as np

from scate_env import Mission


class Zero:
    """Never fires a thruster. Every other policy should do better."""

    def reset(self, mission: Mission, seed: int = 0) -> None:
        self._size = mission.action_size

    def act(self, observation: np.ndarray) -> np.ndarray:
        return np.zeros(self._size, np.float32)
