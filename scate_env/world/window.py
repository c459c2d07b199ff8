"""The scene in pybullet's own window, where the mouse moves the camera."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..scenario.schema import Scenario
from .bullet import pybullet, silenced
from .obstacle_model import ObstacleModel
from .room import MARKINGS_HEIGHT, build_room
from .scene import Colour, Scene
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
        with silenced():  # the window prints its OpenGL driver's name during its first frames
            self._scene = scene = Scene(gui=True)
            self._configure(pybullet.COV_ENABLE_GUI, False, rgbBackground=BACKGROUND)
            self._configure(pybullet.COV_ENABLE_RENDERING, False)  # loading is slow while it draws
            build_room(scene, scenario)
            self._vehicle = VehicleModel(scene, scenario.vehicle)
            self._obstacles = [ObstacleModel(scene, obstacle, scenario) for obstacle in scenario.obstacles]
            size = max(arena.width, arena.depth)
            target = (0, 0, min(0.1 * size, 0.5))
            pybullet.resetDebugVisualizerCamera(size, 6, -36, target, physicsClientId=scene.id)
            self._configure(pybullet.COV_ENABLE_RENDERING, True)
            # These calls block until frames are drawn, so that all such printing is over when we return.
            pybullet.getCameraImage(
                8, 8, shadow=1, renderer=pybullet.ER_BULLET_HARDWARE_OPENGL, physicsClientId=scene.id
            )
            for _ in range(3):  # each waits for a frame
                pybullet.removeAllUserDebugItems(physicsClientId=scene.id)

    def _configure(self, flag: int, enable: bool, **options: object) -> None:
        pybullet.configureDebugVisualizer(flag, enable, **options, physicsClientId=self._scene.id)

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
        # Points, since pybullet waits a frame for each line. It replaces them only by as many points.
        shares = np.linspace(0, len(path) - 1, PATH_POINTS)
        x, y = (np.interp(shares, np.arange(len(path)), axis) for axis in path.T)
        points = np.column_stack([x, y, np.full(PATH_POINTS, 3 * MARKINGS_HEIGHT)])
        self._items[str(colour)] = pybullet.addUserDebugPoints(
            points.tolist(), [colour] * PATH_POINTS, pointSize=3, **self._replacing(str(colour))
        )

    def _replacing(self, name: str) -> dict[str, int]:
        return {"replaceItemUniqueId": self._items.get(name, -1), "physicsClientId": self._scene.id}

    @contextmanager
    def _unless_closed(self) -> Iterator[None]:
        try:
            yield
        except pybullet.error:
            if pybullet.isConnected(physicsClientId=self._scene.id):
                raise
            self.is_open = False

    def close(self) -> None:
        self.is_open = False
        self._scene.close()
