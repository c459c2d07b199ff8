import numpy as np
import pytest
import yaml

from scate_env import predict

VEHICLE = {"preset": "freeflyer", "centre_of_mass": [0.02, -0.01], "drag": {"linear": 0.3, "angular": 0.004}}
PLAIN = {"vehicle": "atmos"}


@pytest.mark.parametrize("delay", [0, 0.04, 0.093, 0.25])
@pytest.mark.parametrize("ideal", [False, True])
def test_it_gives_the_envs_states_from_any_moment_and_any_origin(make_env, tmp_path, delay, ideal):
    lab = {"vehicle": VEHICLE | {"valves": {"delay": delay}}, "floor": {"slope": [2e-4, -1e-4]}}
    (tmp_path / "lab.yaml").write_text(yaml.safe_dump(lab))
    start = {"x": 0.2, "y": -0.3, "yaw": 0.5, "vx": 0.02, "yaw_rate": -0.1}
    env = make_env({"action_mode": "thrusters"}, lab=lab, start=start, ideal=ideal)
    valves = np.random.default_rng(0).random((41, 8))
    valves = valves if ideal else valves.round()
    states = np.array([env.reset(seed=0)[1]["state"], *(env.step(row)[-1]["state"] for row in valves[:-1])])
    times, corner = 0.1 * np.arange(41), np.array([50, 0, -7, 0, 0, 0])
    np.testing.assert_allclose(predict(lab, states[0], times, valves), states, atol=1e-9)
    later = predict(tmp_path / "lab.yaml", states[13] + corner, times - 1.3, valves)
    np.testing.assert_allclose(later, states[13:] + corner, atol=1e-9)


def test_a_pulse_between_ticks_gives_its_whole_impulse_after_the_delay():
    lab = {"vehicle": {"preset": "atmos", "valves": {"delay": 0.0345}}}
    valves = np.outer([1, 0, 0, 0], [1, 1, 0, 0, 0, 0, 0, 0])
    states = predict(lab, np.zeros(6), [0.1012, 0.1049, 0.125, 2.003], valves)
    speed = 3 * 0.0037 / 17.8
    assert not states[:3].any()
    assert states[3, 1] == pytest.approx(speed)
    assert states[3, 0] == pytest.approx(speed * (2.003 - 0.10305 - 0.0345), rel=0.005)


def test_yaw_is_continuous_and_repeated_times_keep_their_rows():
    states = predict(PLAIN, [0, 0, 0, 0, 3, 1], [-1, 0, 0, 5], np.zeros((4, 8), bool))
    np.testing.assert_allclose(states[:, 4], [3, 3, 8])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lab": "nowhere"}, "unknown lab"),
        ({"state": [0, 0, 0]}, r"`state` is x, vx.*not \(3,\)"),
        ({"state": "here"}, "`state` must be an array of numbers"),
        ({"times": [0, np.nan]}, "`times` holds NaN"),
        ({"times": []}, "at least one time"),
        ({"times": [1, 0.5]}, "runs backwards at row 1"),
        ({"times": [1.7e9, 1.7e9 + 1]}, "count seconds from"),
        ({"times": [-2, -1]}, "must end between 0"),
        ({"valves": np.zeros((2, 6))}, r"\(2, 8\), not \(2, 6\)"),
        ({"valves": np.full((2, 8), 255)}, r"valves\[0, 0\] is 255"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        predict(**{"lab": PLAIN, "state": np.zeros(6), "times": [0, 1], "valves": np.zeros((2, 8))} | change)
