import numpy as np
import pytest
import shapely

from scate_env import Mission, ScenarioError, load_scenario
from scate_env.control import Dynamics, Forecaster, RouteSearch, obstacle_costs

ENDS = {"vehicle": "atmos", "start": {"x": -1.6, "y": -1.5}, "goal": {"x": 1.6, "y": 1.5}}
TIMES = np.linspace(0, 60, 51)


def search_for(obstacles, **fields):
    mission = Mission.from_scenario(load_scenario(ENDS | {"obstacles": obstacles} | fields), "predictive")
    search = RouteSearch(mission)
    search.update(0.0, mission.start, Forecaster(mission).still_centres)
    return mission, search


def sample(mission, search, count):
    return search.sample(Dynamics.nominal(mission), mission.start, mission.goal, TIMES, 50, count)


def test_the_goal_is_reachable_exactly_when_shapely_finds_it_in_the_same_free_region():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(60):
        walls = [(rng.permutation([0.04, rng.uniform(1, 3)]), rng.uniform(-1.5, 1.5, 2)) for _ in range(6)]
        try:
            _, search = search_for([{"box": size.tolist(), "position": at.tolist()} for size, at in walls])
        except ScenarioError:  # a wall stands on the start
            continue
        solid = shapely.union_all([shapely.box(*(at - size / 2), *(at + size / 2)) for size, at in walls])
        ends, connected = shapely.MultiPoint([(-1.6, -1.5), (1.6, 1.5)]), []
        for radius in (0.19, 0.205):  # a door within a centimetre of the vehicle's width may go either way
            free = shapely.box(-2, -2, 2, 2).buffer(-radius) - solid.buffer(radius)
            connected.append(any(part.contains(ends) for part in shapely.get_parts(free)))
        assert search.reachable in connected
        verdicts.append(search.reachable)
    assert 8 < sum(verdicts) < len(verdicts) - 8


def test_the_first_route_through_a_maze_is_clear_and_within_the_limits():
    mission, search = search_for(
        [{"box": [0.1, 3], "position": [0.6 * side, 0.5 * side]} for side in (-1, 1)]
    )
    route = sample(mission, search, 1)[0]
    centres = mission.obstacle_positions([0])[0]
    assert mission.signed_distance(route[:, [0, 2]], centres).min() > 0.2
    assert np.hypot(route[:, 6], route[:, 7]).max() <= 1 + 1e-9
    np.testing.assert_allclose(route[-1, :6], mission.goal, atol=0.01)
    assert 8 < search.length < 10.5  # a taut string that keeps 0.2 m from the corners is 8.6 m long


def test_on_an_empty_floor_the_first_route_is_the_cubic():
    mission, search = search_for([])
    s = TIMES[:, None] / 60
    cubic = mission.start + (mission.goal - mission.start) * s**2 * (3 - 2 * s)
    np.testing.assert_allclose(sample(mission, search, 1)[0, :, :6:2], cubic[:, ::2], atol=2e-3)


@pytest.mark.parametrize("path", [{"position": [0, 0]}, {"waypoints": [[0, -0.3, 0.3], [60, 0.3, -0.3]]}])
def test_the_two_best_classes_pass_an_obstacle_on_its_two_sides(path):
    mission, search = search_for([{"radius": 0.3} | path])
    routes, forecast = sample(mission, search, 60), Forecaster(mission).forecast(TIMES)
    costs = obstacle_costs(mission, Dynamics.nominal(mission), forecast, routes) + np.abs(
        routes[..., 6:]
    ).sum((1, 2))
    best = search.distinct(forecast, routes, costs)
    assert best[0] == costs.argmin()
    sides = (routes[best[:2], :, 0] - routes[best[:2], :, 2]).mean(axis=1)
    assert sides.prod() < 0


def test_a_narrow_door_limits_the_room():
    walls = [{"box": [0.1, 1.76], "position": [0, side * 1.12]} for side in (1, -1)]
    assert search_for(walls)[1].room == pytest.approx(0.04, abs=0.015)


def test_without_a_way_the_target_is_on_this_side_of_the_wall_and_near_the_goal():
    _, search = search_for([{"box": [0.1, 4], "position": [0, 0]}])
    assert not search.reachable and -0.5 < search.target[0] < -0.3 and search.target[2] > 0.5


def test_resuming_on_the_same_knots_changes_nothing_and_a_later_arrival_stretches_the_route():
    mission, search = search_for([])
    route, dynamics = sample(mission, search, 5)[3], Dynamics.nominal(mission)
    same = search.resume(dynamics, route[10, :6], TIMES[10:], 40, TIMES, route, 60.0)
    np.testing.assert_allclose(same[:-1, :6], route[10:-1, :6], atol=1e-3)
    slower = search.resume(dynamics, mission.start, 1.5 * TIMES, 50, TIMES, route, 60.0)
    np.testing.assert_allclose(slower[:, :6:2], route[:, :6:2], atol=1e-3)


def test_braking_takes_the_distance_that_full_thrust_needs():
    times = np.linspace(0, 20, 41)
    z = RouteSearch.brake(Dynamics((0.02, 0.02, 0.2)), np.array([0, 0.12, 0, 0.16, 0, 0]), times)
    assert np.hypot(z[-1, 0], z[-1, 2]) == pytest.approx(0.2**2 / (2 * 0.02), rel=0.01)
