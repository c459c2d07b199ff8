"""The loop that `mpc` and `mppi` share: observe, replan from the estimate, follow the plan."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scate_env import Mission, Observation, Plan

from ..options import between, check_options
from .cost import MARGIN, score
from .course import Course, advance_knots, as_batch, roll_out, spread_knots
from .outlook import Lookout, Outlook
from .pilot import Pilot
from .sampling import steered

SETTLE = 4.0  # s given to another try at the goal
REACTION = 0.3  # s between replans, at least, while a near obstacle does not move as forecast
LOYALTY = 0.97  # another route must cost less than this share of the present one's cost
DIRE = 50.0  # a hazard and miss above this are all but sure to end in a collision or far from the goal
CALM = 0.1  # a hazard below this is not worth a search for another route


class Candidate(NamedTuple):
    cost: float
    hazard: float
    miss: float
    view: Outlook
    course: Course


def appraise(view: Outlook, accelerations: np.ndarray) -> Candidate:
    cost, hazard, miss = (part.item() for part in score(view, as_batch(accelerations)))
    return Candidate(
        cost if math.isfinite(cost) else math.inf, hazard, miss, view, Course(view.times[:-1], accelerations)
    )


def cheapest(*candidates: Candidate) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.cost)


def prefer(present: Candidate, rival: Candidate) -> Candidate:
    """Forecasts change, so a small gain is not worth the gas of a change of route."""
    return rival if rival.cost < LOYALTY * present.cost else present


@dataclass(kw_only=True, eq=False)
class RecedingHorizon(ABC):
    """Plans all the way to the goal at every replan. A subclass says how a course is improved."""

    horizon: int = between(16, 4, 200)  # intervals from now to the arrival
    period: float = between(1.0, 0.01, 60)  # s between replans
    clearance: float = between(0.1, MARGIN, 10)  # m kept from walls and still obstacles where it is cheap
    caution: float = between(0.7, 0, 10)  # scales the further clearance from obstacles that may turn

    def __post_init__(self) -> None:
        check_options(self)
        self.plan: Plan | None = None
        self.solver_failures = 0

    @abstractmethod
    def _improve(self, warm: Candidate) -> Candidate | None:
        """A better course than the last replan's, or None if the solve failed."""

    @abstractmethod
    def _prepare(self, warm: Candidate) -> None:
        """Build and compile what `_improve` needs."""

    def reset(self, mission: Mission, seed: int = 0) -> None:
        self._mission = mission
        self._forget(seed)
        self._rehearse()
        self._forget(seed)

    def act(self, observation: np.ndarray) -> np.ndarray:
        seen = self._mission.decode(observation)
        if not np.isfinite(seen.state).all():
            self.solver_failures += 1
            return np.zeros(self._mission.action_size, np.float32)
        self._lookout.forecaster.tracker.update(seen)
        if self._pilot.valves.listening(seen.time):
            state = self._pilot.observe(seen.time, seen.state)
            if self.plan is None or self._outdated(seen.time - self.plan.times[0], state):
                self.plan = self._replan(seen._replace(state=state))
            self._action = self._pilot.follow(self.plan, seen.time, state)
        return self._action.copy()

    def _outdated(self, age: float, state: np.ndarray) -> bool:
        if not 0 <= age < self.period - 1e-6:
            return True
        return age > REACTION - 1e-6 and self._lookout.forecaster.surprised(state)

    def _forget(self, seed: int) -> None:
        self.plan, self.solver_failures = None, 0
        self._rng = np.random.default_rng(seed)
        self._pilot = Pilot(self._mission)
        self._lookout = Lookout(self._mission, self.clearance, self.caution)
        self._course: Course | None = None
        self._action = np.zeros(self._mission.action_size, np.float32)
        self._first_interval = max(self.period, self._pilot.valves.period)
        self._settle = max(SETTLE, 3 * self._first_interval)

    def _rehearse(self) -> None:
        """Run every kernel once, so that `act` never waits for the compiler."""
        blank = self._mission.decode(np.zeros(self._mission.observation_size))
        seen = blank._replace(time=0.0, state=self._mission.start.copy(), fuel_left=1.0)
        self._lookout.forecaster.tracker.update(seen)
        warm = self._warm_start(seen)
        self._prepare(warm)
        self._lookout.forecaster.surprised(seen.state)
        self._pilot.observe(-1.0, seen.state)
        self._pilot.follow(self._as_plan(warm), 0.0, self._pilot.observe(0.0, seen.state))

    def _replan(self, seen: Observation) -> Plan:
        warm = self._warm_start(seen)
        best = self._improve(warm)
        if best is None:
            self.solver_failures += 1
            best = self._fallback(warm)
        self._course = best.course
        if best.hazard + 0.5 * best.miss > DIRE:
            braking = self._braking(best.view)
            if braking.hazard < 0.1 * best.hazard + CALM:
                return self._as_plan(braking)  # and go on improving the course meanwhile
        return self._as_plan(best)

    def _warm_start(self, seen: Observation) -> Candidate:
        """What is left of the last course, corrected to start from the estimate."""
        self._lookout.prepare(seen, self._pilot.observer.steady_drift)
        last, now = self._course, seen.time
        if last is None or not last.times[0] <= now < last.arrival - 0.5 * self._first_interval:
            return self._direct(now, self._in_time(now, self._lookout.due))
        knots = advance_knots(last.times, now, self._first_interval)
        view = self._lookout.outlook(knots)
        return appraise(view, steered(view, last.on(knots).accelerations))

    def _in_time(self, now: float, arrival: float) -> float:
        """The nearest arrival that leaves time to settle and, if that can still be done, to succeed."""
        arrival = min(max(arrival, now + self._settle), self._lookout.latest)
        return arrival if arrival > now + self._first_interval else now + self._settle

    def _direct(self, now: float, arrival: float) -> Candidate:
        """Accelerate, coast and brake."""
        view = self._lookout.outlook(spread_knots(now, arrival, self.horizon, self._first_interval))
        accelerations = np.zeros((self.horizon, 3))
        for _ in range(4):  # each pass moves more of the thrust to the ends
            accelerations = steered(view, 0.5 * accelerations)
        return appraise(view, accelerations)

    def _alternative(self, warm: Candidate) -> Candidate:
        """A start for another route: the direct or the present course, at a random arrival time."""
        now, lookout = float(warm.view.times[0]), self._lookout
        earliest = now + max(self._settle, 0.5 * (lookout.due - now))
        nearby = warm.course.arrival + 0.15 * (warm.course.arrival - now + 5) * self._rng.standard_normal()
        anytime = earliest + (lookout.latest - earliest) * self._rng.random()
        arrival = (lookout.due, nearby, anytime)[self._rng.integers(3)]
        direct = self._direct(now, self._in_time(now, arrival))
        if self._rng.random() < 0.5:
            return direct
        stretched = warm.course.stretched(direct.course.times)
        return appraise(direct.view, steered(direct.view, stretched.accelerations))

    def _unsettled(self, candidate: Candidate) -> bool:
        """Whether another route or arrival time could be much better."""
        return candidate.hazard + candidate.miss + candidate.view.lateness > CALM

    def _fallback(self, warm: Candidate) -> Candidate:
        """Carry on along the last course, or stop if that is safer."""
        braking = self._braking(warm.view)
        return warm if math.isfinite(warm.cost) and warm.hazard <= braking.hazard + CALM else braking

    def _braking(self, view: Outlook) -> Candidate:
        rates, elapsed = view.start[1::2], view.times[:-1, None] - view.times[0]
        stop = max(np.hypot(*rates[:2]) / view.reach[0] + abs(rates[2]) / view.reach[2], elapsed[1, 0])
        left = np.clip(1 - elapsed / stop, 0, 1) * rates
        return appraise(view, np.diff(left, axis=0) / np.diff(elapsed, axis=0))

    def _as_plan(self, candidate: Candidate) -> Plan:
        view, (times, accelerations) = candidate.view, candidate.course
        states = roll_out(view.start, times, as_batch(accelerations))[..., 0]
        return Plan(times, states, self._mission.vehicle.inertias * (accelerations - view.drift))
