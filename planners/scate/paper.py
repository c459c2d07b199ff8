"""`scate`: Algorithm 1 of King-Smith, Tsiotras and Dellaert, with the repairs that docs/scate.md lists."""

import math
from dataclasses import dataclass

import numpy as np

from scate_env import Mission, Observation, Valves
from scate_env.compiled import VX, VY, YAW, X, Y
from scate_env.scenario.field import footprint_clearance, pack_shapes

from ..options import choice, positive
from ..straight import minimum_effort
from .base import SOLVERS, GraphPolicy
from .problem import CONTROL, Problem, as_plan, base_model, threats_at
from .warm_up import warm_up

HOLD_HORIZON = 6.0  # s: once step N has passed, the goal is due again this much later
NUDGE = 1e-3  # m
FIRST_ITERATIONS = 30  # of the plan made before the run


@dataclass
class Scate(GraphPolicy):
    """Simultaneous control and trajectory estimation. The paper gives none of these numbers."""

    solver: str = choice("gtsam", SOLVERS)
    replan_dt: float = positive(0.3)  # s between knots, with a replan at each
    epsilon: float = positive(0.2)  # m: the safety distance
    sigma_obstacle: float = positive(0.1)  # m
    sigma_fix: float = positive(0.003)  # start and goal, in the state's units
    sigma_effort: float = positive(1.0)  # controls are shares of the nominal limits
    limit: float = positive(0.9)  # where the control limit's hinge begins
    sigma_limit: float = positive(0.03)
    sigma_dynamics: float = positive(0.05)  # as a share of the distance a·δt² that full thrust gives
    iterations: int = positive(1)  # of Levenberg-Marquardt at each replan
    tolerance: float = positive(0.01)

    def reset(self, mission: Mission, seed: int = 0) -> None:
        warm_up(self, mission)
        self._dt = math.ceil(self.replan_dt / mission.control_dt - 1e-6) * mission.control_dt
        self._begin(mission, self._model(mission))
        self._valves, self._shapes = Valves(mission), pack_shapes(mission.obstacles)
        self._last_seen = np.full((len(mission.obstacles), 2), np.nan)
        self._goal_step = max(round(mission.duration / self._dt), 2)
        self._times = np.arange(self._goal_step + 1) * self._dt

        cubic = minimum_effort(mission, mission.start, self._times)
        self._trajectory = np.hstack(
            [cubic.states, np.vstack([cubic.controls / mission.limits, np.zeros(3)])]
        )
        self._solver.start_at(mission.start, np.full(6, self.sigma_fix))
        self._solve(self._problem(self._times), self._trajectory, FIRST_ITERATIONS)

    def act(self, observation: np.ndarray) -> np.ndarray:
        seen = self._decode(observation)
        if self._replan_is_due(seen.time):
            self._replan(seen)
        return self._valves.command(seen.time, self._tracking_wrench(seen), seen.state)

    def _replan(self, seen: Observation) -> None:
        """One pass of Algorithm 1's online loop."""
        self._measure(seen, np.zeros(3))  # adds the measurement factors, and removes the start factor
        self._last_seen[seen.valid] = seen.obstacle_positions[seen.valid]
        times = self._future_times(seen.time)  # limit and obstacle factors of earlier knots go with them
        problem = self._problem(times)  # reactive: the obstacle factors move to where the obstacles are now
        self._solve(problem, self._guess(times, seen.state), self.iterations)

    def _model(self, mission: Mission) -> np.ndarray:
        models, per_second = base_model(mission), 1 / math.sqrt(self._dt)
        models["position_slack"], models["rate_slack"] = self.sigma_dynamics, self.sigma_dynamics / 10
        models["goal_weights"] = 1 / self.sigma_fix
        models["effort_weight"] = per_second / self.sigma_effort
        models["limit"], models["limit_weight"] = self.limit, per_second / self.sigma_limit
        models["nearest_only"] = True
        models["wall_margin"], models["wall_weight"] = self.epsilon, per_second / self.sigma_obstacle
        return models

    def _future_times(self, now: float) -> np.ndarray:
        step = math.floor(now / self._dt + 1e-6)
        if step >= self._goal_step:
            self._goal_step = step + math.ceil(HOLD_HORIZON / self._dt)
        return np.concatenate([[now], np.arange(step + 1, self._goal_step + 1) * self._dt])

    def _problem(self, times: np.ndarray) -> Problem:
        predictive = self._mission.paths is not None
        centres = self._mission.obstacle_positions(times) if predictive else self._last_seen
        threats = threats_at(centres, len(times), self.epsilon, self._models["wall_weight"][0])
        threats = threats.reshape(len(times), 1, len(self._last_seen), 4)
        return Problem(self._models, times, *self._shapes, threats, len(times) - 1)

    def _guess(self, times: np.ndarray, state: np.ndarray) -> np.ndarray:
        """The last solution, from the present on."""
        guess = self._trajectory[np.minimum(np.searchsorted(self._times, times - 1e-6), len(self._times) - 1)]
        guess[0, :CONTROL] = state
        return guess

    def _solve(self, problem: Problem, guess: np.ndarray, iterations: int) -> None:
        if problem.times[0] == 0:
            # An obstacle exactly on the path gives no sideways gradient.
            bump = NUDGE * np.sin(np.linspace(0, math.pi, len(guess)))
            heading = math.atan2(guess[-1, Y] - guess[0, Y], guess[-1, X] - guess[0, X])
            guess[:, X] -= bump * math.sin(heading)
            guess[:, Y] += bump * math.cos(heading)
        trajectory, cost = self._solver.solve(problem, guess, iterations, self.tolerance)
        solved = cost < math.inf
        self._times, self._trajectory = problem.times, trajectory if solved else guess
        usable = solved and not self._rams_the_goal(problem, trajectory)
        self._adopt(as_plan(problem.times, trajectory, self._mission.limits) if usable else None)

    def _rams_the_goal(self, problem: Problem, trajectory: np.ndarray) -> bool:
        """Whether an obstacle sits on the goal and it is time to brake: the two factors then contradict."""
        centres = problem.threats[-1, 0, :, :2]
        if self._gap(self._mission.goal, centres) > 0:
            return False
        speed = math.hypot(trajectory[0, VX], trajectory[0, VY])
        stopping = speed / self._models["accelerations"][0, 0] + 2.0
        k = min(round(stopping / self._dt), len(trajectory) - 1)
        return self._gap(trajectory[k], centres) < 0.03

    def _gap(self, state: np.ndarray, centres: np.ndarray) -> float:
        mission, pose = self._mission, (state[X], state[Y], state[YAW])
        return footprint_clearance(mission.vehicle, mission.arena, mission.obstacles, centres, pose)
