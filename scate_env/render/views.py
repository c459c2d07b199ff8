"""The envs' `camera`, `width` and `height`. Checking them loads no renderer."""

from numbers import Integral
from typing import Any

from ..base.errors import unknown

CAMERAS = ("overview", "top", "chase")  # of the meshes
MAP = "map"
SIDES = (16, 4096)  # pixels


def checked_view(camera: Any, width: Any, height: Any) -> tuple[str, tuple[int, int]]:
    if camera not in (*CAMERAS, MAP):
        raise ValueError(unknown("camera", str(camera), (*CAMERAS, MAP)))
    if not all(isinstance(side, Integral) and SIDES[0] <= int(side) <= SIDES[1] for side in (width, height)):
        raise ValueError(
            f"width and height must be {SIDES[0]} to {SIDES[1]} pixels, not {width!r} and {height!r}"
        )
    return camera, (int(width), int(height))
