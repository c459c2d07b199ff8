"""Obstacles as users write them: one shape and one path."""

import itertools
import math
import os
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ..base.errors import located
from ..base.units import LENGTHS, unit_size
from ..base.validation import Location, refusal, validate
from ..readers.text_files import find_file
from ..scenario.meshes import check_mesh_size, default_frame, is_solid, read_mesh
from ..scenario.schema import Arena, MeshFile, Model, Obstacle, Point, Positive, Ring, Size, UpAxis, Waypoints
from .waypoints import LogFile, log_waypoints


class _Written(Model):
    radius: Size | None = None
    box: tuple[Size, Size] | None = None
    outline: tuple[Ring, ...] = Field(default=(), fail_fast=True)
    mesh: str | None = None
    units: str | None = None
    scale: Positive | None = None
    up: UpAxis | None = None
    yaw: float = 0.0
    position: Point | None = None
    waypoints: Waypoints | None = None
    log: LogFile | None = None
    carrier: Literal["ur10e", "robot"] | None = None
    model: MeshFile | None = None


def resolve_obstacle(fields: Any, index: int, folder: Path, arena: Arena) -> Obstacle:
    """The obstacle that entry `index` of `obstacles` describes. Paths are relative to `folder`."""
    where = ("obstacles", index)
    written = validate(_Written, _in_full(fields), where)
    _check_choices(written, where)
    with located(f"obstacles[{index}].{'mesh' if written.mesh else 'outline'}"):
        model = _mesh_file(written, folder)
        outline = _outline(written, model, arena)
    radius = _radius(written, outline, where)
    with located(f"obstacles[{index}].{'log' if written.log else 'waypoints'}"):
        waypoints = _waypoints(written, folder, arena, radius)
    for k, (before, after) in enumerate(itertools.pairwise(waypoints), start=1):
        if after[0] <= before[0]:
            trouble = "runs backwards" if after[0] < before[0] else "stands still"
            raise refusal((*where, "waypoints", k), f"time {trouble}, from {before[0]:g} to {after[0]:g} s")
    resolved = {"radius": radius, "outline": outline, "waypoints": waypoints}
    return validate(Obstacle, {**resolved, "carrier": written.carrier, "model": model}, where)


def _in_full(fields: Any) -> Any:
    """Spell out the short forms: a log that is only a file name, and an outline of one ring."""
    match fields:
        case {"log": str(name)}:
            fields = {**fields, "log": {"file": name}}
    match fields:
        case {"outline": [[int() | float() | str(), *_], *_] as ring}:
            fields = {**fields, "outline": [ring]}
    return fields


def _check_choices(written: _Written, where: Location) -> None:
    shapes = [key for key in ("radius", "box", "mesh", "outline") if getattr(written, key)]
    if len(shapes) != 1 and shapes != ["radius", "outline"]:  # a dumped outline has its radius too
        raise refusal(
            where, f"needs one of radius, box, mesh and outline, got {' and '.join(shapes) or 'none'}"
        )
    paths = [key for key in ("position", "waypoints", "log") if getattr(written, key)]
    if len(paths) != 1:
        raise refusal(where, f"needs one of position, waypoints and log, got {' and '.join(paths) or 'none'}")
    for key in ("units", "scale", "up"):
        if getattr(written, key) and not written.mesh:
            hint = (
                f"; for a log write `log: {{file: ..., {key}: ...}}`"
                if written.log and key != "scale"
                else ""
            )
            raise refusal((*where, key), f"applies only to a mesh{hint}")


def _mesh_file(written: _Written, folder: Path) -> MeshFile | None:
    if not written.mesh:
        return written.model
    path = find_file(written.mesh, folder)
    unit, up = default_frame(path)
    scale = (written.scale or 1) * (float(unit_size(written.units, LENGTHS)) if written.units else unit)
    fields = {"path": os.path.abspath(path), "scale": scale, "up": written.up or up}
    return validate(MeshFile, {**fields, "yaw": written.yaw})


def _outline(written: _Written, model: MeshFile | None, arena: Arena) -> tuple[Ring, ...]:
    if written.box:
        x, y = written.box[0] / 2, written.box[1] / 2
        return (_turned(((-x, -y), (x, -y), (x, y), (-x, y)), written.yaw),)
    if not written.mesh and not written.outline:
        return ()
    from ..geometry.outlines import check_outline, shadow  # discs and boxes do without shapely

    if written.mesh and model:
        mesh = read_mesh(model)
        plausible = None if written.units or written.scale else 2 * max(arena.width, arena.depth)
        with located(model.path):
            check_mesh_size(mesh, plausible, "units")
            rings = shadow(mesh.triangles[..., :2], closed=is_solid(mesh))
    else:
        rings = tuple(_turned(_without_repeats(ring), written.yaw) for ring in written.outline)
    check_outline(rings)
    return rings


def _without_repeats(ring: Ring) -> Ring:
    """Drop corners that repeat the one before, such as a last one that closes the ring."""
    corners = tuple(corner for corner, _ in itertools.groupby(ring))
    corners = corners[:-1] if corners[0] == corners[-1] else corners
    return corners if len(corners) >= 3 else ring


def _turned(ring: Ring, yaw: float) -> Ring:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return tuple((cos * x - sin * y, sin * x + cos * y) for x, y in ring)


def _radius(written: _Written, outline: tuple[Ring, ...], where: Location) -> float:
    reach = max((math.hypot(*corner) for ring in outline for corner in ring), default=0.0)
    if written.radius and written.radius < reach - 1e-9:
        raise refusal(
            (*where, "radius"), f"the outline reaches {reach:g} m, which is more; leave `radius` out"
        )
    return written.radius or reach


def _waypoints(written: _Written, folder: Path, arena: Arena, radius: float) -> Waypoints:
    if written.position:
        return ((0.0, *written.position),)
    if written.log:
        return log_waypoints(written.log, folder, arena, radius)
    return written.waypoints or ()
