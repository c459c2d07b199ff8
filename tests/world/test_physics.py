import numpy as np
import pytest

from scate_env.onboard.craft import thruster_wrenches
from scate_env.scenario.field import clearance_at
from scate_env.world.physics import Physics

U_SHAPE = [
    [-0.8, -0.5],
    [0.8, -0.5],
    [0.8, 0.7],
    [0.6, 0.7],
    [0.6, -0.3],
    [-0.6, -0.3],
    [-0.6, 0.7],
    [-0.8, 0.7],
]
LONG = [[-0.3, 0, 0.15], [0, 0, 0.15], [0.3, 0.05, 0.2]]


def fly(env, action, steps):
    info = env.reset(seed=0)[1]
    while steps and info["outcome"] == "running":
        info, steps = env.step(action)[-1], steps - 1
    return info


def test_a_coast_keeps_its_momentum(make_env):
    env = make_env(arena={"width": 20, "depth": 20}, start={"x": 0, "y": 0, "vx": 0.1, "yaw_rate": 0.05})
    np.testing.assert_allclose(fly(env, np.zeros(3), 600)["state"], [6, 0.1, 0, 0, 3, 0.05], atol=1e-9)


@pytest.mark.parametrize("mass_error", [0, 0.2])
def test_a_torque_meets_the_configured_inertia(make_env, mass_error):
    state = fly(make_env(faults={"mass_error": mass_error}), [0, 0, 0.5], 10)["state"]
    assert state[5] == pytest.approx(3.0 / (28.5 * (1 + mass_error)))
    np.testing.assert_allclose(state[:4], [-1, 0, -1, 0], atol=1e-7)


@pytest.mark.parametrize("yaw", [0, 0.7, -2.5, np.pi])
def test_each_thruster_gives_its_wrench(make_env, yaw):
    env = make_env({"action_mode": "thrusters", "control_dt": 0.01}, start={"x": 1.1, "y": -0.7, "yaw": yaw})
    for thruster, action in zip(env.scenario.vehicle.thrusters, np.eye(8), strict=True):
        force = 5 * complex(*thruster.direction)
        torque = (complex(*thruster.position).conjugate() * force).imag
        world = force * np.exp(1j * yaw)
        expected = np.array([world.real / 410, world.imag / 410, torque / 28.5]) * 0.01
        np.testing.assert_allclose(fly(env, action, 1)["state"][1::2], expected, atol=1e-12)
    assert np.linalg.matrix_rank(thruster_wrenches(env.scenario.vehicle)) == 3


@pytest.mark.parametrize("control_dt", [0.01, 0.03, 0.1, 0.25, 1.5])
@pytest.mark.parametrize("ideal", [False, True])
def test_no_force_is_lost_between_substeps(make_env, control_dt, ideal):
    info = fly(make_env({"control_dt": control_dt}, ideal=ideal), [0.6, 0, 0], round(3 / control_dt))
    assert info["time"] == 3
    assert info["state"][1] == pytest.approx(6 * 3 / 410, rel=1e-4)


def test_the_vehicle_slides_down_a_tilted_floor(make_env):
    state = fly(make_env(faults={"tilt": [3e-4, -1e-4]}), np.zeros(3), 50)["state"]
    np.testing.assert_allclose(state[[1, 3]], 9.81 * 5 * np.array([3e-4, -1e-4]))


@pytest.mark.parametrize("shape", [{"radius": 0.2}, {"box": [0.9, 0.3], "yaw": 0.4}, {"outline": [U_SHAPE]}])
@pytest.mark.parametrize("spheres", [[[0, 0, 0.5]], LONG])
def test_clearance_agrees_with_bullet(make_env, shape, spheres):
    vehicle = make_env().scenario.vehicle.model_dump(mode="json") | {"spheres": spheres}
    scenario = make_env(
        vehicle=vehicle, start={"x": -1.4, "y": -1.4}, obstacles=[{**shape, "position": [0, 0]}]
    ).scenario
    physics, near = Physics(), 0
    physics.load(scenario.vehicle, 410, 28.5, (0, 0))
    for pose in np.random.default_rng(0).uniform([-1.9, -1.9, -3], [1.9, 1.9, 3], (800, 3)).tolist():
        ours = clearance_at(scenario, pose, 0)
        if -0.03 < ours < 0.08:
            near += 1
            obstacle = physics.obstacle_distance(pose, 0, scenario.obstacles[0], (0, 0))
            assert min(obstacle, physics.wall_distance(pose, scenario.arena)) == pytest.approx(
                ours, abs=0.002
            )
    assert near > 50


def test_bullet_has_the_last_word_on_a_contact(make_env, monkeypatch):
    env = make_env(start={"x": 1.45, "y": 0, "vx": 0.1})
    assert fly(env, np.zeros(3), 8)["outcome"] == "collision"
    monkeypatch.setattr(Physics, "wall_distance", lambda *_: 1.0)
    assert fly(env, np.zeros(3), 8)["outcome"] == "running"


def test_a_concave_obstacle_collides_as_it_looks(make_env):
    env = make_env(
        start={"x": 0, "y": 1.4, "vy": -0.1}, obstacles=[{"outline": [U_SHAPE], "position": [0, 0]}]
    )
    info = fly(env, np.zeros(3), 200)
    assert info["outcome"] == "collision"
    assert info["state"][2] == pytest.approx(-0.3 + 0.5, abs=0.012)  # at the bottom of the U
