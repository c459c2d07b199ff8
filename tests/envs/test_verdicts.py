"""Both envs' outcomes, against closed forms and against shapely on a fine grid of times."""

import gymnasium as gym
import numpy as np
import pytest
import shapely

from scate_env import ScenarioError, load_scenario, run_episode

STILL = {"start": {"x": 0, "y": 0}, "goal": {"x": 1.3, "y": 1.3}, "max_tilt": 0}
AT_GOAL = STILL | {"goal": {"x": 0, "y": 0}}
SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


def infos_of(scenario, action=(0, 0, 0), **settings):
    """Each step's info from the PyBullet env, after checking that the batched env gives the same."""
    envs = gym.make_vec("ScateArena-v0", scenario=scenario, **settings)
    envs.reset(seed=0)
    with gym.make("ScateArena-v0", scenario=scenario, disable_env_checker=True, **settings) as env:
        infos = [env.reset(seed=0)[1]]
        while infos[-1]["outcome"] == "running":
            infos.append(env.step(action)[-1])
            batched = envs.step([action])[-1]
            for name in ("outcome", "time", "impulse", "state"):
                assert batched[name][0] == pytest.approx(infos[-1][name], abs=1e-6)
            for clearance in (batched["clearance"][0], infos[-1]["clearance"]):
                assert (clearance <= 0) == (infos[-1]["outcome"] == "collision")
    return infos[1:]


def ending(*arguments, **settings):
    info = infos_of(*arguments, **settings)[-1]
    return info["outcome"], info["time"]


def random_shape(rng):
    """An obstacle's keys, and its area in shapely with the distance by which to grow that."""
    size, kind = 10 ** rng.uniform(-1.7, 0.2), rng.integers(4)
    if kind == 0:
        return {"radius": size}, shapely.Point(0, 0), size
    if kind == 1:  # a box, down to a sheet
        rings = [SQUARE * (size, 10 ** rng.uniform(-4, 0))]
    elif kind == 2:  # a star
        rings = [size * rng.uniform(0.1, 1, (9, 1)) * [(np.cos(a), np.sin(a)) for a in np.arange(9) * 0.69]]
    else:  # a frame
        rings = [SQUARE * size, SQUARE * size * rng.uniform(0.5, 0.999)]
    return {"outline": [ring.tolist() for ring in rings]}, shapely.Polygon(rings[0], rings[1:]), 0.0


def coasting_clearance(scenario, area, growth, times):
    start, (t, x, y) = scenario.start, np.array(scenario.obstacles[0].waypoints).T
    origins = np.interp(times, t, x) + 1j * np.interp(times, t, y)
    gaps = []
    for sphere_x, sphere_y, radius in scenario.vehicle.spheres:
        centres = complex(start.x, start.y) + complex(start.vx, start.vy) * times
        centres += complex(sphere_x, sphere_y) * np.exp(1j * (start.yaw + start.yaw_rate * times))
        points = shapely.points((centres - origins).real, (centres - origins).imag)
        gaps.append(shapely.distance(area, points).min() - growth - radius)
        gaps.append(2 - max(abs(centres.real).max(), abs(centres.imag).max()) - radius)
    return min(gaps)


