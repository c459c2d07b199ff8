"""Frames of a scenario from pybullet's software renderer.

That renderer is slow, so the room, the obstacles and the vehicle are separate layers. Each is rendered only
within its bounding box and only when it has changed, and the layers are merged by depth.
"""

from typing import NamedTuple

import numpy as np
from PIL import Image

from ..scenario.schema import Scenario
from ..world.obstacle_model import ObstacleModel, is_static
from ..world.room import build_room
from ..world.scene import Scene
from ..world.vehicle_model import VehicleModel
from .camera import Box, Camera, chase_camera, check_camera, fixed_camera
from .overlay import BACKGROUND, draw_on_floor
from .playback import Snapshot


class Layer(NamedTuple):
    box: Box
    colours: np.ndarray  # (h, w) RGBA, packed to copy a pixel at a time
    depths: np.ndarray  # (h, w)


class FrameRenderer:
    def __init__(self, scenario: Scenario, camera: str, size: tuple[int, int]) -> None:
        check_camera(camera)
        self.scenario = scenario
        # The renderer does not smooth edges, so it draws larger. The chase camera redraws all at each frame.
        self._oversampling = 1 if camera == "chase" else 2
        self._size = size[0] * self._oversampling, size[1] * self._oversampling
        self._fixed = None if camera == "chase" else fixed_camera(camera, scenario, *self._size)
        self._room, self._static, self._moving, self._vehicle_scene = (Scene() for _ in range(4))
        build_room(self._room, scenario, truss=camera == "overview", rail=camera != "top")
        self._vehicle = VehicleModel(self._vehicle_scene, scenario.vehicle)
        self._obstacles = [
            ObstacleModel(self._static if is_static(obstacle) else self._moving, obstacle, scenario)
            for obstacle in scenario.obstacles
        ]
        self._cached: dict[Scene, tuple[object, Layer | None]] = {}

    def render(self, snapshot: Snapshot) -> Image.Image:
        camera = self._fixed or chase_camera(self.scenario, snapshot.state, *self._size)
        room = self._room_layer(camera)
        image = _as_image(room.colours)
        centres = [obstacle.position(snapshot.time) for obstacle in self._obstacles]
        draw_on_floor(image, camera, self.scenario, snapshot, centres)
        colours, depths = _packed(np.array(image.convert("RGBA"))), room.depths.copy()
        layers = (
            self._obstacle_layer(self._static, camera, 0.0),
            self._obstacle_layer(self._moving, camera, snapshot.time),
            _render_layer(
                self._vehicle_scene,
                camera,
                camera.box_around(self._vehicle.pose(snapshot.state, snapshot.firing)),
            ),
        )
        for layer in layers:
            if layer is not None:
                _merge(layer, colours, depths)
        return _as_image(colours).reduce(self._oversampling)

    def _room_layer(self, camera: Camera) -> Layer:
        key, layer = self._cached.get(self._room, (None, None))
        if key != camera or layer is None:
            layer = _render_layer(self._room, camera, camera.frame())
            assert layer is not None
            layer.colours[np.isinf(layer.depths)] = _packed(np.array([[(*BACKGROUND, 255)]], np.uint8))[0, 0]
            self._cached[self._room] = camera, layer
        return layer

    def _obstacle_layer(self, scene: Scene, camera: Camera, time: float) -> Layer | None:
        obstacles = [obstacle for obstacle in self._obstacles if obstacle.scene is scene]
        if not obstacles:
            return None
        key = camera, [obstacle.position(time) for obstacle in obstacles]
        if scene not in self._cached or self._cached[scene][0] != key:
            corners = np.concatenate([obstacle.pose(time) for obstacle in obstacles])
            box = camera.box_around(np.array([corners.min(axis=0), corners.max(axis=0)]))
            self._cached[scene] = key, _render_layer(scene, camera, box)
        return self._cached[scene][1]

    def close(self) -> None:
        for scene in (self._room, self._static, self._moving, self._vehicle_scene):
            scene.close()


def _render_layer(scene: Scene, camera: Camera, box: Box | None) -> Layer | None:
    if box is None:
        return None
    left, top, right, bottom = box
    colours, depths = scene.render(camera.view, camera.projection(box), right - left, bottom - top)
    return Layer(box, _packed(colours), depths)


def _merge(layer: Layer, colours: np.ndarray, depths: np.ndarray) -> None:
    left, top, right, bottom = layer.box
    part = np.s_[top:bottom, left:right]
    nearer = layer.depths < depths[part]
    np.copyto(colours[part], layer.colours, where=nearer)
    np.copyto(depths[part], layer.depths, where=nearer)


def _packed(rgba: np.ndarray) -> np.ndarray:
    return rgba.view(np.uint32)[..., 0]


def _as_image(packed: np.ndarray) -> Image.Image:
    return Image.frombytes("RGB", packed.shape[::-1], packed.data, "raw", "RGBX")
