"""The 4 m arena and what stands around it. A scene stretches these to other sizes."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from trimesh import Trimesh

from scate_env.geometry.arm import MOUNT_HEIGHT
from scate_env.world.room import TRUSS_HEIGHT, TRUSS_MARGINS

from .model import Model
from .solids import around, box, tube

HALF = 2.0
SPAN, SIDE = (HALF + margin for margin in TRUSS_MARGINS)
CHORD = 0.07  # from a girder's axis to its chords


def floor() -> Model:
    """The top of the floor is z = 0, and the inner faces of the rim are the walls."""
    model = Model("arena")
    model.add("epoxy", box((2 * HALF, 2 * HALF, 0.1), (0, 0, -0.05)))
    model.add("aluminium", around(box((0.07, 2 * HALF, 0.16), (HALF + 0.035, 0, -0.02)), 4))
    model.add("yellow", around(box((0.07, 0.07, 0.16), (HALF + 0.035, HALF + 0.035, -0.02)), 4))
    return model


def truss() -> Model:
    """Three girders with four cameras each. The side at -y is open, to look in."""
    model = Model("truss")
    corners = np.array([(x * SPAN, y * SIDE, TRUSS_HEIGHT) for x, y in ((-1, -1), (-1, 1), (1, 1), (1, -1))])
    for corner in corners:
        foot = (corner[0], corner[1], -0.1)
        model.add("steel", *_girder(foot, corner), box((0.3, 0.3, 0.02), foot), box((0.2, 0.2, 0.2), corner))
    for start, end in pairwise(corners):
        model.add("steel", *_girder(start, end))
        for share in (0.1, 0.36, 0.64, 0.9):
            _camera(model, start + share * (end - start))
    return model


def rail() -> Model:
    model = Model("rail")
    model.add("aluminium", box((2 * SPAN, 0.12, 0.1), (0, 0, MOUNT_HEIGHT + 0.13)))
    model.add("graphite", box((2 * SPAN - 0.02, 0.13, 0.025), (0, 0, MOUNT_HEIGHT + 0.13)))
    return model


def _girder(start: ArrayLike, end: ArrayLike) -> list[Trimesh]:
    """Three chords, with braces that zigzag between each pair."""
    axis = np.subtract(end, start)
    across = np.linalg.svd(axis[None])[2][1:]
    angles = np.radians([90, 210, 330])
    chords = np.asarray(start) + CHORD * np.column_stack([np.cos(angles), np.sin(angles)]) @ across
    bays = round(float(np.linalg.norm(axis)) / 0.3)
    solids = [tube(chord, chord + axis, 0.014, 4) for chord in chords]
    for side in range(3):
        nodes = [chords[(side + k % 2) % 3] + axis * k / bays for k in range(bays + 1)]
        solids += [_uncapped(tube(a, b, 0.008, 3)) for a, b in pairwise(nodes)]
    return solids


def _uncapped(brace: Trimesh) -> Trimesh:
    """Its ends are hidden in the chords."""
    brace.update_faces(brace.area_faces > brace.area_faces.mean())
    brace.remove_unreferenced_vertices()
    return brace


def _camera(model: Model, mount: np.ndarray) -> None:
    back = mount - (0, 0, 0.13)
    aim = -back / np.linalg.norm(back)
    model.add("steel", tube(back, back + 0.14 * aim, 0.065, 6), tube(mount, back, 0.015, 4))
    model.add("red", tube(back + 0.14 * aim, back + 0.15 * aim, 0.052, 8))
