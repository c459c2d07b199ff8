import numpy as np
import pytest

from scate_env.onboard.vehicle_record import thruster_wrenches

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
    env = make_env({"control_dt": control_dt}, ideal=ideal)
    fly(env, [0.6, 0, 0], round(3 / control_dt))
    for _ in range(10):  # the last pulse may still be to come
        info = env.step(np.zeros(3))[-1]
    assert info["state"][1] == pytest.approx(6 * 3 / 410, rel=1e-4)


def test_the_vehicle_slides_down_a_tilted_floor(make_env):
    state = fly(make_env(faults={"tilt": [3e-4, -1e-4]}), np.zeros(3), 50)["state"]
    np.testing.assert_allclose(state[[1, 3]], 9.81 * 5 * np.array([3e-4, -1e-4]))


@pytest.mark.parametrize("rate", [70, 78.4, -100, 400])
def test_a_fast_spin_turns_by_the_right_angle(make_env, rate):
    env = make_env({"action_mode": "thrusters"}, ideal=True, start={"x": 0, "y": 0, "yaw_rate": rate})
    fx, fy, torque = thruster_wrenches(env.scenario.vehicle)[2]
    yaws = np.cumsum([0, *0.01 * (rate + 0.01 * torque / 28.5 * np.arange(1, 51))])
    state = fly(env, np.eye(8)[2], 5)["state"]
    assert np.exp(1j * state[4]) == pytest.approx(np.exp(1j * yaws[-1]))
    assert complex(*state[[1, 3]]) == pytest.approx(
        0.01 * complex(fx, fy) / 410 * np.exp(1j * yaws[:-1]).sum()
    )


def test_a_concave_obstacle_collides_as_it_looks(make_env):
    env = make_env(
        start={"x": 0, "y": 1.4, "vy": -0.1}, obstacles=[{"outline": [U_SHAPE], "position": [0, 0]}]
    )
    info = fly(env, np.zeros(3), 200)
    assert info["outcome"] == "collision"
    assert info["state"][2] == pytest.approx(-0.3 + 0.5, abs=0.012)  # at the bottom of the U
