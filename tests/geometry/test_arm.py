from xml.etree import ElementTree

import numpy as np
import pytest

import scate_assets
from scate_env.geometry import arm
from scate_env.scenario.schema import Arena
from scate_env.world.bullet import Client, pybullet
from scate_env.world.vehicle_model import ASTROS_HEIGHT

ARENA = Arena()


class Robot:
    """The shipped URDF in Bullet, with its visual meshes as collision shapes too."""

    def __init__(self, folder):
        urdf = ElementTree.parse(scate_assets.ROOT / "urdf" / "ur10e.urdf")
        for link in urdf.iterfind("link[visual]"):
            geometry = link.find("visual/geometry")
            geometry[0].set("filename", str(scate_assets.ROOT / "urdf" / geometry[0].get("filename")))
            ElementTree.SubElement(link, "collision").append(geometry)
        urdf.write(folder / "solid.urdf")
        self.client = Client()
        self.at = {"physicsClientId": self.client.id}
        self.body = pybullet.loadURDF(str(folder / "solid.urdf"), useFixedBase=True, **self.at)
        count = pybullet.getNumJoints(self.body, **self.at)
        infos = [pybullet.getJointInfo(self.body, k, **self.at) for k in range(count)]
        self.joints = [next(info for info in infos if info[1].decode() == name) for name in arm.JOINTS]

    def flange(self, positions):
        for joint, position in zip(self.joints, positions, strict=True):
            pybullet.resetJointState(self.body, joint[0], position, **self.at)
        state = pybullet.getLinkState(self.body, self.joints[-1][0], computeForwardKinematics=True, **self.at)
        return np.array(state[4]), np.reshape(pybullet.getMatrixFromQuaternion(state[5]), (3, 3))[:, 2]


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    robot = Robot(tmp_path_factory.mktemp("arm"))
    yield robot
    robot.client.close()


def random_path(rng, speed, reach=arm.REACH):
    points = rng.uniform((-1.8, -reach), (1.8, reach), (5, 2))
    points[1:3, 1] = reach, -reach
    return np.column_stack([np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum() / speed), points])


def peak_share_of_speed_limits(path):
    times = np.linspace(0, path[-1, 0], 20_001)
    joints = arm.joint_trajectory(path, times, ARENA)
    return (np.abs(np.diff(joints, axis=0)) / times[1] / arm.SPEED_LIMITS).max()


def test_the_zero_pose_is_the_published_one(robot):
    (x, y, z), _ = robot.flange(np.zeros(7))
    assert (x, -y, arm.MOUNT_HEIGHT - z) == pytest.approx((-1.18425, -0.2907, 0.06085), abs=1e-5)


def test_the_tool_follows_the_path_pointing_down_inside_the_urdfs_limits(robot):
    path = random_path(np.random.default_rng(0), 0.2)
    times = np.union1d(np.linspace(-5, path[-1, 0] + 5, 300), path[:, 0])
    joints = arm.joint_trajectory(path, times, ARENA)
    for time, positions in zip(times, joints, strict=True):
        position, axis = robot.flange(positions)
        wanted = [np.interp(time, path[:, 0], path[:, k]) for k in (1, 2)]
        assert position == pytest.approx([*wanted, arm.FLANGE_HEIGHT], abs=1e-5)
        assert axis == pytest.approx([0, 0, -1], abs=1e-5)
    lower, upper, _, speed = np.array([joint[8:12] for joint in robot.joints]).T
    assert ((lower < joints) & (joints < upper)).all()
    assert (np.abs(np.diff(joints, axis=0)) < speed * np.diff(times)[:, None]).all()


def test_the_links_stay_above_the_vehicle_and_below_the_rail(robot):
    shape = pybullet.createCollisionShape(
        pybullet.GEOM_BOX, halfExtents=(5, 5, ASTROS_HEIGHT), **robot.at
    )  # wherever the vehicle may be
    below = pybullet.createMultiBody(0, shape, **robot.at)
    for y in np.linspace(-arm.REACH, arm.REACH, 41):
        robot.flange(arm.joint_trajectory([(0, 0.3, y)], [0], ARENA)[0])
        assert min(point[8] for point in pybullet.getClosestPoints(robot.body, below, 2, **robot.at)) > 0.15
        for joint in robot.joints[1:]:
            assert pybullet.getLinkState(robot.body, joint[0], **robot.at)[4][2] < arm.MOUNT_HEIGHT - 0.1


def test_every_path_within_reach_is_accepted_at_the_documented_speed():
    rng = np.random.default_rng(1)
    for _ in range(20):
        path = random_path(rng, 0.4)
        arm.check_reach(path, ARENA)
        assert peak_share_of_speed_limits(path) <= 1


def test_the_speed_check_agrees_with_finite_differences():
    rng = np.random.default_rng(2)
    for _ in range(20):
        path = random_path(rng, 1.0, reach=rng.uniform(0.2, 1.2))
        share = peak_share_of_speed_limits(path)
        arm.check_reach(path * (1.03 * share, 1, 1), ARENA)
        with pytest.raises(ValueError, match="speed limit"):
            arm.check_reach(path * (0.99 * share, 1, 1), ARENA)


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ([(0, 0, 0), (60, 0, -1.3)], r"\(0, -1.3\) at t = 60 s is out of the UR10e's reach"),
        ([(0, 2.7, 0)], "joint limit of its rail"),
        ([(0, -2.1, 0)], "joint limit of its rail"),
        ([(0, -1, 0), (1, 1, 0)], "rail would move at 2 m/s"),
        ([(0, 0, 1.2), (0.1, 0, 1.25)], "elbow"),
    ],
)
def test_a_refusal_names_its_cause(path, cause):
    with pytest.raises(ValueError, match=cause):
        arm.check_reach(path, ARENA)


def test_the_rail_is_as_long_as_the_arena():
    arm.check_reach([(0, -3.9, 0), (60, 3.9, 0)], Arena(width=8))
