"""The spaces that learners see. Checkpoints name these classes in their pickles, so they stay here."""

import numpy as np
from gymnasium.spaces import Box

from . import direct, features


class _TaggedBox(Box):
    """A Box that records the env's settings, because learners save their spaces in a checkpoint.

    Both spaces record them, since an outer observation or action wrapper replaces one with a plain Box.
    """

    def __init__(self, low: float | np.ndarray, high: float, size: int, decision_time: float) -> None:
        super().__init__(low, high, (size,), np.float32)
        self.decision_time, self.features_version = decision_time, features.VERSION


class FeatureSpace(_TaggedBox):
    def __init__(self, decision_time: float, rays: int = 0) -> None:
        super().__init__(-features.LIMIT, features.LIMIT, features.SIZE + rays, decision_time)
        self.rays = rays


class VelocitySpace(_TaggedBox):
    def __init__(self, decision_time: float) -> None:
        super().__init__(-1.0, 1.0, 2, decision_time)


class DirectFeatureSpace(_TaggedBox):
    def __init__(self, decision_time: float, rays: int = 0) -> None:
        super().__init__(-direct.LIMIT, direct.LIMIT, direct.SIZE + rays, decision_time)
        self.rays = rays


class DirectActionSpace(_TaggedBox):
    def __init__(self, decision_time: float, low: np.ndarray) -> None:
        super().__init__(low.astype(np.float32), 1.0, len(low), decision_time)
