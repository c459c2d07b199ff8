import numpy as np
import pytest

from scate_env import ScenarioError, load_scenario
from scate_env.scenario.vehicles import load_vehicle

SEEDS = range(40)


def episodes(name="standard", **keys):
    return [load_scenario({"suite": name, **keys}, seed) for seed in SEEDS]


def speeds(scenarios):
    steps = np.vstack([np.diff(each.waypoints, axis=0) for s in scenarios for each in s.obstacles])
    return np.hypot(steps[:, 1], steps[:, 2]) / steps[:, 0]


@pytest.mark.parametrize("speed", [[0.05, 0.12], [0.6, 0.9]])
def test_given_ranges_are_kept_and_covered(speed):
    ranges = {"count": [2, 5], "speed": speed, "radius": [0.05, 0.07]}
    drawn = episodes(vehicle="atmos", noise={"range": 0.02}, duration=45, obstacles=ranges)
    assert {(s.vehicle, s.noise.range, s.noise.position, s.duration) for s in drawn} == {
        (load_vehicle("atmos"), 0.02, 0.0005, 45)
    }
    assert {len(s.obstacles) for s in drawn} == {2, 3, 4, 5}
    radii = [each.radius for s in drawn for each in s.obstacles]
    assert [min(radii), max(radii)] == pytest.approx([0.051, 0.069], abs=0.001)
    assert [speeds(drawn).min(), speeds(drawn).max()] == pytest.approx(speed, rel=0.02)
    assert all(len(each.waypoints) > 1 for s in drawn for each in s.obstacles)
    assert all(load_scenario(s.model_dump()) == s for s in drawn[:5])


def test_easy_has_at_most_one_obstacle_which_stands_still():
    assert {tuple(len(each.waypoints) for each in s.obstacles) for s in episodes("easy")} == {(), (1,)}


def test_what_is_not_given_scales_with_the_lab():
    """Four times the lengths at the same acceleration take twice the time."""
    large = {"vehicle": {"radius": 2, "tank": None}, "arena": {"width": 16, "depth": 16}}
    usual, scaled = episodes(), episodes(**large)
    assert (scaled[0].duration, scaled[0].time_limit) == (120, 150)
    assert speeds(scaled).max() == pytest.approx(2 * speeds(usual).max(), rel=0.02)
    for a, b in zip(usual, scaled, strict=True):
        assert (b.start.x, b.obstacles[0].radius) == pytest.approx((4 * a.start.x, 4 * a.obstacles[0].radius))


def test_noise_mass_and_thrust_leave_the_layout_as_it_is():
    errors = {"mass_error": [-0.2, 0.2], "thrust_error": [-0.1, 0.3]}
    drawn = episodes(faults=errors, noise={"range": 0.05})
    assert [(s.start, s.duration, s.obstacles) for s in drawn] == [
        (s.start, s.duration, s.obstacles) for s in episodes()
    ]
    for name, span in errors.items():
        values = [getattr(s.faults, name) for s in drawn]
        assert [min(values), max(values)] == pytest.approx(span, abs=0.04)
    assert {(s.faults.thrusters, s.faults.tilt, s.faults.dropouts) for s in drawn} == {((), None, ())}


def test_one_number_fixes_a_fault():
    faults = {"command_delay": 0.3, "sensing_range": 1, "dropout_count": 5, "thruster_modes": ["dead"]}
    for each in (s.faults for s in episodes(faults=faults)):
        assert (each.command_delay, each.sensing_range, len(each.dropouts)) == (0.3, 1, 5)
        assert each.thrusters[0].mode == "dead" and np.max(each.dropouts) < 60


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"duration": 35}, "duration of 35 s is too short"),
        ({"duration": 10}, "duration: half a turn"),
        ({"duration": 60, "time_limit": 50}, "time_limit: 50 s is less"),
        ({"vehicle": {"tank": 5}}, "tank of 5 N·s holds too little fuel"),
        ({"arena": {"width": 1.1}}, "leaves no room"),
        ({"floor": {"slope": [0.01, 0]}}, "slope pulls the vehicle"),
        ({"obstacles": {"radius": 1.2}}, "go round an obstacle with a radius of up to 1.2 m"),
        ({"obstacles": {"radius": 3}}, "obstacles.radius: .* no room"),
        ({"obstacles": {"speed": 50}}, "obstacles.speed: 50 m/s is over the limit"),
        ({"obstacles": {"speed": 0.1, "static": 1}}, "has no effect"),
        ({"obstacles": {"count": 65}}, "obstacles.count.*64"),
        ({"obstacles": {"count": [5, 2]}}, r"obstacles.count: should be \[least, most\]"),
        ({"obstacles": {"count": [1, 2, 3]}}, "one number or"),
        ({"obstacles": {"count": 1.5}}, "obstacles.count.*integer"),
        ({"obstacles": {"sped": 1}}, "did you mean 'speed'"),
        ({"obstacles": [{"radius": 1}]}, "obstacles: should be keys with values"),
        ({"start": {"x": 0, "y": 0}}, "unknown key 'start'"),
        ({"faults": {"tilt": [0, 0.001]}}, "did you mean 'tilt_angle'"),
        ({"faults": {"tilt_angle": 0.01}}, "with these faults"),
        ({"rooms": {"columns": 4}}, "rooms: 4 × 2 rooms"),
        ({"rooms": {"dor": 1}}, "did you mean 'door'"),
        ({"rooms": {"door": 0.9}}, "rooms.door: should be from 1.1 m"),
    ],
)
def test_an_impossible_request_is_refused_with_its_cause(keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        load_scenario({"suite": "standard", **keys})
