"""The nonlinear program, by multiple shooting. Its controls are the thrusters' duties and a slack."""

from functools import lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from scate_env.compiled import VX, VY, YAW, YAW_RATE, X, Y
from scate_env.onboard.craft import pack_craft, thruster_wrenches
from scate_env.scenario.schema import Vehicle

from ..baselines.cost import MARGIN, MISS_PRICE, MISS_UNITS
from . import planes as layout

SLACK_PRICE = 100.0  # of one unit of slack, which makes the unit a few centimetres


class Program(NamedTuple):
    """Variables: state, duties and slack of each interval, the holding one included, then the last state."""

    solver: ca.Function  # parameters: start, goal, drift, three prices, interval lengths, planes
    bounds: dict[str, ca.DM]
    planes: int  # in each interval

    def violation(self, rows: ca.DM) -> float:
        return float(ca.mmax(ca.fmax(self.bounds["lbg"] - rows, rows - self.bounds["ubg"])))


def _advance(vehicle: Vehicle, state: Any, duties: Any, drift: Any, dt: Any) -> tuple[Any, Any]:
    """The next state, and the world-frame wrench, taken at the interval's middle yaw."""
    fx, fy, torque = ca.vertsplit(ca.DM(thruster_wrenches(vehicle).T) @ duties)
    yaw = state[YAW] + 0.5 * dt * state[YAW_RATE]
    wrench = ca.vertcat(ca.cos(yaw) * fx - ca.sin(yaw) * fy, ca.sin(yaw) * fx + ca.cos(yaw) * fy, torque)
    gain = dt * (wrench / ca.DM(vehicle.inertias) + drift)
    poses, rates = state[::2] + dt * (state[1::2] + 0.5 * gain), state[1::2] + gain
    return ca.vec(ca.horzcat(poses, rates).T), wrench


def _clearance(vehicle: Vehicle, plane: Any, state: Any, following: Any) -> Any:
    between = state + plane[layout.SHARE] * (following - state)
    x, y = between[X], between[Y]
    if any(sphere[:2] != (0, 0) for sphere in vehicle.spheres):
        cos, sin = ca.cos(between[YAW]), ca.sin(between[YAW])
        x += cos * plane[layout.SPHERE_X] - sin * plane[layout.SPHERE_Y]
        y += sin * plane[layout.SPHERE_X] + cos * plane[layout.SPHERE_Y]
    return plane[layout.NORMAL_X] * x + plane[layout.NORMAL_Y] * y - plane[layout.OFFSET]


def _miss(state: Any, goal: Any) -> Any:
    error = (state - goal) / MISS_UNITS
    moving, turning = ca.sumsqr(error[[X, VX, Y, VY]]), ca.sumsqr(error[[YAW, YAW_RATE]])
    return MISS_PRICE * (ca.sqrt(1 + moving) + ca.sqrt(1 + turning) - 2)


@lru_cache(maxsize=8)
def build_program(vehicle: Vehicle, horizon: int, planes: int, iterations: int) -> Program:
    thrusts = ca.DM([thruster.thrust for thruster in vehicle.thrusters])
    force = pack_craft(vehicle)["limits"][0, 0]
    start, goal, drift = ca.SX.sym("start", 6), ca.SX.sym("goal", 6), ca.SX.sym("drift", 3)
    gas_price, effort, spin_price = ca.vertsplit(ca.SX.sym("prices", 3))
    lengths = ca.SX.sym("lengths", horizon + 1)
    tangents = [ca.SX.sym("planes", layout.PLANE_SIZE, planes) for _ in range(horizon + 1)]
    states = [ca.SX.sym("state", 6) for _ in range(horizon + 2)]

    cost = 0.5 * (_miss(states[-2], goal) + _miss(states[-1], goal))
    variables, rows = [], []  # (expression, lower bound, upper bound), in the order that Fatrop detects
    for k, state in enumerate(states[:-1]):
        duties, slack = ca.SX.sym("duties", thrusts.numel()), ca.SX.sym("slack")
        following, wrench = _advance(vehicle, state, duties, drift, lengths[k])
        variables += [(state, -np.inf, np.inf), (duties, 0.0, 1.0), (slack, 0.0, np.inf)]
        rows.append((states[k + 1] - following, 0.0, 0.0))
        if k == 0:
            rows.append((state - start, 0.0, 0.0))
        rows.append((wrench[:2] / force, -1.0, 1.0))  # the action's own range
        cost += gas_price * lengths[k] * ca.dot(thrusts, duties + effort * duties**2) + SLACK_PRICE * slack
        cost += spin_price * lengths[k] * state[YAW_RATE] ** 2
        for plane in ca.horzsplit(tangents[k]):
            gap = _clearance(vehicle, plane, state, following)
            rows.append((plane[layout.CONTACT] / SLACK_PRICE * (gap - MARGIN) + slack, -1e-3, np.inf))
            cost += plane[layout.CROWDING] * ca.fmax(1 - gap / plane[layout.BUFFER], 0) ** 2
    variables.append((states[-1], -np.inf, np.inf))

    (x, lbx, ubx), (g, lbg, ubg) = _stack(variables), _stack(rows)
    p = ca.vertcat(start, goal, drift, gas_price, effort, spin_price, lengths, *map(ca.vec, tangents))
    options = {
        "structure_detection": "auto",
        "equality": (lbg == ubg).tolist(),
        "print_time": False,
        "show_eval_warnings": False,
        "calc_lam_p": False,
        "fatrop": {"print_level": 0, "max_iter": iterations, "tolerance": 1e-2, "mu_init": 1e-2},
    }
    solver = ca.nlpsol("mpc", "fatrop", {"x": x, "p": p, "f": ca.cse(cost), "g": ca.cse(g)}, options)
    bounds = {"lbx": lbx, "ubx": ubx, "lbg": lbg, "ubg": ubg}
    return Program(solver, {name: ca.DM(values) for name, values in bounds.items()}, planes)


def _stack(blocks: list[tuple[Any, float, float]]) -> tuple[Any, np.ndarray, np.ndarray]:
    expressions, lower, upper = zip(*blocks, strict=True)
    sizes = [expression.numel() for expression in expressions]
    return ca.vertcat(*expressions), np.repeat(lower, sizes), np.repeat(upper, sizes)
