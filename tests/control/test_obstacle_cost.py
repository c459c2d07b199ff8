import numpy as np
import pytest

from scate_env import Mission, load_scenario
from scate_env.control import Dynamics, Forecaster, obstacle_costs
from scate_env.geometry.signed_distance import clearance_at

ENDS = {"vehicle": "atmos", "start": {"x": -1.7, "y": -1.7}, "goal": {"x": 1.7, "y": 1.7}}
TIMES = np.array([0.0, 1.0, 4.0])


def cost_of(scenario, state, control=(0, 0, 0), **changes):
    """The cost of the interval from 1 to 4 s alone, from `state` under a constant control."""
    mission = Mission.from_scenario(scenario, "predictive")
    z = np.tile([1.7, 0, 1.7, 0, 0, 0, 0, 0, 0.0], (3, 1))
    z[1] = *state, *control
    forecast = Forecaster(mission).forecast(TIMES)._replace(wall_margin=0.0, wall_weight=0.0, **changes)
    forecast.regions[..., 2:] = 0.15, 1.0
    return obstacle_costs(mission, Dynamics((0.1, 0.1, 1.0)), forecast, z[None])[0]


@pytest.mark.parametrize("shape", [{"radius": 0.1}, {"box": [0.02, 0.9], "yaw": 0.4}])
def test_the_cost_is_that_of_the_deepest_point_of_a_dense_sampling(shape):
    scenario = load_scenario(ENDS | {"obstacles": [shape | {"waypoints": [[0, -0.4, 0], [8, 0.4, 0.2]]}]})
    rng, t, charged = np.random.default_rng(0), np.linspace(0, 3, 61), 0
    for _ in range(30):
        state, control = rng.uniform(-1, 1, 6) * [0.6, 0.15, 0.6, 0.15, 3, 0.5], rng.uniform(-0.5, 0.5, 3)
        poses = state[::2] + np.outer(t, state[1::2]) + np.outer(t**2 / 2, control * [0.1, 0.1, 1])
        depth = max(0.15 - min(clearance_at(scenario, p, 1 + s) for p, s in zip(poses, t, strict=True)), 0)
        found = np.sqrt(2 * cost_of(scenario, state, control) / 3)
        assert depth - 0.07 < found < depth + 0.005  # the probes lie up to a third of the radius apart
        charged += found > 0
    assert 10 < charged < 30


def test_an_obstacle_that_crosses_between_two_knots_is_charged():
    def cost(y):
        darting = {"radius": 0.1, "waypoints": [[1, -0.8, y], [4, 0.8, y]]}
        return cost_of(load_scenario(ENDS | {"obstacles": [darting]}), np.zeros(6))

    assert cost(0.46) == 0 and cost(0.35) == pytest.approx(0.5 * 3 * 0.1**2, rel=0.05)


def test_a_region_with_a_look_ahead_charges_for_approaching_and_not_for_leaving():
    scenario = load_scenario(ENDS | {"obstacles": [{"radius": 0.1, "position": [0.7, 0]}]})
    towards, away = (
        cost_of(scenario, [0, v, 0, 0, 0, 0], look_aheads=np.array([5.0])) for v in (0.05, -0.05)
    )
    assert away == cost_of(scenario, [0, 0.05, 0, 0, 0, 0]) == 0 < towards


def test_a_trajectory_of_another_length_is_refused():
    mission = Mission.from_scenario(load_scenario(ENDS))
    with pytest.raises(ValueError, match=r"\(3, 9\)"):
        obstacle_costs(
            mission, Dynamics.nominal(mission), Forecaster(mission).forecast(TIMES), np.zeros((1, 5, 9))
        )
