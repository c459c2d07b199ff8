"""The nominal vehicle as a record for kernels, with the set of wrenches that its thrusters can reach."""

from functools import lru_cache
from itertools import combinations

import numpy as np

from ..base.compiled import TICK
from ..base.limits import MAX_SPHERES, MAX_THRUSTERS
from ..scenario.schema import Vehicle

MAX_FACETS = MAX_THRUSTERS * (MAX_THRUSTERS - 1)

VEHICLE = np.dtype(
    [
        ("mass", "f8"),
        ("inertia", "f8"),
        ("radius", "f8"),
        ("tank", "f8"),
        ("pwm_ticks", "i8"),
        ("shortest_pulse", "f8"),
        ("limits", "f8", (3,)),
        ("thruster_count", "i8"),
        ("sphere_count", "i8"),
        ("facet_count", "i8"),
        ("thrusts", "f8", (MAX_THRUSTERS,)),
        ("wrenches", "f8", (MAX_THRUSTERS, 3)),
        ("spheres", "f8", (MAX_SPHERES, 3)),
        ("facets", "f8", (MAX_FACETS, 3)),
    ],
    align=True,
)


def thruster_wrenches(vehicle: Vehicle) -> np.ndarray:
    """Body-frame fx, fy and torque of each thruster at full thrust, (m, 3)."""
    rows = []
    for thruster in vehicle.thrusters:
        fx, fy = thruster.thrust * np.array(thruster.direction) / np.hypot(*thruster.direction)
        x, y = thruster.position
        rows.append((fx, fy, x * fy - y * fx))
    return np.array(rows)


def reachable_facets(wrenches: np.ndarray) -> np.ndarray:
    """Rows f such that a body-frame wrench w can be reached exactly when every f·w ≤ 1.

    The set is a zonotope, so each facet is parallel to two thrusters' wrenches.
    """
    scale = np.abs(wrenches).max(axis=0)
    generators = wrenches / scale
    facets: dict[tuple[float, ...], np.ndarray] = {}
    for a, b in combinations(generators, 2):
        normal = np.cross(a, b)
        if np.linalg.norm(normal) > 1e-9 * np.linalg.norm(a) * np.linalg.norm(b):
            for side in (normal, -normal):
                facet = side / np.maximum(generators @ side, 0).sum()
                facets.setdefault(tuple(facet.round(10)), facet / scale)
    return np.array(list(facets.values()))


@lru_cache(maxsize=32)
def pack_vehicle(vehicle: Vehicle) -> np.ndarray:
    """A VEHICLE array of one record. It is shared between callers: do not write to it."""
    wrenches = thruster_wrenches(vehicle)
    facets = reachable_facets(wrenches)
    force = 1 / np.hypot(facets[:, 0], facets[:, 1]).max()  # the largest that every direction can reach
    torque = 1 / np.abs(facets[:, 2]).max()

    packed = np.zeros(1, VEHICLE)
    record = packed[0]
    record["mass"], record["inertia"], record["radius"] = vehicle.mass, vehicle.inertia, vehicle.radius
    record["tank"] = np.inf if vehicle.tank is None else vehicle.tank
    record["pwm_ticks"] = round(1 / vehicle.valves.pwm_hz / TICK)
    record["shortest_pulse"] = vehicle.valves.shortest_pulse
    record["limits"] = force, force, torque
    record["thruster_count"], record["sphere_count"] = len(wrenches), len(vehicle.spheres)
    record["facet_count"] = len(facets)
    record["thrusts"][: len(wrenches)] = [thruster.thrust for thruster in vehicle.thrusters]
    record["wrenches"][: len(wrenches)] = wrenches
    record["spheres"][: len(vehicle.spheres)] = vehicle.spheres
    record["facets"][: len(facets)] = facets
    return packed
