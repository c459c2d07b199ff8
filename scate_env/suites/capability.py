"""What a vehicle's thrusters can give and what it costs in fuel, with all of them working or one broken."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..onboard.vehicle_record import reachable_facets, sustained_duty, thruster_wrenches
from ..scenario.schema import Vehicle

_ANGLES = np.radians(np.arange(0, 360, 3))
_FORCES = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
_TORQUES = np.array([[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]])


class Capability(NamedTuple):
    """A force f and a torque t can be given together if f / force + t / torque ≤ 1, since the set of
    reachable wrenches is convex. They then use at most idle_flow + f force_cost + t torque_cost N·s a second.
    """

    force: float  # N, in every direction
    torque: float  # N·m, either way
    force_cost: float
    torque_cost: float
    idle_flow: float  # to give no wrench: above 0 if a valve is stuck open


CAPABILITY = np.dtype([(name, "f8") for name in Capability._fields])


def capability(vehicle: Vehicle, dead: int | None = None, stuck_open: int | None = None) -> Capability:
    """The thrusters' capability; all zero if they cannot control the vehicle. A wheel is not counted."""
    wrenches, thrusts = thruster_wrenches(vehicle), np.array([each.thrust for each in vehicle.thrusters])
    facets = reachable_facets(wrenches)  # those of fewer thrusters have the same normals
    bias, leak = (np.zeros(3), 0.0) if stuck_open is None else (wrenches[stuck_open], thrusts[stuck_open])
    working = [j for j in range(len(thrusts)) if j not in (dead, stuck_open)]
    duty = sustained_duty(vehicle.valves)
    wrenches, thrusts = duty * wrenches[working], duty * thrusts[working]
    offsets = np.maximum(facets @ wrenches.T, 0).sum(axis=1) + facets @ bias
    if offsets.min() < 1e-6:
        return Capability(0.0, 0.0, 0.0, 0.0, 0.0)
    force = 1 / (np.hypot(facets[:, 0], facets[:, 1]) / offsets).max()
    torque = 1 / (np.abs(facets[:, 2]) / offsets).max()
    targets = np.vstack([np.zeros(3), torque * _TORQUES, force * _FORCES]) - bias
    flows = leak + _least_flows(wrenches, thrusts, targets)
    extra = np.maximum(flows - flows[0], 0)
    return Capability(force, torque, extra[3:].max() / force, extra[1:3].max() / torque, flows[0])


def _least_flows(wrenches: np.ndarray, thrusts: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The least fuel a second that gives each target wrench.

    This is the dual of the allocation's linear program, whose optimum is at prices at which three thrusters
    just pay for their fuel. Trying them all is quicker than importing a solver.
    """
    scale = np.abs(wrenches).max(axis=0)
    wrenches, targets = wrenches / scale, targets / scale
    triples = np.array(list(combinations(range(len(thrusts)), 3)))
    triples = triples[np.abs(np.linalg.det(wrenches[triples])) > 1e-12]
    prices = np.linalg.solve(wrenches[triples], thrusts[triples, None])[..., 0]
    return (targets @ prices.T - np.maximum(prices @ wrenches.T - thrusts, 0).sum(axis=1)).max(axis=1)
