import math

import numpy as np
import pytest
import shapely
import trimesh

from scate_env import ScenarioError, load_scenario
from scate_env.geometry.outlines import outline_polygon
from scate_env.readers import faces
from scate_env.scenario import meshes

BASE = {"start": {"x": -1.3, "y": -1.3}, "goal": {"x": 1.3, "y": 1.3}}
ELL = shapely.box(0, 0, 0.6, 0.1) | shapely.box(0, 0, 0.1, 0.4)


def ell():
    bounds = [[[0, 0, 0], [0.6, 0.1, 0.3]], [[0, 0, 0.2], [0.1, 0.4, 0.9]]]
    return trimesh.util.concatenate([trimesh.creation.box(bounds=each) for each in bounds])


def load(path, **keys):
    return load_scenario({**BASE, "obstacles": [{"mesh": path, "position": [0, 0], **keys}]})


def shadow_of(path, **keys):
    return outline_polygon(load(path, **keys).obstacles[0].outline)


@pytest.mark.parametrize(
    ("name", "kind"), [("a.stl", "stl"), ("a.STL", "stl_ascii"), ("a.obj", "obj"), ("a.glb", "glb")]
)
def test_a_concave_shadow_in_each_format(tmp_path, name, kind):
    mesh = ell()
    if kind == "glb":  # y-up, and placed by its node
        mesh = trimesh.Scene()
        mesh.add_geometry(ell(), transform=trimesh.transformations.rotation_matrix(-math.pi / 2, (1, 0, 0)))
    mesh.export(tmp_path / name, file_type=kind)
    assert (shadow_of(tmp_path / name) ^ ELL).area < 1e-6
    assert load(tmp_path / name).obstacles[0].radius == pytest.approx(math.hypot(0.6, 0.1))


def test_units_scale_and_yaw_place_outline_and_picture_alike(tmp_path):
    ell().apply_scale(500).export(path := tmp_path / "a.stl")
    with pytest.raises(ScenarioError, match=r"obstacles\[0\].mesh: .*a.stl: .*millimetres; say `units: mm`"):
        load(path)
    scenario = load(path, units="mm", scale=2, yaw=math.pi / 2)
    obstacle = scenario.obstacles[0]
    assert (outline_polygon(obstacle.outline) ^ shapely.affinity.rotate(ELL, 90, (0, 0))).area < 1e-6
    np.testing.assert_allclose(
        meshes.read_mesh(obstacle.model).bounds, [[-0.4, 0, 0], [0, 0.6, 0.9]], atol=1e-6
    )
    path.unlink()
    assert load_scenario(scenario.model_dump(mode="json")) == scenario


@pytest.mark.parametrize("flipped", [slice(0), slice(None), slice(0, None, 3)])
def test_a_ring_keeps_its_hole_within_half_a_millimetre_however_it_is_wound(tmp_path, flipped):
    ring = trimesh.creation.annulus(0.2, 0.4, 0.3, sections=720)
    faces = ring.faces.copy()
    faces[flipped] = faces[flipped, ::-1]
    trimesh.Trimesh(ring.vertices, faces).export(tmp_path / "a.stl")
    shape = shadow_of(tmp_path / "a.stl")
    (hole,) = shape.interiors
    for edge, radius in ((shape.exterior, 0.4), (hole, 0.2)):
        assert np.abs(np.hypot(*edge.segmentize(0.002).xy) - radius).max() < 0.000505
        assert len(edge.coords) < 200


def test_a_wall_without_thickness_still_casts_a_shadow(tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 1 0 1\nv 0 0 1\nf 1 2 3 4\n", encoding="utf-16")
    shape = shadow_of(tmp_path / "a.obj")
    assert shape.area > 0
    assert shape.hausdorff_distance(shapely.LineString([(0, 0), (1, 0)])) < 0.0005


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.stl", b"", "no triangles"),
        ("a.stl", ell().export(file_type="stl")[:-20], "STL file"),
        ("a.glb", b"glTF", "not a readable GLB"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 nan 0\nf 1 2 3\n", "not finite"),
        ("a.obj", b"v 0 0 0\nf 1 2 3\n", "not a readable OBJ"),
        ("a.obj", b"v 0 0 0\nv 1e-4 0 0\nv 0 1e-4 0\nf 1 2 3\n", "only 0.1 mm across"),
    ],
    ids=range(6),
)
def test_broken_files(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(ScenarioError, match=message):
        load(tmp_path / name)


@pytest.mark.parametrize("suffix", ["stl", "obj", "glb"])
def test_too_many_triangles_are_refused_before_they_are_unpacked(tmp_path, monkeypatch, suffix):
    ell().export(tmp_path / f"a.{suffix}")
    monkeypatch.setattr(faces, "MAX_TRIANGLES", 23)
    monkeypatch.setattr(meshes, "check_count", lambda count: None)  # the check after reading
    with pytest.raises(ScenarioError, match="has at least 24 triangles, over the limit"):
        load(tmp_path / f"a.{suffix}")


def test_too_many_edges():
    angles = np.linspace(0, 2 * np.pi, 1001, endpoint=False)
    circle = {"outline": 0.3 * np.column_stack([np.cos(angles), np.sin(angles)]), "position": [0, 0]}
    with pytest.raises(ScenarioError, match="1,001 edges"):
        load_scenario({**BASE, "obstacles": [circle]})
