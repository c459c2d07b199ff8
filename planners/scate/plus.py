"""`scate-plus`: the same graph, with additions that can each be switched off."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from scate_env import Mission, Observation, ObstacleTracker
from scate_env.compiled import YAW
from scate_env.onboard.allocation import duties_for
from scate_env.simulation import judging

from .actuators import Actuators
from .base import GraphPolicy
from .problem import Problem, as_plan, base_model
from .routes import Routes
from .threats import Caution, known_threats, sample_times, tracked_threats, update_paces
from .warm_up import warm_up

SAMPLES = 3  # of the clearance in each interval
FIRST_ROUNDS = 24  # of new routes at the first replan, against one at each later replan
SPARE_TIME = 4.0  # s before the time limit, for settling and holding the goal
TOLERANCES = np.array(
    [judging.POSITION_TOLERANCE, judging.SPEED_TOLERANCE] * 2
    + [judging.YAW_TOLERANCE, judging.YAW_RATE_TOLERANCE]
)


@dataclass
class ScatePlus(GraphPolicy):
    """Costs are in seconds of gas at the nominal force."""

    solver: str = "banded"
    predict_motion: bool = True  # obstacle velocities, and a margin that grows with their uncertainty
    routes: int = 3  # optimised at each replan
    between_knots: bool = True  # clearance at samples between the knots too
    disturbance: bool = True  # a constant force, estimated in the graph
    fuel_cost: bool = True  # close to the gas used, in place of the squared control
    reachable_limits: bool = True  # the thrusters' true set, in place of a box
    flexible_arrival: bool = True  # another arrival time where that is cheaper or safer
    learn_thrusters: bool = True  # their strengths, leaks and delay

    replan_dt: float = 0.3
    knot_dt: float = 1.2
    iterations: int = 2
    margin: float = 0.06
    obstacle_weight: float = 19.0
    margin_sigmas: float = 0.8
    turn_share: float = 0.6
    reaction_time: float = 2.0
    reaction_share: float = 0.55
    fading: float = 1.4
    contagion: float = 0.7
    lag: float = 0.7
    halo_weight: float = 4.0
    too_late: float = 25.0
    alarm: int = 4
    haste: float = 4.0
    trust_time: float = 4.2
    coast_time: float = 45.0
    wall_weight: float = 13.0
    wall_margin: float = 0.06
    lateness_cost: float = 0.25  # a second after `duration`
    goal_weight: float = 3.0
    effort_weight: float = 1.5
    fuel_knee: float = 0.08
    limit_weight: float = 140.0
    limit: float = 0.95

    def reset(self, mission: Mission, seed: int = 0) -> None:
        warm_up(self, mission)
        past_noise = {"disturbance_sigma": 0.02, "control_sigma": 0.05} if self.disturbance else {}
        self._begin(mission, self._model(mission), **past_noise)
        self._due = max(round(mission.duration / self.knot_dt), 2)
        self._dt = mission.duration / self._due
        arrival_cost = self._arrival_cost if self.flexible_arrival else None
        self._routes = Routes(self._solver, self.routes, self.iterations, self._due, arrival_cost, seed)
        self._routes.alarm = self.alarm
        self._tracker = ObstacleTracker(mission)
        self._top_speeds = np.zeros(len(mission.obstacles))
        self._actuators = Actuators(mission, self.learn_thrusters)
        self._thrusts: deque[np.ndarray] = deque([np.zeros(3)] * 128, 128)  # expected, the newest first
        self._steps_since_replan = 0
        self._shortfall = np.zeros(3)
        self._danger = 0.0
        if mission.paths is None:
            self._shapes = np.tile(self._shapes[0], 2), self._shapes[1]
        self._rounds = FIRST_ROUNDS

    def act(self, observation: np.ndarray) -> np.ndarray:
        seen = self._decode(observation)
        self._tracker.update(seen)
        self._actuators.observe(seen.time, seen.state)
        if self._replan_is_due(seen.time):
            self._replan(seen)
        wanted = self._tracking_wrench(seen) / self._mission.limits + self._shortfall
        command, thrust = self._actuators.command(wanted, seen.state[YAW])
        # What the valves' dead band withholds is asked for again; what saturation withholds is not.
        self._shortfall = np.minimum(np.maximum(wanted - thrust, -0.1), 0.1)
        self._thrusts.appendleft(thrust)
        self._steps_since_replan += 1
        return self._mission.encode(command * self._mission.limits, seen.state)

    def _replan(self, seen: Observation) -> None:
        delay, steps = self._actuators.delay_steps, min(max(self._steps_since_replan, 1), 100)
        self._measure(seen, sum(self._thrusts[delay + i] for i in range(steps)) / steps)
        self._steps_since_replan, self._shortfall = 0, np.zeros(3)
        self._models["disturbance"][0, :2] = self._solver.disturbance[:2]
        self._models["limit"] = (
            self.limit * self._actuators.authority * (1.0 if self.reachable_limits else 0.75)
        )

        first = math.floor(seen.time / self._dt + 0.2)  # a sliver of an interval joins the next
        times = (first + np.arange(self._routes.knots_needed(first))) * self._dt
        times[0] = seen.time
        problem = Problem(self._models, times, *self._shapes, self._threats(times), 0)
        trajectory = self._routes.improve(problem, first, seen.state, self._rounds)
        self._rounds = 1
        self._adopt(None if trajectory is None else as_plan(times, trajectory, self._mission.limits))

    def _model(self, mission: Mission) -> np.ndarray:
        models = base_model(mission)
        models["position_slack"], models["rate_slack"] = 0.02, 0.002
        models["goal_weights"] = self.goal_weight / TOLERANCES
        models["effort_weight"] = self.effort_weight if self.fuel_cost else 3 * self.effort_weight
        models["fuel_weights"] = np.sqrt(_gas_prices(models, mission)) if self.fuel_cost else 0.0
        models["fuel_knee"] = self.fuel_knee
        models["limit_weight"], models["reachable_limits"] = self.limit_weight, self.reachable_limits
        models["wall_margin"], models["wall_weight"] = (
            self.wall_margin,
            self.wall_weight / self.wall_margin,
        )
        return models

    def _threats(self, times: np.ndarray) -> np.ndarray:
        samples = SAMPLES if self.between_knots else 1
        moments = sample_times(times, samples)
        if self._mission.paths is not None:
            centres = self._mission.obstacle_positions(moments)
            threats = known_threats(centres, self.margin, self.obstacle_weight / self.margin)
        else:
            caution = Caution(
                self.margin,
                self.obstacle_weight,
                self.margin_sigmas,
                self.turn_share,
                self.reaction_time,
                self.reaction_share / self._models["accelerations"][0, 0],
                self.trust_time,
                self.coast_time,
                self.fading,
                self.lag,
                self.halo_weight,
            )
            self._danger = update_paces(self._tracker.tracks, self._top_speeds, self.contagion)
            threats = tracked_threats(
                self._tracker.tracks, self._top_speeds, moments, caution, self._models["half_size"][0]
            )
            if not self.predict_motion:
                threats[:, :, :2] = threats[0, :, :2]
        return (
            threats.reshape(len(times), samples, -1, 4)
            if threats.size
            else np.empty((len(times), samples, 0, 4))
        )

    def _arrival_cost(self, knot: int) -> float:
        arrival, mission = knot * self._dt, self._mission
        each_second = 2 * self._actuators.leak + self.haste * self._danger
        overdue = max(arrival - mission.duration, 0.0)
        too_late = max(arrival - max(mission.time_limit - SPARE_TIME, mission.duration), 0.0)
        return each_second * arrival + self.lateness_cost * overdue + self.too_late * too_late


def _gas_prices(models: np.ndarray, mission: Mission) -> np.ndarray:
    """The gas flow of a control of 1 on each body axis, as a share of the nominal force."""
    thrusts = np.array([thruster.thrust for thruster in mission.vehicle.thrusters])
    crafts = np.ascontiguousarray(models["craft"])
    flows = [
        [duties_for(crafts, 0.0, side * w) @ thrusts for side in (1, -1)] for w in np.diag(mission.limits)
    ]
    return np.mean(flows, axis=1) / mission.limits[0]
