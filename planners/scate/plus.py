"""`scate-plus`: the same graph, with additions that can each be switched off.

Costs are in seconds of gas at the nominal force.
"""

import math
from dataclasses import dataclass

import numpy as np

from scate_env import Mission, Observation
from scate_env.compiled import YAW
from scate_env.onboard.allocation import duties_for
from scate_env.onboard.craft import pack_craft
from scate_env.simulation import judging

from ..options import choice, positive, switch
from .actuators import Actuators
from .base import SOLVERS, GraphPolicy
from .outlook import Outlook
from .problem import Problem, as_plan, base_model
from .routes import Routes
from .warm_up import warm_up

SAMPLES = 3  # of the clearance in each interval
LIMIT = 0.95  # the share of the thrust that a plan may use
BOX_LIMIT = 0.75  # of that, without the true set: a corner of the box must still be near it
FUEL_KNEE = 0.03  # share of the thrust below which gas is priced as its square, and so is not worth saving
EFFORT_WEIGHTS = {"reactive": 1.3, "predictive": 0.6}  # keeps thrust in reserve, which surprises call for
WALL_WEIGHT, WALL_MARGIN = 13.0, 0.09  # the residual at contact, a second; m
HASTE = 5.0  # the cost of a second among moving obstacles, for each unit of the outlook's danger
SPARE_TIME = 4.0  # s before the time limit, for settling and holding the goal
TOO_LATE_COST = 25.0  # for each second of that which is lost
TOLERANCES = np.array(
    [judging.POSITION_TOLERANCE, judging.SPEED_TOLERANCE] * 2
    + [judging.YAW_TOLERANCE, judging.YAW_RATE_TOLERANCE]
)


@dataclass
class ScatePlus(GraphPolicy):
    """SCATE with predicted obstacles, several routes, a fuel cost and a model of its own thrusters."""

    solver: str = choice("banded", SOLVERS)
    predict_motion: bool = switch(True)  # obstacle velocities, and a margin that grows with their uncertainty
    routes: int = positive(3)  # optimised at each replan
    between_knots: bool = switch(True)  # clearance at samples between the knots too
    disturbance: bool = switch(True)  # a constant force, estimated in the graph
    fuel_cost: bool = switch(True)  # close to the gas used, in place of the squared control
    reachable_limits: bool = switch(True)  # the thrusters' true set, in place of a box
    flexible_arrival: bool = switch(True)  # another arrival time where that is cheaper or safer
    learn_thrusters: bool = switch(True)  # their strengths, leaks and delay

    replan_dt: float = positive(0.3)  # s
    knot_dt: float = positive(1.2)  # s
    iterations: int = positive(2)  # of Levenberg-Marquardt, for each route at each replan
    margin: float = positive(0.06)  # m, around an obstacle whose place is certain
    lateness_cost: float = positive(0.25)  # for each second after the goal is due

    def reset(self, mission: Mission, seed: int = 0) -> None:
        warm_up(self, mission)
        past_noise = {"disturbance_sigma": 0.02, "control_sigma": 0.05} if self.disturbance else {}
        self._begin(mission, self._model(mission), **past_noise)
        due = max(round(mission.duration / self.knot_dt), 2)
        self._dt = max(mission.duration / due, self.knot_dt / 2)
        arrival_cost = self._arrival_cost if self.flexible_arrival else None
        self._routes = Routes(self._solver, self.routes, self.iterations, due, arrival_cost, seed)
        samples = SAMPLES if self.between_knots else 1
        self._outlook = Outlook(mission, self._models, self.margin, samples, self.predict_motion)
        self._actuators = Actuators(mission, self.learn_thrusters)

    def act(self, observation: np.ndarray) -> np.ndarray:
        seen = self._decode(observation)
        self._outlook.update(seen)
        self._actuators.observe(seen.time, seen.state)
        if self._replan_is_due(seen.time):
            self._replan(seen)
        limits = self._mission.limits
        command = self._actuators.command(self._tracking_wrench(seen) / limits, seen.state[YAW])
        return self._mission.encode(command * limits, seen.state)

    def _replan(self, seen: Observation) -> None:
        self._measure(seen, self._actuators.settle())
        self._models["disturbance"][0, :2] = self._solver.disturbance[:2]
        self._models["limit"] = self._actuators.authority * (
            LIMIT if self.reachable_limits else LIMIT * BOX_LIMIT
        )
        self._cost_of_time = 2 * self._actuators.leak + HASTE * self._outlook.danger

        first = math.floor(seen.time / self._dt + 0.2)  # a sliver of an interval joins the next
        times = (first + np.arange(self._routes.knots_needed(first))) * self._dt
        times[0] = seen.time
        problem = Problem(self._models, times, *self._outlook.shapes, self._outlook.threats(times), 0)
        trajectory = self._routes.improve(problem, first, seen.state)
        self._adopt(None if trajectory is None else as_plan(times, trajectory, self._mission.limits))

    def _model(self, mission: Mission) -> np.ndarray:
        models = base_model(mission)
        models["position_slack"], models["rate_slack"] = 0.02, 0.002
        models["goal_weights"] = 3.0 / TOLERANCES
        models["effort_weight"] = EFFORT_WEIGHTS[mission.track] if self.fuel_cost else 3.0
        models["fuel_weights"] = np.sqrt(_gas_prices(mission)) if self.fuel_cost else 0.0
        models["fuel_knee"] = FUEL_KNEE
        models["limit_weight"], models["reachable_limits"] = 140.0, self.reachable_limits
        models["wall_margin"], models["wall_weight"] = WALL_MARGIN, WALL_WEIGHT / WALL_MARGIN
        return models

    def _arrival_cost(self, knot: int) -> float:
        arrival, mission = knot * self._dt, self._mission
        overdue = max(arrival - mission.duration, 0.0)
        too_late = max(arrival - max(mission.time_limit - SPARE_TIME, mission.duration), 0.0)
        return self._cost_of_time * arrival + self.lateness_cost * overdue + TOO_LATE_COST * too_late


def _gas_prices(mission: Mission) -> np.ndarray:
    """The gas flow of a control of 1 on each body axis, as a share of the nominal force."""
    crafts, thrusts = pack_craft(mission.vehicle), [thruster.thrust for thruster in mission.vehicle.thrusters]
    flows = [
        [duties_for(crafts, 0.0, w) @ thrusts for w in (push, -push)] for push in np.diag(mission.limits)
    ]
    return np.mean(flows, axis=1) / mission.limits[0]