@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 1000), marks=pytest.mark.slow)])
def test_collisions_agree_with_brute_force(seeds):
    outcomes = []
    for rng in map(np.random.default_rng, seeds):
        shape, area, growth = random_shape(rng)
        times = np.cumsum(10 ** rng.uniform(-3, 0.3, 3))
        path = np.column_stack([times, rng.uniform(-2, 2, (3, 2))])[: rng.integers(1, 4)]
        spheres = [[0, 0, rng.uniform(0.02, 0.5)], [0.4, 0.1, 0.05]][: rng.integers(1, 3)]
        vx, vy, yaw_rate = rng.normal(0, 10 ** rng.uniform(-1.5, 0.3), 3)
        fields = STILL | {
            "start": {"x": 0, "y": 0, "vx": vx, "vy": vy, "yaw_rate": 5 * yaw_rate},
            "vehicle": {"preset": "astros", "spheres": spheres},
            "obstacles": [{**shape, "waypoints": path.tolist()}],
        }
        try:
            scenario = load_scenario(fields)
        except ScenarioError as error:
            assert "starts in collision" in str(error)
            continue
        begin, limit = 0.0, rng.uniform(0.5, 4)
        for info in infos_of(fields, control_dt=rng.choice([0.1, 0.33, 2, 10]), time_limit=limit):
            legs = np.unique([begin, *path[:, 0].clip(begin, info["time"]), info["time"]])
            grid = np.linspace(legs[:-1], legs[1:], 500).ravel()
            least, begin = coasting_clearance(scenario, area, growth, grid), info["time"]
            assert least < 0.005 if info["outcome"] == "collision" else least > -2e-4
        assert begin <= limit and (info["outcome"] == "collision" or begin > limit - 0.01)
        outcomes.append(info["outcome"])
    assert min(outcomes.count("collision"), outcomes.count("timeout")) > len(seeds) / 5


@pytest.mark.parametrize("size", [1.4, 0.01])
def test_a_box_that_ends_around_or_inside_the_vehicle_collides(size):
    obstacles = [{"box": [size, size], "waypoints": [[0.21, -1.3, 0], [0.29, 0, 0]]}]
    assert ending(AT_GOAL | {"obstacles": obstacles}) == ("collision", 0.3)


def test_a_long_step_does_not_pass_through_a_box():
    scenario = STILL | {
        "vehicle": "freeflyer",
        "start": {"x": -0.77, "y": 0, "vx": 0.15},
        "obstacles": [{"box": [0.6, 0.6], "position": [0, 0]}],
    }
    assert ending(scenario, control_dt=2) == ("collision", 4)


def test_a_hole_that_shares_an_edge_with_its_outline_is_open():
    outline = [SQUARE.tolist(), [[-1, -0.7], [0.8, -0.7], [0.8, 0.7], [-1, 0.7]]]
    obstacles = [{"outline": outline, "waypoints": [[0, 1.8, 0], [0.5, 0, 0]]}]
    assert ending(AT_GOAL | {"obstacles": obstacles}) == ("success", 1)


def test_a_collision_overrules_a_success_in_the_same_step():
    obstacles = [{"radius": 0.1, "waypoints": [[1.4, -1.5, 0], [1.6, 1.5, 0]]}]
    assert ending(AT_GOAL | {"obstacles": obstacles}, control_dt=2) == ("collision", 2)


@pytest.mark.parametrize(
    ("hit", "limit", "expected"),
    [
        (10.345, 10.25, ("timeout", 10.25)),
        (10.245, 10.25, ("collision", 10.25)),
        (10.258, 10.255, ("timeout", 10.25)),
    ],
)
def test_nothing_after_the_time_limit_counts(hit, limit, expected):
    scenario = STILL | {"start": {"x": 1.5 - 0.1 * hit, "y": 0, "vx": 0.1}}
    assert ending(scenario, control_dt=0.5, time_limit=limit) == expected


@pytest.mark.parametrize(("limit", "expected"), [(0.995, ("timeout", 0.99)), (1, ("success", 1))])
def test_success_must_come_by_the_time_limit(limit, expected):
    assert ending(AT_GOAL, control_dt=0.7, time_limit=limit) == expected


def test_a_record_ends_at_the_time_limit_with_the_fuel_used_until_then():
    class OneThruster:
        action_mode = "thrusters"

        def reset(self, mission, seed):
            self.mission, self.times = mission, []

        def act(self, observation):
            self.times.append(self.mission.decode(observation).time)
            return np.eye(8)[2]

    policy = OneThruster()
    episode = run_episode(STILL | {"duration": 1, "time_limit": 1.255}, policy, control_dt=0.5)
    assert episode.times.tolist() == [*policy.times, 1.25] == [0, 0.5, 1, 1.25]
    assert episode.impulses[-1] == pytest.approx(5 * 1.25)
    assert episode.firing[:, 2].tolist() == [1, 1, 1]
