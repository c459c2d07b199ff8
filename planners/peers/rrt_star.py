"""One query to OMPL's RRT*, in the plane and in time.

A state is x, y and a lag: the vehicle passes the point that much later than if it had flown straight there at
its cruise speed. With the lag in place of the time, most of the space can be reached.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ompl import base, geometric, util

from scate_env.control import Forecast

from .path_cost import is_clear, obstacle_cost

LAG_SCALE = 0.3  # the length of a lag in the state space, as a share of the distance flown in that time
GOAL_LAGS = (-0.15, 0.0, 0.2, 0.5, 1.0)  # at which the goal may be reached, as shares of the longest lag
MAX_HURRY = 1.5  # the highest speed, in cruise speeds
REWIRE_FACTOR = 0.06  # OMPL's default would connect each state to all others in a tree of this size
RANGE = 0.3  # the longest new edge, as a share of the arena's diagonal
PATIENCE = 25  # times the iterations, for as long as no path has been found
SHORTCUTS = 30  # attempts by OMPL's simplifier

_LOCK = threading.Lock()  # OMPL's seed and log level belong to the process


class Query(NamedTuple):
    forecast: Forecast  # with evenly spaced knots
    still_centres: np.ndarray  # (n, 2), NaN for obstacles that move
    spheres: np.ndarray  # (knots, count, 3) the footprint at the planned yaw
    time: float  # at which the path begins
    start: tuple[float, float]
    velocity: tuple[float, float]  # at the start
    goal: tuple[float, float]
    speed: float  # the cruise speed
    max_lag: float  # s
    risk_price: float  # the seconds that an obstacle cost of 1 is worth
    turn_price: float  # the seconds that a first change of velocity by the cruise speed is worth


class _Motions:
    """Times, costs and checks straight motions between OMPL's states."""

    def __init__(self, query: Query) -> None:
        forecast, self.query = query.forecast, query
        self._step = float(forecast.times[1] - forecast.times[0])
        self._first_knot = float(query.time - forecast.times[0]) / self._step
        room = np.array([*forecast.half_size, forecast.wall_margin, forecast.wall_weight, self._step])
        self._regions = forecast.regions, forecast.look_aheads
        self._shapes = forecast.bodies, forecast.edges, query.spheres, room

    def duration(self, a: list[float], b: list[float]) -> float:
        """Seconds; infinite if the motion would be too fast."""
        length = math.hypot(b[0] - a[0], b[1] - a[1])
        way = length + (b[2] - a[2]) / LAG_SCALE
        return way / self.query.speed if way * MAX_HURRY >= length else math.inf

    def _ends(self, a: list[float], b: list[float], duration: float) -> tuple[Any, Any]:
        way = math.dist(a[:2], self.query.start) + a[2] / LAG_SCALE
        knot = self._first_knot + way / (self.query.speed * self._step)
        return (a[0], a[1], knot), (b[0], b[1], knot + duration / self._step)

    def cost(self, a: list[float], b: list[float]) -> float:
        query, duration = self.query, self.duration(a, b)
        if not 1e-6 < duration < math.inf:
            return duration
        risk = obstacle_cost(*self._regions, *self._shapes, *self._ends(a, b, duration))
        cost = duration * (1 + query.risk_price * risk)
        if (a[0], a[1]) == query.start:
            change = math.dist(((b[0] - a[0]) / duration, (b[1] - a[1]) / duration), query.velocity)
            cost += query.turn_price * (change / query.speed) ** 2
        return cost

    def is_valid(self, a: list[float], b: list[float]) -> bool:
        duration = self.duration(a, b)
        if duration == math.inf:
            return False
        return is_clear(self.query.still_centres, *self._shapes, *self._ends(a, b, duration))


class _Validator(base.MotionValidator):
    def __init__(self, information: base.SpaceInformation, motions: _Motions) -> None:
        super().__init__(information)
        self._motions = motions

    def checkMotion(self, a: Any, b: Any) -> bool:
        return self._motions.is_valid(a[0:3], b[0:3])


class _Objective(base.OptimizationObjective):
    def __init__(self, information: base.SpaceInformation, motions: _Motions) -> None:
        super().__init__(information)
        self._motions = motions

    def stateCost(self, state: Any) -> base.Cost:
        return base.Cost(0.0)

    def motionCost(self, a: Any, b: Any) -> base.Cost:
        return base.Cost(self._motions.cost(a[0:3], b[0:3]))

    def isSymmetric(self) -> bool:
        return False


@contextmanager
def _seeded_and_silent(seed: int) -> Iterator[None]:
    """Only objects that are made inside draw from this seed. OMPL would log an error at each new seed."""
    with _LOCK:
        level = util.getLogLevel()
        util.setLogLevel(util.LOG_NONE)
        try:
            util.RNG.setSeed(seed)
            yield
        finally:
            util.setLogLevel(level)


def _problem(query: Query, motions: _Motions) -> base.ProblemDefinition:
    space, bounds = base.RealVectorStateSpace(3), base.RealVectorBounds(3)
    longest = LAG_SCALE * query.speed * query.max_lag
    for axis, half in enumerate(query.forecast.half_size):
        bounds.setLow(axis, min(-half, query.start[axis]))
        bounds.setHigh(axis, max(half, query.start[axis]))
    bounds.setLow(2, GOAL_LAGS[0] * longest)
    bounds.setHigh(2, longest)
    space.setBounds(bounds)
    information = base.SpaceInformation(space)
    information.setMotionValidator(_Validator(information, motions))
    information.setup()

    problem, goal, state = (
        base.ProblemDefinition(information),
        base.GoalStates(information),
        space.allocState(),
    )
    state[0:3] = [*query.start, 0.0]
    problem.addStartState(state)
    for share in GOAL_LAGS:
        state[0:3] = [*query.goal, share * longest]
        goal.addState(state)
    problem.setGoal(goal)
    problem.setOptimizationObjective(_Objective(information, motions))
    return problem


def find_path(query: Query, iterations: int, seed: int) -> np.ndarray | None:
    """Rows of time, x and y from the start to the goal, or None. The same arguments give the same path."""
    motions = _Motions(query)
    with _seeded_and_silent(seed):
        problem = _problem(query, motions)
        information = problem.getSpaceInformation()
        planner = geometric.RRTstar(information)
        planner.setRange(RANGE * 2 * math.hypot(*query.forecast.half_size))
        planner.setRewireFactor(REWIRE_FACTOR)
        planner.setGoalBias(0.15)
        planner.setProblemDefinition(problem)
        planner.setup()

        def is_done() -> bool:
            found = planner.bestCost().value() < math.inf
            return planner.numIterations() >= iterations * (1 if found else PATIENCE)

        planner.solve(base.PlannerTerminationCondition(is_done))
        if not problem.hasExactSolution():
            return None
        path = problem.getSolutionPath()
        simplifier = geometric.PathSimplifier(information, None, problem.getOptimizationObjective())
        simplifier.partialShortcutPath(path, SHORTCUTS, SHORTCUTS, 1.0)
        points = [path.getState(i)[0:3] for i in range(path.getStateCount())]
    ways = [max(math.dist(a[:2], b[:2]) + (b[2] - a[2]) / LAG_SCALE, 1e-6) for a, b in pairwise(points)]
    return np.column_stack([query.time + np.cumsum([0.0, *ways]) / query.speed, np.array(points)[:, :2]])
