import numpy as np
from scipy.stats import chi2


def errors_and_covariances(env, seeds, steps):
    for seed in seeds:
        env.reset(seed=seed)
        for action in np.random.default_rng(seed).uniform(-1, 1, (steps, 3)):
            env.step(action)
        flight = env._simulation.episodes[0]
        yield flight["ekf"]["mean"][:6] - flight["state"], flight["ekf"]["covariance"][:6, :6].copy()


def assert_consistent(samples):
    nees = [error @ np.linalg.solve(covariance, error) for error, covariance in samples]
    low, high = chi2.ppf([0.001, 0.999], 6 * len(nees))
    assert low < sum(nees) < high


def test_the_filter_is_consistent_and_as_good_as_the_mission_says(make_env):
    env = make_env({"control_dt": 0.5}, max_tilt=3e-4, start={"x": 0, "y": 0, "yaw": 3.1, "yaw_rate": 0.02})
    samples = list(errors_and_covariances(env, range(200), steps=20))
    assert_consistent(samples)
    spread = np.sqrt(np.mean([error**2 for error, _ in samples], axis=0))
    np.testing.assert_allclose(spread, env.mission.estimate_sigmas, rtol=0.2)
    assert spread[0] < 0.0005 / 3  # far better than one motion-capture frame


def test_it_stays_consistent_through_a_dropout(make_env):
    env = make_env(max_tilt=3e-4, faults={"dropouts": [[3, 9]]})
    samples = list(errors_and_covariances(env, range(100), steps=55))
    assert_consistent(samples)
    assert np.sqrt(samples[0][1][0, 0]) > 5 * env.mission.estimate_sigmas[0]


def test_perfect_sensors_give_the_truth(make_env):
    env = make_env(noise=dict.fromkeys(["position", "yaw", "gyro", "accelerometer"], 0))
    (error, _), *_ = errors_and_covariances(env, [0], steps=30)
    assert np.abs(error).max() < 1e-6
