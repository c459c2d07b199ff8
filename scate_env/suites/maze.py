"""A grid of rooms, joined by doors so that there is exactly one way from any room to any other."""

import itertools
from typing import NamedTuple

import numpy as np

from ..base.validation import refusal
from ..scenario.schema import Obstacle, Scenario
from .random_stream import between, integer
from .schema import RoomOptions

Room = tuple[int, int]  # column and row

_USUAL_SIDE, _SHORTEST_SIDE = 6, 4  # of a room, in the vehicle's radii


class Grid(NamedTuple):
    shape: tuple[int, int]  # columns and rows
    size: np.ndarray  # of one room
    door: float  # width
    wall: float  # thickness

    def centre(self, room: Room) -> np.ndarray:
        return (np.add(room, 0.5) - np.divide(self.shape, 2)) * self.size


def plan_grid(lab: Scenario, options: RoomOptions) -> Grid:
    """Four rooms by three if the floor has space for them."""
    radius, sides = lab.vehicle.radius, 2 * lab.arena.half_size
    usual = np.clip(sides // (_USUAL_SIDE * radius), 2, (4, 3) if sides[0] >= sides[1] else (3, 4))
    shape = options.columns or int(usual[0]), options.rows or int(usual[1])
    size = sides / shape
    side = float(size.min())
    if side < _SHORTEST_SIDE * radius:
        raise refusal(
            ("rooms",),
            f"{shape[0]} × {shape[1]} rooms in this arena are {side:.3g} m wide, and a vehicle that is "
            f"{2 * radius:.3g} m across needs {_SHORTEST_SIDE * radius:.3g} m",
        )
    door = options.door or min(max(4 * radius, 0.45 * side), 0.7 * side)
    if not 2.2 * radius <= door <= 0.8 * side:
        cause = f"should be from {2.2 * radius:.3g} m, for this vehicle, to {0.8 * side:.3g} m, got {door:g}"
        raise refusal(("rooms", "door"), cause)
    return Grid(shape, size, door, side / 25)


class Maze:
    """A random spanning tree of the rooms, grown from `root` by Prim's algorithm."""

    def __init__(self, grid: Grid, cursor: np.ndarray) -> None:
        self._grid = grid
        columns, rows = grid.shape
        self.root = integer(cursor, 0.0, columns - 1.0), integer(cursor, 0.0, rows - 1.0)
        self.routes = {self.root: [self.root]}  # the rooms on the way to each
        self.doors: dict[Room, np.ndarray] = {}  # the centre of the one by which each is entered
        frontier = self._exits(self.root)
        while frontier:
            # Preferring the newest rooms gives winding routes, and the others give dead ends.
            oldest = max(len(frontier) - 4, 0) if between(cursor, 0.0, 1.0) < 0.7 else 0
            known, new = frontier.pop(integer(cursor, 1.0 * oldest, len(frontier) - 1.0))
            if new not in self.routes:
                self.routes[new] = [*self.routes[known], new]
                along = np.equal(known, new)
                play = (grid.size - grid.door) / 2 - 2 * grid.wall
                middle = (grid.centre(known) + grid.centre(new)) / 2
                self.doors[new] = middle + along * play * between(cursor, -1.0, 1.0)
                frontier += self._exits(new)

    def _exits(self, room: Room) -> list[tuple[Room, Room]]:
        (x, y), (columns, rows) = room, self._grid.shape
        near = (x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)
        return [(room, (i, j)) for i, j in near if 0 <= i < columns and 0 <= j < rows]

    def heading(self, room: Room) -> np.ndarray:
        """The unit vector through the door into a room."""
        return np.subtract(room, self.routes[room][-2])

    def walls(self) -> list[np.ndarray]:
        """For each line of the grid, its pieces between the doors, as (n, 2, 2) lower and upper corners."""
        grid, lines = self._grid, []
        half = grid.size * grid.shape / 2
        for axis in range(2):
            for line in range(1, grid.shape[axis]):
                doors = sorted(
                    door[1 - axis]
                    for room, door in self.doors.items()
                    if room[axis] + self.routes[room][-2][axis] == 2 * line - 1
                )
                jambs = itertools.chain.from_iterable((d - grid.door / 2, d + grid.door / 2) for d in doors)
                boxes = np.empty((len(doors) + 1, 2, 2))
                boxes[:, :, 1 - axis] = np.reshape([-half[1 - axis], *jambs, half[1 - axis]], (-1, 2))
                boxes[:, :, axis] = line * grid.size[axis] - half[axis] + np.array([-0.5, 0.5]) * grid.wall
                lines.append(boxes)
        return lines


def wall_obstacle(boxes: np.ndarray) -> Obstacle:
    """One line of the grid as one obstacle, so that four rooms by three fit the usual observation."""
    origin = (boxes[0, 0] + boxes[-1, 1]) / 2
    rings = [((x0, y0), (x1, y0), (x1, y1), (x0, y1)) for (x0, y0), (x1, y1) in (boxes - origin).tolist()]
    radius = np.hypot(*np.reshape(rings, (-1, 2)).T).max()
    return Obstacle.model_validate({"radius": radius, "outline": rings, "waypoints": [(0, *origin)]})


def wall_distances(points: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """From each point to the nearest box; 0 inside one."""
    outside = np.maximum(np.maximum(boxes[:, 0] - points[:, None], points[:, None] - boxes[:, 1]), 0)
    return np.hypot(outside[..., 0], outside[..., 1]).min(axis=1)
