"""What `scate` and `scate-plus` share: measure and replan every so often, and track the plan in between."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from scate_env import History, Mission, Observation, Plan, TrackingLaw
from scate_env.compiled import YAW, wrap

from ..options import check_options
from .banded_solver import BandedSolver
from .past_factors import Measurement, PastNoise
from .solver import Solver

SOLVERS = ("gtsam", "banded")
SMALLEST_SIGMA = 2e-5  # stands for a perfect sensor, which a Gaussian factor cannot hold


class GraphPolicy:
    """A subclass is a dataclass of its options."""

    solver: str
    replan_dt: float

    plan: Plan | None
    solver_failures: int

    def __post_init__(self) -> None:
        check_options(self)
        if self._has_extra_factors and self.solver != "gtsam":
            raise ValueError('extra_factors needs solver="gtsam"')

    def extra_factors(self, times: np.ndarray, states: list[int], controls: list[int]) -> Iterable[Any]:
        """Override to add GTSAM factors of your own at each replan.

        `states` and `controls` are the keys of the knots at `times`, from the present on. A state is a
        6-vector; a control is a 3-vector in shares of `mission.limits`.
        """
        return ()

    @property
    def _has_extra_factors(self) -> bool:
        return type(self).extra_factors is not GraphPolicy.extra_factors

    def _begin(self, mission: Mission, models: np.ndarray, **past_noise: float) -> None:
        noise = PastNoise(
            np.maximum(mission.estimate_sigmas, SMALLEST_SIGMA),
            max(mission.noise.bearing, SMALLEST_SIGMA),
            max(mission.noise.range, SMALLEST_SIGMA),
            **past_noise,
        )
        self._mission, self._models = mission, models
        self._solver = self._make_solver(noise)
        self._law = TrackingLaw(mission)
        self._yaw = float(mission.start[YAW])
        self._next_replan = 0.0
        self.plan, self.solver_failures = None, 0

    def _make_solver(self, noise: PastNoise) -> Solver:
        if self.solver == "banded":
            return BandedSolver(self._models, noise)
        from .gtsam_solver import GtsamSolver  # GTSAM is slow to import

        return GtsamSolver(self._models, noise, self.extra_factors if self._has_extra_factors else None)

    def _decode(self, observation: np.ndarray) -> Observation:
        """The observation, with a yaw that continues from the last, so that no residual has to wrap."""
        seen = self._mission.decode(observation)
        self._yaw += wrap(seen.state[YAW] - self._yaw)
        seen.state[YAW] = self._yaw
        return seen

    def _replan_is_due(self, time: float) -> bool:
        if time < self._next_replan - 1e-6:
            return False
        self._next_replan = (math.floor(time / self.replan_dt + 1e-6) + 1) * self.replan_dt
        return True

    def _measure(self, seen: Observation, control: np.ndarray) -> None:
        ranges = np.where(seen.valid, seen.ranges, np.nan)
        self._solver.measure(Measurement(seen.time, seen.state, seen.bearings.copy(), ranges, control))

    def _adopt(self, plan: Plan | None) -> None:
        """Follow `plan`; None is a failed solve, after which the vehicle brakes."""
        self.plan = plan
        self.solver_failures += plan is None

    def _tracking_wrench(self, seen: Observation) -> np.ndarray:
        if self.plan is None:
            return self._law.brake(seen.state)
        return self._law.wrench(self.plan, seen.time, seen.state)

    def history(self) -> History:
        """The MAP estimate of past states, controls (N, N, N·m) and obstacle positions."""
        history = self._solver.history()
        return history._replace(controls=history.controls * self._mission.limits)
