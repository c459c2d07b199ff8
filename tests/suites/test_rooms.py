import numpy as np
import pytest
import shapely
from scipy import ndimage

from scate_env import load_scenario
from scate_env.geometry.outlines import outline_polygon

SPACING = 0.05


def walls(scenario):
    pieces = [each for each in scenario.obstacles if each.outline]
    return shapely.union_all(
        [
            shapely.transform(outline_polygon(p.outline), lambda xy, p=p: xy + p.waypoints[0][1:])
            for p in pieces
        ]
    )


@pytest.fixture(scope="module")
def scenarios():
    return [load_scenario("rooms", seed) for seed in range(20)]


def test_all_rooms_are_connected_and_most_routes_lead_away_from_the_goal(scenarios):
    detours = 0
    for scenario in scenarios:
        reach = scenario.arena.half_size - scenario.vehicle.radius
        x, y = np.meshgrid(*(np.arange(-half, half, SPACING) for half in reach))
        free = ~shapely.contains_xy(walls(scenario).buffer(scenario.vehicle.radius), x, y)
        assert ndimage.label(free)[1] == 1
        # A route that only approaches the goal stays within the start's distance of it.
        to_start, to_goal = (np.hypot(x - end.x, y - end.y) for end in (scenario.start, scenario.goal))
        start = to_start.argmin()
        reached, levels = to_start == to_start.min(), np.arange(to_goal.flat[start] + 0.2, 0.3, -0.1)
        for level in levels:
            parts = ndimage.label(free & (to_goal < level))[0]
            reached = np.isin(parts, parts[reached & (parts > 0)])
        detours += not reached.any()
    assert detours >= 15


def test_movers_stay_out_of_the_walls_and_all_fit_the_usual_observation(scenarios):
    for scenario in scenarios:
        movers = [each for each in scenario.obstacles if not each.outline]
        assert 1 <= len(movers) <= 3 and len(scenario.obstacles) <= 8
        for mover in movers:
            path = shapely.LineString(np.array(mover.waypoints)[:, 1:])
            assert path.length > 0.5 and path.distance(walls(scenario)) >= mover.radius
