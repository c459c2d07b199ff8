"""A grid over the floor, with the shortest ways through it between the obstacles that stand still."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..base.compiled import kernel, leaf_kernel, norm
from ..geometry.signed_distance import pack_shapes, signed_distances
from ..policy.mission import Mission

CELLS_PER_RADIUS = 3
MOST_CELLS = 40_000
EMPTY_CELLS = 150  # are enough for a floor without still obstacles
NARROW_COST, TOUCHING_COST = 3.0, 100.0  # further cost of a metre with no clearance, and with less than none
_SUBCELLS = np.array([(x, y) for x in (0, -1, 1) for y in (0, -1, 1)]) / 3


class Grid(NamedTuple):
    """Each cell has one node. The cell in column i and row j is number i · rows + j."""

    half_size: tuple[float, float]
    shape: tuple[int, int]
    nodes: np.ndarray  # (N, 2)
    gaps: np.ndarray  # (N,) the vehicle's clearance at each node, up to the clearance that it would like
    obstacle_gaps: np.ndarray  # (N,) its clearance from obstacles alone


class Tree(NamedTuple):
    """The shortest ways from one cell to all others."""

    costs: np.ndarray  # infinite where there is no way
    parents: np.ndarray  # the next cell towards the root; negative where there is none


@leaf_kernel
def cell_at(grid: Grid, x: float, y: float) -> int:
    cell = 0
    for axis, along in enumerate((x, y)):
        index = (0.5 + 0.5 * along / grid.half_size[axis]) * grid.shape[axis]
        cell = cell * grid.shape[1] + (int(min(index, grid.shape[axis] - 1)) if index > 0 else 0)
    return cell


@kernel
def _in_sight(grid: Grid, x: float, y: float, cell: int, least_gap: float) -> bool:
    dx, dy = grid.nodes[cell, 0] - x, grid.nodes[cell, 1] - y
    steps = int(norm(dx, dy) * grid.shape[0] / grid.half_size[0]) + 1  # two in each cell
    for i in range(1, steps):
        if grid.gaps[cell_at(grid, x + dx * i / steps, y + dy * i / steps)] < least_gap:
            return False
    return True


@kernel
def trace(grid: Grid, parents: np.ndarray, x: float, y: float, corners: np.ndarray) -> int:
    """Write the corners of the way from (x, y) to a tree's root, the two ends included; their count.

    A corner is left out where the straight line is no tighter than the cells that it cuts off.
    """
    cell, count = cell_at(grid, x, y), 1
    corners[0, 0], corners[0, 1], least_gap = x, y, grid.gaps[cell]
    while parents[cell] >= 0 and count < len(corners) - 1:
        least_gap = min(least_gap, grid.gaps[parents[cell]])
        if not _in_sight(grid, x, y, parents[cell], least_gap):
            x, y, least_gap = grid.nodes[cell, 0], grid.nodes[cell, 1], grid.gaps[cell]
            corners[count, 0], corners[count, 1] = x, y
            count += 1
        cell = parents[cell]
    corners[count, 0], corners[count, 1] = grid.nodes[cell, 0], grid.nodes[cell, 1]
    return count + 1


def narrowest_side(spheres: np.ndarray) -> tuple[float, float]:
    """Half the least width of a footprint, and the body-frame direction of travel that shows that width."""
    headings = np.linspace(0, math.pi, 36, endpoint=False)
    across = spheres[:, :2] @ np.array([-np.sin(headings), np.cos(headings)])
    widths = (across + spheres[:, 2:]).max(axis=0) - (across - spheres[:, 2:]).min(axis=0)
    return float(widths.min() / 2), float(headings[widths.argmin()])


class Roadmap:
    """The grid for obstacles at `centres`, of which those that are NaN are left out.

    The vehicle counts as a disc of its least width. Ways with less than `clearance` to spare cost more.
    """

    def __init__(self, mission: Mission, centres: np.ndarray, clearance: float) -> None:
        self.centres, half_size, shapes = centres, mission.arena.half_size, pack_shapes(mission.obstacles)
        radius = narrowest_side(np.array(mission.vehicle.spheres))[0]
        wanted = clearance + mission.vehicle.radius - radius
        most = EMPTY_CELLS if np.isnan(centres).all() else MOST_CELLS
        self.spacing = max(radius / CELLS_PER_RADIUS, math.sqrt(4 * half_size.prod() / most))
        shape = np.maximum(np.ceil(2 * half_size / self.spacing), 2).astype(int)
        sides = 2 * half_size / shape

        def gaps_at(points: np.ndarray, walls: np.ndarray = half_size) -> np.ndarray:
            gaps = signed_distances(walls, *shapes, centres, points.reshape(-1, 2)) - radius
            return gaps.reshape(points.shape[:-1])

        # A node near a surface moves to the roomiest spot of its cell, so that narrow doors are found.
        nodes = np.ascontiguousarray((np.indices(shape).reshape(2, -1).T + 0.5) * sides - half_size)
        gaps = gaps_at(nodes)
        near = np.flatnonzero((gaps > -self.spacing) & (gaps < wanted))
        spots = nodes[near, None] + _SUBCELLS * sides
        nodes[near] = spots[np.arange(len(near)), gaps_at(spots).argmax(axis=1)]
        gaps[near] = gaps_at(nodes[near])
        obstacle_gaps = gaps_at(nodes, np.full(2, np.inf))
        size, gaps_wanted = tuple(half_size.tolist()), np.minimum(gaps, wanted)
        self.grid = Grid(size, tuple(shape.tolist()), nodes, gaps_wanted, obstacle_gaps)

        a, b = _neighbours(shape)
        lengths, tightest = np.linalg.norm(nodes[a] - nodes[b], axis=1), np.minimum(gaps[a], gaps[b])
        tolerance = min(self.spacing, radius) / 8  # the nodes may miss the middle of a door by this much
        close = np.flatnonzero((tightest > -tolerance) & (tightest < lengths))
        tightest[close] = np.minimum(tightest[close], gaps_at((nodes[a[close]] + nodes[b[close]]) / 2))
        passable = (tightest > -tolerance) & (gaps[a] + gaps[b] + 2 * radius > lengths)
        shortfalls = np.maximum(1 - tightest / wanted, 0)
        costs = (lengths * (1 + NARROW_COST * shortfalls**2 + TOUCHING_COST * (tightest < 0)))[passable]
        a, b = a[passable], b[passable]
        edges = np.append(a, b).astype(np.int32), np.append(b, a).astype(np.int32)
        self._graph = csr_array((np.tile(costs, 2), edges), shape=(len(nodes), len(nodes)))
        self._connected = np.flatnonzero(np.diff(self._graph.indptr))

    def nearest(self, position: np.ndarray) -> int:
        """The nearest cell in which the vehicle can move, if there is any."""
        if not len(self._connected):
            return cell_at(self.grid, *position)
        offsets = self.grid.nodes[self._connected] - position
        return int(self._connected[np.hypot(offsets[:, 0], offsets[:, 1]).argmin()])

    def tree(self, root: int) -> Tree:
        return Tree(*dijkstra(self._graph, indices=root, return_predecessors=True))


def _neighbours(shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of cells that share a side or a corner."""
    cells = np.arange(shape.prod()).reshape(shape)
    firsts = cells[:-1], cells[:, :-1], cells[:-1, :-1], cells[:-1, 1:]
    seconds = cells[1:], cells[:, 1:], cells[1:, 1:], cells[1:, :-1]
    return np.concatenate(firsts, axis=None), np.concatenate(seconds, axis=None)
