import numpy as np
import pytest
import shapely

from scate_env.geometry.signed_distance import motion_at, obstacle_positions, pack_obstacles, shape_distance
from scate_env.scenario.schema import Obstacle

RING = (((-1, -1), (1, -1), (1, 1), (0, 0.6), (-1, 1)), ((-0.4, -0.4), (0.4, -0.4), (0, 0.2)))


def test_the_distance_to_an_outline_matches_shapely_and_its_gradient_finite_differences():
    bodies, edges, _ = pack_obstacles([Obstacle(radius=1.5, outline=RING, waypoints=((0, 0, 0),))])
    polygon = shapely.Polygon(RING[0], RING[1:])
    for x, y in np.random.default_rng(0).uniform(-2, 2, (300, 2)):
        distance, *gradient = shape_distance(bodies[0], edges, x, y)
        point = shapely.Point(x, y)
        assert distance == pytest.approx(
            polygon.boundary.distance(point) * (-1 if polygon.contains(point) else 1)
        )
        moved = [shape_distance(bodies[0], edges, x + dx, y + dy)[0] for dx, dy in 1e-7 * np.eye(2)]
        np.testing.assert_allclose((np.array(moved) - distance) / 1e-7, gradient, atol=1e-4)


def test_the_kernel_moves_obstacles_as_numpy_interpolates():
    rng = np.random.default_rng(1)
    paths = [np.column_stack([np.sort(rng.uniform(1, 9, n)), rng.normal(size=(n, 2))]) for n in (1, 2, 37)]
    obstacles = [Obstacle(radius=0.1, waypoints=path.tolist()) for path in paths]
    bodies, _, waypoints = pack_obstacles(obstacles)
    times = np.concatenate([rng.uniform(0, 10, 50), paths[2][:, 0]])
    found = [[motion_at(body, waypoints, time)[:2] for body in bodies] for time in times]
    np.testing.assert_allclose(found, obstacle_positions(obstacles, times), atol=1e-12)


def test_with_no_obstacles_the_field_is_the_walls_and_outside_is_never_free(make_env):
    distances = make_env().mission.signed_distance(
        [[0, 0], [1.5, -1.9], [2.5, 0], [0, -900]], np.empty((0, 2))
    )
    np.testing.assert_allclose(distances, [2, 0.1, -0.5, -898])
