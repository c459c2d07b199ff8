"""Several routes, each a local optimum with its own arrival time, and the choice between them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .guesses import best_detour, continued, detour
from .problem import Problem
from .solver import Solver

HOLD_KNOTS = 2  # after the arrival: enough for the second that success takes
FEWEST_KNOTS = 4  # so that a vehicle that holds station still sees an obstacle coming
DETOURS = 10  # drawn for each new route
LARGEST_SHIFT = 6  # knots by which a new route's arrival may differ
FIRST_ROUNDS, ALARM_ROUNDS = 24, 4  # of new routes at first and after bad news; otherwise there is one
TOLERANCE = 2e-3
SWITCH_SHARE, SWITCH_COST = 0.02, 0.05  # what a route must save to replace the one being flown


@dataclass
class Route:
    trajectory: np.ndarray
    first: int  # the knots that it starts after and arrives at, counted from the episode's start
    arrival: int
    cost: float = math.inf


class Routes:
    """Keeps `count` routes. The first is being flown; at each replan the worst gives way to a new one."""

    def __init__(
        self,
        solver: Solver,
        count: int,
        iterations: int,
        due: int,
        arrival_cost: Callable[[int], float] | None,
        seed: int,
    ) -> None:
        self._solver, self._count, self._iterations = solver, count, iterations
        self._due, self._arrival_cost = due, arrival_cost  # None keeps the arrival at `due`
        self._random = np.random.default_rng(seed)
        self._routes: list[Route] = []

    def knots_needed(self, first: int) -> int:
        """How long a horizon the next `improve` may ask for."""
        latest = max((route.arrival for route in self._routes), default=self._due)
        return self._knots(first, max(latest, first) + LARGEST_SHIFT)

    def improve(self, problem: Problem, first: int, state: np.ndarray) -> np.ndarray | None:
        """The trajectory to fly from `state`, or None if no route could be solved."""
        routes = [
            self._solve(problem, self._continue(problem, route, first, state)) for route in self._routes
        ]
        if not routes:
            here = self._at(problem, first, self._due)
            direct = detour(here, state, self._knots(first, self._due), np.full(3, np.nan), 0.0)
            routes = [self._solve(problem, Route(direct, first, self._due), patience=10)]
            rounds = FIRST_ROUNDS
        else:
            rounds = ALARM_ROUNDS if routes[0].cost > 1.2 * self._routes[0].cost + 2.0 else 1
        latest = first + len(problem.times) - 1 - HOLD_KNOTS
        for _ in range(rounds):
            fresh = self._new_route(problem, routes[0], state, latest)
            if fresh is not None:
                routes.append(self._solve(problem, fresh, patience=1 if rounds == 1 else 3))
            best = min(routes, key=lambda route: route.cost)
            if best.cost < (1 - SWITCH_SHARE) * routes[0].cost - SWITCH_COST:
                routes.sort(key=lambda route: route.cost)
            routes[1:] = sorted(routes[1:], key=lambda route: route.cost)[: max(self._count - 2, 0)]
        self._routes = [route for route in routes if route.cost < math.inf]
        return self._routes[0].trajectory if self._routes else None

    @staticmethod
    def _knots(first: int, arrival: int) -> int:
        return max(arrival - first + HOLD_KNOTS + 1, FEWEST_KNOTS)

    @staticmethod
    def _at(problem: Problem, first: int, arrival: int) -> Problem:
        return Problem(*problem[:-1], max(arrival - first, 1))

    def _continue(self, problem: Problem, route: Route, first: int, state: np.ndarray) -> Route:
        arrival = max(route.arrival, first + 1)
        knots = self._knots(first, arrival)
        return Route(continued(problem, state, route.trajectory, first - route.first, knots), first, arrival)

    def _new_route(self, problem: Problem, flown: Route, state: np.ndarray, latest: int) -> Route | None:
        """Another way round, another arrival time, or both."""
        first, arrival = flown.first, flown.arrival
        kind, shift = self._random.random(2).tolist()
        if self._arrival_cost is not None and (kind < 0.65 or self._count == 1):
            shift = 2 * shift - 1
            arrival += round(shift * (1 + abs(shift) * (LARGEST_SHIFT - 1)))  # small shifts more often
            arrival = min(max(arrival, first + 1), latest)
        knots, here = self._knots(first, arrival), self._at(problem, first, arrival)
        if self._count > 1 and (kind > 0.3 or arrival == flown.arrival):
            return Route(best_detour(here, state, knots, self._random.random((DETOURS, 4))), first, arrival)
        if arrival == flown.arrival:
            return None
        return Route(continued(here, state, flown.trajectory, 0, knots), first, arrival)

    def _solve(self, problem: Problem, route: Route, patience: int = 1) -> Route:
        here = self._at(problem, route.first, route.arrival)
        route.trajectory, route.cost = self._solver.solve(
            here, route.trajectory, patience * self._iterations, TOLERANCE
        )
        if self._arrival_cost is not None:
            route.cost += self._arrival_cost(route.arrival)
        return route
