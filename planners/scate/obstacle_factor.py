"""The obstacle factor: a hinge on the signed distance of each footprint sphere, walls included."""

import math

import numpy as np

from scate_env.compiled import Record, leaf_kernel
from scate_env.scenario.field import shape_distance, sphere_offset

from .problem import CENTRE_X, CENTRE_Y, CONTROL, MARGIN, RESIDUAL, WEIGHT, Problem, coast
from .rows import new_row


@leaf_kernel
def _add_hinge(
    model: Record,
    rows: np.ndarray,
    first: int,
    n: int,
    depth: float,
    w: float,
    outward: tuple[float, float, float],
    dt: float,
) -> int:
    """One row for a sphere `depth` inside a margin; `outward` is the distance's slope by x, y and yaw."""
    if model.nearest_only and n > first:  # equal margins and weights make the deepest the nearest
        if w * depth <= rows[first, RESIDUAL]:
            return n
        n = first
    new_row(rows, n, w * depth)
    for axis in range(3):
        slope = -w * outward[axis]
        rows[n, 2 * axis], rows[n, 2 * axis + 1] = slope, slope * dt
        rows[n, CONTROL + axis] = slope * 0.5 * model.accelerations[axis] * dt * dt
    return n + 1


@leaf_kernel
def obstacle_factor(problem: Problem, z: np.ndarray, k: int, rows: np.ndarray, n: int) -> int:
    """Hinges at knot k and at the samples between it and the next. The present has none: it is outdated."""
    model, threats, bodies = problem.models[0], problem.threats, problem.bodies
    craft, last = model.craft, k == len(z) - 1
    interval = problem.times[k] - problem.times[k - 1] if last else problem.times[k + 1] - problem.times[k]
    spacing = interval / threats.shape[1]
    share = math.sqrt(spacing)
    for sample in range(1 if k == 0 else 0, 1 if last else threats.shape[1]):
        dt = sample * spacing
        centre_x, centre_y = coast(model, z, k, 0, dt)[0], coast(model, z, k, 1, dt)[0]
        for sphere in range(craft.sphere_count):
            arm_x, arm_y = sphere_offset(craft, sphere, coast(model, z, k, 2, dt)[0])
            x, y, radius, first = centre_x + arm_x, centre_y + arm_y, craft.spheres[sphere, 2], n

            for axis in range(2):
                along = y if axis else x
                depth = model.wall_margin + radius + abs(along) - model.half_size[axis]
                if depth > 0:
                    nx, ny = math.copysign(1.0 - axis, -along), math.copysign(1.0 * axis, -along)
                    outward = (nx, ny, ny * arm_x - nx * arm_y)
                    n = _add_hinge(model, rows, first, n, depth, share * model.wall_weight, outward, dt)

            for j in range(len(bodies)):
                dx, dy = x - threats[k, sample, j, CENTRE_X], y - threats[k, sample, j, CENTRE_Y]
                reach = radius + threats[k, sample, j, MARGIN]
                if dx * dx + dy * dy < (reach + bodies[j].radius) ** 2:  # False for NaN too
                    distance, nx, ny = shape_distance(bodies[j], problem.edges, dx, dy)
                    if distance < reach:
                        w, outward = share * threats[k, sample, j, WEIGHT], (nx, ny, ny * arm_x - nx * arm_y)
                        n = _add_hinge(model, rows, first, n, reach - distance, w, outward, dt)
    return n
