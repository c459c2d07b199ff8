"""The scene in pybullet's own window, where the mouse moves the camera."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..scenario.schema import Scenario
from .bullet import pybullet, silenced
from .obstacle_model import ObstacleModel
from .room import MARKINGS_HEIGHT, build_room
from .stage import Colour, Stage
from .vehicle_model import VehicleModel

PATH_POINTS = 600
BACKGROUND = (0.07, 0.09, 0.13)


class Window:
    """`is_open` turns false when the user closes it."""

    def __init__(self, scenario: Scenario) -> None:
        arena = scenario.arena
        self.is_open = True
        self._items: dict[str, int] = {}
        self._caption_place = (-arena.width / 4, -0.6 * arena.depth, -0.1)
        with silenced():  # the window's thread names its driver during its first frames
            self._stage = stage = Stage(gui=True)
            self._configure(pybullet.COV_ENABLE_GUI, False, rgbBackground=BACKGROUND)
            self._configure(pybullet.COV_ENABLE_RENDERING, False)  # loading is slow while it draws
            build_room(stage, scenario)
            self._vehicle = VehicleModel(stage, scenario.vehicle)
            self._obstacles = [ObstacleModel(stage, obstacle, scenario) for obstacle in scenario.obstacles]
            size = max(arena.width, arena.depth)
            target = (0, 0, min(0.1 * size, 0.5))
            pybullet.resetDebugVisualizerCamera(size, 6, -36, target, physicsClientId=stage.id)
            self._configure(pybullet.COV_ENABLE_RENDERING, True)
            # Unlike the window's own first frame, this one is waited for.
            pybullet.getCameraImage(
                8, 8, shadow=1, renderer=pybullet.ER_BULLET_HARDWARE_OPENGL, physicsClientId=stage.id
            )
            for _ in range(3):  # each waits for a frame
                pybullet.removeAllUserDebugItems(physicsClientId=stage.id)

    def _configure(self, flag: int, enable: bool, **options: object) -> None:
        pybullet.configureDebugVisualizer(flag, enable, **options, physicsClientId=self._stage.id)

    def show(self, time: float, state: np.ndarray, firing: np.ndarray) -> None:
        with self._unless_closed():
            self._vehicle.pose(state, firing)
            for obstacle in self._obstacles:
                obstacle.pose(time)

    def annotate(self, caption: str, paths: dict[tuple[int, int, int], np.ndarray]) -> None:
        """Replace the caption, and the (n, 2) path of each 8-bit colour on the floor."""
        with self._unless_closed():
            self._items["caption"] = pybullet.addUserDebugText(
                caption, self._caption_place, (1, 1, 1), textSize=1.3, **self._replacing("caption")
            )
            for (red, green, blue), path in paths.items():
                self._draw_path(path, (red / 255, green / 255, blue / 255))

    def _draw_path(self, path: np.ndarray, colour: Colour) -> None:
        # Points go in one call; each line would wait for a frame. Replacing needs a constant count.
        shares = np.linspace(0, len(path) - 1, PATH_POINTS)
        x, y = (np.interp(shares, np.arange(len(path)), axis) for axis in path.T)
        points = np.column_stack([x, y, np.full(PATH_POINTS, 3 * MARKINGS_HEIGHT)])
        self._items[str(colour)] = pybullet.addUserDebugPoints(
            points.tolist(), [colour] * PATH_POINTS, pointSize=3, **self._replacing(str(colour))
        )

    def _replacing(self, name: str) -> dict[str, int]:
        return {"replaceItemUniqueId": self._items.get(name, -1), "physicsClientId": self._stage.id}

    @contextmanager
    def _unless_closed(self) -> Iterator[None]:
        try:
            yield
        except pybullet.error:
            if pybullet.isConnected(physicsClientId=self._stage.id):
                raise
            self.is_open = False

    def close(self) -> None:
        self.is_open = False
        self._stage.close()
