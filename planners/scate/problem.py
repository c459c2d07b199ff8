"""The future half of the graph as arrays: what the factors need, whichever solver evaluates them.

A trajectory is an array with a row for each knot, from the present on: the state, then the control as a
share of the vehicle's nominal limits. In newtons, the normal equations would lose their digits.
"""

from typing import NamedTuple

import numpy as np

from scate_env import Mission, Plan
from scate_env.compiled import YAW, Record, leaf_kernel, wrap
from scate_env.onboard.craft import CRAFT, pack_craft

# The columns of a trajectory, and of a factor's rows: d/dx_k, d/du_k, d/dx_{k+1}, residual.
CONTROL, NEXT, RESIDUAL, WIDTH = 6, 9, 15, 16
CENTRE_X, CENTRE_Y, MARGIN, WEIGHT = range(4)  # of a threat

# A weight is 1/σ. Those marked "a second" are scaled by the root of the time that a factor stands for.
MODEL = np.dtype(
    [
        ("accelerations", "f8", (3,)),  # under a control of 1
        ("disturbance", "f8", (3,)),  # in the control's units
        ("position_slack", "f8"),  # Σ_dyn, as shares of what a control of 1 does in one interval
        ("rate_slack", "f8"),
        ("goal", "f8", (6,)),
        ("goal_weights", "f8", (6,)),
        ("effort_weight", "f8"),  # a second
        ("fuel_weights", "f8", (3,)),  # a second; zero leaves the factor out
        ("fuel_knee", "f8"),
        ("limit", "f8"),
        ("limit_weight", "f8"),  # a second
        ("reachable_limits", "?"),  # the thrusters' true set in place of a box
        ("nearest_only", "?"),  # one hinge on the whole field in place of one for each surface
        ("half_size", "f8", (2,)),
        ("wall_margin", "f8"),
        ("wall_weight", "f8"),  # a second
        ("craft", CRAFT),
    ],
    align=True,
)


class Problem(NamedTuple):
    models: np.ndarray  # one MODEL
    times: np.ndarray  # of the knots; there may be more than a trajectory has rows
    bodies: np.ndarray  # the obstacles' shapes
    edges: np.ndarray
    threats: np.ndarray  # (knots, samples between them, obstacles, 4); NaN for an obstacle not yet seen
    arrival: int  # the goal factor is on this knot and all after it


def base_model(mission: Mission) -> np.ndarray:
    """A MODEL array with what the mission fixes; the policy adds its weights."""
    models = np.zeros(1, MODEL)
    vehicle = mission.vehicle
    models["craft"] = pack_craft(vehicle)
    models["accelerations"] = mission.limits / vehicle.inertias
    models["half_size"] = mission.arena.half_size
    models["goal"] = mission.goal
    models["goal"][0, YAW] = mission.start[YAW] + wrap(mission.goal[YAW] - mission.start[YAW])
    return models


def threats_at(centres: np.ndarray, samples: int, margin: float, weight: float) -> np.ndarray:
    """Threats (samples, n, 4) with one margin, from `centres` (samples, n, 2) or one row of them."""
    threats = np.empty((samples, centres.shape[-2], 4))
    threats[..., :MARGIN], threats[..., MARGIN], threats[..., WEIGHT] = centres, margin, weight
    return threats


def as_plan(times: np.ndarray, trajectory: np.ndarray, limits: np.ndarray) -> Plan:
    return Plan(times[: len(trajectory)], trajectory[:, :CONTROL].copy(), trajectory[:-1, CONTROL:] * limits)


@leaf_kernel
def coast(model: Record, trajectory: np.ndarray, k: int, axis: int, dt: float) -> tuple[float, float]:
    """Position and rate on one axis, `dt` after knot k: the rows of F_x·x + F_u·(u + d)."""
    acceleration = model.accelerations[axis] * (trajectory[k, CONTROL + axis] + model.disturbance[axis])
    position, rate = trajectory[k, 2 * axis], trajectory[k, 2 * axis + 1]
    return position + dt * (rate + 0.5 * acceleration * dt), rate + acceleration * dt
