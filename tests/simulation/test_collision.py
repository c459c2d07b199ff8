import numpy as np
import pytest


def outcome_of(env):
    env.reset(seed=0)
    for _ in range(5):
        info = env.step(np.zeros(3))[-1]
        if info["outcome"] != "running":
            break
    return info


@pytest.mark.parametrize("crossing_time", [0.2, 0.004, 1e-6, 1e-10, 1e-15])
@pytest.mark.parametrize(("gap", "outcome"), [(-0.5, "collision"), (-0.002, "collision"), (0.002, "running")])
@pytest.mark.parametrize("shape", [{"radius": 0.05}, {"box": [0.1, 0.1]}])
def test_a_fast_obstacle_cannot_pass_through(make_env, crossing_time, gap, outcome, shape):
    path = [[0.123, -1.8, 0.55 + gap], [0.123 + crossing_time, 1.8, 0.55 + gap]]
    info = outcome_of(make_env(start={"x": 0, "y": 0}, obstacles=[{**shape, "waypoints": path}]))
    assert info["outcome"] == outcome
    assert (info["clearance"] <= 0) == (outcome == "collision")


def test_a_jab_that_is_over_within_one_tick_counts(make_env):
    path = [[0.202, 1.5, 0], [0.204, 0.55, 0], [0.206, 1.5, 0]]
    assert (
        outcome_of(make_env(start={"x": 0, "y": 0}, obstacles=[{"radius": 0.1, "waypoints": path}]))["cost"]
        == 1
    )
