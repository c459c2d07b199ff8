"""Model predictive path integral control, with compiled rollouts."""

import math
from dataclasses import dataclass

import numpy as np

from .baselines.cost import score
from .baselines.receding import Candidate, RecedingHorizon, appraise, prefer
from .baselines.sampling import draw_courses
from .options import between

WIDEST, NARROWEST = 1.5, 0.02  # the noise's standard deviation, in typical speeds


def path_integral_weights(costs: np.ndarray, temperature: float) -> np.ndarray:
    weights = np.exp(-(costs - costs.min()) / temperature)
    return weights / weights.sum()


@dataclass(kw_only=True, eq=False)
class Mppi(RecedingHorizon):
    """Sampling-based MPC: each update is the mean of random courses, weighted by exp(−cost / temperature)."""

    samples: int = between(256, 2, 100_000)  # rollouts in one update
    iterations: int = between(3, 1, 100)  # updates of a course in one replan, with ever less noise
    temperature: float = between(0.05, 1e-9, 1e9)  # the gas for a plain crossing costs about 3
    restarts: int = between(2, 0, 100)  # other routes and arrival times tried while the course is in doubt

    def _prepare(self, warm: Candidate) -> None:
        draw_courses(warm.view, warm.course.accelerations, 2, NARROWEST, WIDEST, self._rng)

    def _improve(self, warm: Candidate) -> Candidate | None:
        best = self._anneal(warm)
        if self._unsettled(best):
            for _ in range(self.restarts):
                best = prefer(best, self._anneal(self._alternative(best)))
        return best if math.isfinite(best.cost) else None

    def _anneal(self, candidate: Candidate) -> Candidate:
        for i in range(self.iterations):
            candidate = self._update(candidate, WIDEST * 0.2 ** (i / self.iterations))
        return candidate

    def _update(self, nominal: Candidate, widest: float) -> Candidate:
        view, least = nominal.view, max(NARROWEST, 0.1 * widest**2)
        courses = draw_courses(view, nominal.course.accelerations, self.samples, least, widest, self._rng)
        costs = score(view, courses)[0]
        if not np.isfinite(costs).all():
            return nominal._replace(cost=math.inf)
        weights = path_integral_weights(costs, self.temperature)
        mean = appraise(view, np.einsum("kjs,s->kj", courses, weights))
        # The mean of courses that pass an obstacle on both sides hits it.
        return mean if mean.cost <= costs.min() else appraise(view, courses[..., np.argmin(costs)].copy())
