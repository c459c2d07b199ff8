import numpy as np

from scate_env import Mission, load_scenario, make_policy
from scate_planners.mppi.policy import path_integral_weights
from scate_planners.mppi.sampling import draw_trajectories


def test_samples_obey_the_dynamics_keep_the_limits_and_end_on_the_goal():
    ends = {"start": {"x": -1.3, "y": -1.3, "yaw": 3.0}, "goal": {"x": 1.3, "y": 1.3, "yaw": -3.0}}
    mission, policy = Mission.from_scenario(load_scenario(ends)), make_policy("mppi")
    policy.reset(mission)
    policy.act(mission.observe(0.0, mission.start))
    route = policy._routes._routes[0]
    z = draw_trajectories(route.problem, route.trajectory, 500, 0.06, 1.5, np.random.default_rng(0))[1:]
    steps = np.diff(route.problem.forecast.times)[:, None]
    np.testing.assert_allclose(
        np.diff(z[..., 1:6:2], axis=1), z[:, :-1, 6:] * steps * [10 / 410, 10 / 410, 6 / 28.5], atol=1e-12
    )
    assert 0.949 < (np.hypot(z[..., 6], z[..., 7]) + np.abs(z[..., 8])).max() <= 0.95 + 1e-9
    assert (np.abs(z[:, -1, :6] - [1.3, 0, 1.3, 0, 2 * np.pi - 3, 0]).max(axis=1) < 1e-3).mean() > 0.9
    assert np.ptp(z[:, 10, 0] - z[:, 10, 2]) > 2  # they go round both sides


def test_path_integral_weights_are_a_softmin_that_does_not_overflow():
    weights = path_integral_weights(np.array([1e6, 1e6 + np.log(3), 2e6]), temperature=1.0)
    np.testing.assert_allclose(weights, [0.75, 0.25, 0.0])
