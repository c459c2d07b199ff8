from contextlib import closing

import numpy as np
import pytest
import trimesh

from scate_env.render.camera import CAMERAS, fixed_camera
from scate_env.render.frames import FrameRenderer
from scate_env.render.overlay import PLAN, TRAIL
from scate_env.render.playback import Snapshot, snapshot_at
from scate_env.world.obstacle_model import ObstacleModel
from scate_env.world.scene import Scene
from scate_env.world.vehicle_model import VehicleModel

SIZE = (240, 180)
CUP = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [0.3, 0.5], [0.3, -0.3], [-0.3, -0.3], [-0.3, 0.5], [-0.5, 0.5]]


def at_rest(scenario, time=0.0, yaw=0.0, lit=()):
    state = np.array([scenario.start.x, 0, scenario.start.y, 0, yaw, 0])
    firing = np.isin(range(len(scenario.vehicle.thrusters)), lit).astype(float)
    return Snapshot(time, state, firing, 0.0, state[None, [0, 2]])


def pictures(scenario, camera, *snapshots):
    with closing(FrameRenderer(scenario, camera, SIZE)) as renderer:
        return [np.array(renderer.render(snapshot)).astype(int) for snapshot in snapshots]


def is_red(picture, scenario, point):
    column, row = fixed_camera("top", scenario, *SIZE).pixels([point])[0].astype(int)
    red, green, _ = picture[row, column]
    return red > 2 * green


@pytest.mark.parametrize("camera", CAMERAS)
def test_a_picture_does_not_depend_on_those_before_it(make_scenario, camera):
    scenario = make_scenario()
    snapshot = at_rest(scenario, 8.0, lit=[2])
    other, after = pictures(scenario, camera, at_rest(scenario, 1.0, 2.0, lit=[0, 5]), snapshot)
    assert after.shape == (180, 240, 3)
    assert (after == pictures(scenario, camera, snapshot)[0]).all()
    assert (after != other).any()


@pytest.mark.parametrize("vehicle", ["astros", "atmos"])
def test_cropped_photographs_lose_nothing_and_match_a_whole_one(make_scenario, vehicle):
    scenario = make_scenario(
        vehicle=vehicle,
        obstacles=[
            {"radius": 0.4, "carrier": "ur10e", "waypoints": [[0, 0.5, -1.25], [20, 0.5, 1.25]]},
            {"radius": 0.3, "carrier": "robot", "position": [-1.0, 1.0]},
        ],
    )
    camera = fixed_camera("overview", scenario, 320, 240)
    for index in (None, 0, 1):
        with closing(Scene()) as scene:
            if index is None:
                model = VehicleModel(scene, scenario.vehicle)
                poses = (model.pose(*at_rest(scenario, yaw=yaw, lit=range(8))[1:3]) for yaw in (0, 0.8))
            else:
                poses = map(
                    ObstacleModel(scene, scenario.obstacles[index], scenario).pose, (0, 5, 10, 14, 20)
                )
            for bounds in poses:
                left, top, right, bottom = box = camera.box_around(bounds)
                whole = np.isfinite(scene.render(camera.view, camera.projection(camera.frame()), 320, 240)[1])
                part = scene.render(camera.view, camera.projection(box), right - left, bottom - top)[1]
                assert whole[top:bottom, left:right].sum() == whole.sum() > 50
                assert (whole[top:bottom, left:right] != np.isfinite(part)).sum() <= 3


def test_a_plume_leaves_its_thruster_against_the_force(make_scenario):
    scenario = make_scenario(start={"x": 0, "y": 0}, obstacles=[])
    idle, lit = pictures(scenario, "top", *(at_rest(scenario, yaw=np.pi / 2, lit=lit) for lit in ([], [0])))
    # Thruster 0 is at (0.3, 0.3) and pushes along -x, so after a quarter turn its fuel leaves along +y.
    expected = fixed_camera("top", scenario, *SIZE).pixels([(-0.3, 0.55, 0.85)])[0]
    assert np.argwhere((idle != lit).any(axis=2)).mean(axis=0)[::-1] == pytest.approx(expected, abs=3)


def test_the_trail_is_behind_and_the_plan_ahead(make_episode):
    episode = make_episode()
    (picture,) = pictures(episode.scenario, "top", snapshot_at(episode, 5.0, 4.0))
    camera = fixed_camera("top", episode.scenario, *SIZE)
    for row, colour in ((2, TRAIL), (8, PLAN)):
        x, y = camera.pixels([(*episode.states[row, [0, 2]], 0)])[0].astype(int)
        assert np.abs(picture[y - 3 : y + 4, x - 3 : x + 4] - colour).sum(axis=2).min() < 60


def test_a_concave_outline_is_drawn_hollow(make_scenario):
    scenario = make_scenario(obstacles=[{"outline": [CUP], "position": [0, 1]}])
    (picture,) = pictures(scenario, "top", at_rest(scenario))
    assert is_red(picture, scenario, (0.4, 1.2, 0.85))
    assert is_red(picture, scenario, (0, 0.6, 0.85))
    assert not is_red(picture, scenario, (0, 1.2, 0.85))


def test_a_users_mesh_is_drawn_and_its_outline_once_the_file_is_gone(make_scenario, tmp_path):
    path = tmp_path / "ball.stl"
    trimesh.creation.icosphere(5, 300).export(path)  # more faces than are drawn
    scenario = make_scenario(obstacles=[{"mesh": str(path), "units": "mm", "position": [0, 1]}])

    def height():
        with closing(Scene()) as scene:
            return ObstacleModel(scene, scenario.obstacles[0], scenario).pose(0)[1, 2]

    assert height() == pytest.approx(0.6, abs=0.02)
    assert is_red(pictures(scenario, "top", at_rest(scenario))[0], scenario, (0.1, 1, 0.55))
    path.unlink()
    assert height() == pytest.approx(0.85)


@pytest.mark.parametrize("camera", ["overview", "top"])
@pytest.mark.parametrize(("width", "depth"), [(1, 0.6), (4, 4), (30, 3), (3, 30)])
def test_any_arena_fills_the_frame_and_stays_inside_it(make_scenario, camera, width, depth):
    here = {"x": 0, "y": 0}
    arena = {"width": width, "depth": depth}
    scenario = make_scenario(vehicle="freeflyer", arena=arena, start=here, goal=here, obstacles=[])
    corners = [(x * width, y * depth, 0) for x in (-0.5, 0.5) for y in (-0.5, 0.5)]
    shares = fixed_camera(camera, scenario, *SIZE).pixels(corners) / SIZE
    assert ((shares > 0) & (shares < 1)).all()
    assert np.ptp(shares, axis=0).max() > 0.6


def test_the_plumes_of_a_vehicle_with_a_mesh_stay_at_its_level(make_scenario, tmp_path):
    trimesh.creation.box((0.6, 0.6, 0.3)).export(tmp_path / "slab.stl")
    vehicle = make_scenario().vehicle.model_copy(update={"mesh": str(tmp_path / "slab.stl")})
    with closing(Scene()) as scene:
        assert VehicleModel(scene, vehicle).pose(np.zeros(6), np.ones(8))[1, 2] == pytest.approx(
            0.3, abs=0.02
        )
