"""Obstacles and walls as half-planes about a guess, so that the program's size does not depend on them."""

import math

import numpy as np

from scate_env.compiled import kernel
from scate_env.scenario.field import WALL_NORMALS, shape_distance

from ..baselines.cost import nearest_share, nearest_share_of_outline, sphere_paths
from ..baselines.outlook import Outlook

# A plane's clearance is NORMAL·p − OFFSET, for the body-frame point SPHERE at SHARE of its interval.
NORMAL_X, NORMAL_Y, OFFSET, SHARE, SPHERE_X, SPHERE_Y, BUFFER, CROWDING, CONTACT = range(9)
PLANE_SIZE = 9


@kernel
def _tangent(view: Outlook, points: np.ndarray, radius: float, k: int, j: int) -> tuple[float, ...]:
    """Clearance, normal and share of interval k where a sphere passes nearest obstacle j, or a wall."""
    if j >= len(view.bodies):
        nx, ny = WALL_NORMALS[j - len(view.bodies)]
        half = view.half_size[0] if nx != 0.0 else view.half_size[1]
        return half + nx * points[k + 1, 0] + ny * points[k + 1, 1] - radius, nx, ny, 1.0
    body, centres = view.bodies[j], view.centres
    x, y = points[k, 0] - centres[k, j, 0], points[k, 1] - centres[k, j, 1]
    dx, dy = points[k + 1, 0] - centres[k + 1, j, 0] - x, points[k + 1, 1] - centres[k + 1, j, 1] - y
    share = nearest_share(x, y, dx, dy)
    if body.end_edge > body.first_edge:
        share = nearest_share_of_outline(body, view.edges, x, y, dx, dy, radius)
    distance, nx, ny = shape_distance(body, view.edges, x + share * dx, y + share * dy)
    return distance - radius, nx, ny, share


@kernel
def nearest_planes(view: Outlook, states: np.ndarray, count: int) -> np.ndarray:
    """For each interval, the `count` planes that press most on the trajectory `states`: (K + 1, count, 9)."""
    intervals = len(states) - 1
    planes, room = np.zeros((intervals, count, PLANE_SIZE)), np.full((intervals, count), math.inf)
    planes[:, :, BUFFER] = 1.0
    for s in range(len(view.spheres)):
        points = sphere_paths(states.reshape(-1, 6, 1), view.spheres[s, 0], view.spheres[s, 1]).reshape(-1, 2)
        for k in range(intervals):
            for j in range(len(view.bodies) + len(WALL_NORMALS)):
                gap, nx, ny, share = _tangent(view, points, view.spheres[s, 2], k, j)
                slot, column = np.argmax(room[k]), min(j, len(view.bodies))
                if gap - view.buffers[k, column] < room[k, slot]:
                    room[k, slot], plane = gap - view.buffers[k, column], planes[k, slot]
                    x = points[k, 0] + share * (points[k + 1, 0] - points[k, 0])
                    y = points[k, 1] + share * (points[k + 1, 1] - points[k, 1])
                    plane[NORMAL_X], plane[NORMAL_Y], plane[OFFSET] = nx, ny, nx * x + ny * y - gap
                    plane[SHARE] = share
                    plane[SPHERE_X], plane[SPHERE_Y] = view.spheres[s, 0], view.spheres[s, 1]
                    plane[BUFFER], plane[CROWDING] = view.buffers[k, column], view.crowding[k, column]
                    plane[CONTACT] = view.contact[k, column]
    return planes
