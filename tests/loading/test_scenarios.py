import json
import math
import re

import numpy as np
import pytest

from scate_env import ScenarioError, load_scenario
from scate_env.evaluation.suite import read_suite
from scate_env.loading.names import scenario_names, suite_names

BASE = {"start": {"x": -1.3, "y": -1.3}, "goal": {"x": 1.3, "y": 1.3}}
DISC = {"radius": 0.1, "position": [0, 0]}
LONG = {"preset": "atmos", "spheres": [[-0.5, 0, 0.1], [0.5, 0, 0.1]]}


def one(**obstacle):
    return {"obstacles": [obstacle]}


def test_defaults():
    scenario = load_scenario({**BASE, "duration": 20, "obstacles": None})
    assert (scenario.vehicle.name, scenario.time_limit, scenario.obstacles) == ("astros", 35, ())


@pytest.mark.parametrize("name", [*scenario_names(), *suite_names()])
def test_a_dump_loads_as_the_same_scenario(name):
    for seed in range(1_000_000, 1_000_020):
        scenario = load_scenario(name, seed)
        assert load_scenario(json.loads(scenario.model_dump_json())) == scenario


def test_the_paper_suite_cycles():
    names = [load_scenario("paper", seed).name.removeprefix("paper-") for seed in range(5)]
    assert names == ["static", "moving", "ur10e", "two-robots", "static"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("standrad", "did you mean 'standard'.*paper-static"),
        ("absent.yaml", "absent.yaml: no such file"),
        (None, "a name, a path or a dict"),
        ({"goal": BASE["goal"]}, "start: is missing"),
    ],
)
def test_bad_sources(source, message):
    with pytest.raises(ScenarioError, match=message):
        load_scenario(source)


def test_a_dict_may_hold_numpy_values_and_is_left_alone():
    path = np.array([[0, 1, 0], [5, 1, 1]], np.float32)
    source = {**BASE, "duration": np.int64(30), **one(radius=np.float64(0.1), waypoints=path)}
    assert load_scenario(source).obstacles[0].waypoints == ((0, 1, 0), (5, 1, 1))
    assert list(source) == ["start", "goal", "duration", "obstacles"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"duraton": 3}, "unknown key 'duraton'; did you mean 'duration'"),
        ({"start": {"X": 0, "y": 0}}, "start: unknown key 'X'; did you mean 'x'"),
        (
            {"faults": {"thrusters": [{"idx": 0}]}},
            "faults.thrusters[0]: unknown key 'idx'; did you mean 'index'",
        ),
        (
            one(radius=1, log={"file": "a", "unit": "m"}),
            "obstacles[0].log: unknown key 'unit'; did you mean 'units'",
        ),
        ({"format_version": 2, "wind": 1}, "format_version: is 2"),
        ({"duration": True}, "duration: expected a number or a name, got the boolean true"),
        (one(radius=0.1, position=[0, np.True_]), "obstacles[0].position[1]: expected a number"),
        ({"duration": "1,5"}, "point, not a comma"),
        ({"duration": 0}, "duration: should be greater than 0"),
        ({"duration": 3601}, "less than or equal to 3600"),
        ({"time_limit": 59}, "time_limit: 59 s is less than the duration"),
        ({"arena": {"width": math.inf}}, "arena.width: should be a finite number"),
        ({"noise": {"range": -1}}, "noise.range"),
        ({"goal": {"x": 1.6, "y": 0}}, "goal: at (1.6, 0) the vehicle reaches 0.1 m outside the arena"),
        ({"vehicle": LONG, "start": {"x": 0, "y": 1.5, "yaw": 1.57}}, "start: at (0, 1.5)"),
        (one(radius=0.2, position=[-1.3, -0.61]), "starts in collision with obstacles[0]"),
        (one(box=[0.1, 3], position=[-0.76, 0]), "starts in collision"),
        (one(box=[3.9, 3.9], position=[0, 0]), "starts in collision"),
        (one(radius=0.1, waypoints=[[-1, -1.3, -3], [1, -1.3, 0]]), "starts in collision"),
        (one(radius=-0.1, position=[0, 0]), "obstacles[0].radius: should be greater than 0, got -0.1"),
        (one(radius=math.nan, position=[0, 0]), "obstacles[0].radius: should be a finite"),
        (one(box=[1, 0], position=[0, 0]), "obstacles[0].box[1]"),
        (one(position=[0, 0]), "one of radius, box, mesh and outline, got none"),
        (one(**DISC, box=[1, 1]), "got radius and box"),
        (one(**DISC, waypoints=[[0, 0, 0]]), "got position and waypoints"),
        (one(**DISC, units="mm"), "units: applies only to a mesh"),
        (one(radius=0.1, waypoints=[]), "waypoints: has too few"),
        (one(radius=0.1, waypoints=[[2, 0, 0], [1, 0, 0]]), "waypoints[1]: time runs backwards"),
        (one(outline=[[0, 0], [1, 1], [1, 0], [0, 1]], position=[0, 0]), "crosses itself"),
        (one(outline=[[[0, 0], [1, 0], [0, 1]], [[0.1, 0.1], [2, 1], [1, 2]]], position=[0, 0]), "overlap"),
        (one(**DISC, outline=[[0, 0], [1, 0], [0, 1]]), "the outline reaches 1 m"),
        ({"obstacles": [DISC] * 257}, "limit of 256"),
        ({"obstacles": DISC}, "obstacles: should be a list"),
        ({"obstacles": [3]}, "obstacles[0]: should be keys with values"),
        ({"obstacles": [{**DISC, "carrier": "ur10e"}] * 2}, "obstacles[1].carrier: there is one UR10e"),
        (one(radius=0.1, carrier="ur10e", position=[0, 1.8]), "out of the UR10e's reach"),
        ({"faults": {"thrusters": [{"index": 8, "mode": "dead"}]}}, "there is no thruster 8"),
        ({"faults": {"thrusters": [{"index": 1, "mode": "dead"}] * 2}}, "already has a fault"),
        ({"faults": {"dropouts": [[5, 4]]}}, "dropouts[0]: time runs backwards"),
        ({"faults": {"mass_error": -1}}, "faults.mass_error"),
        ({"faults": {"command_delay": 2}}, "faults.command_delay"),
    ],
)
def test_refusals_name_field_and_cause(change, message):
    with pytest.raises(ScenarioError, match=re.escape(message)):
        load_scenario({**BASE, **change})


@pytest.mark.parametrize(
    "change",
    [
        {"format_version": 1},
        {"ideal": True, "faults": {"mass_error": 0.1}},
        {"noise": {"position": 0, "range": 0}},
        {"vehicle": LONG, "start": {"x": 0, "y": 1.5}},
        one(radius=0.2, position=[-1.3, -0.59]),
        one(radius=0.2, position=[1.3, 1.3]),
        one(box=[0.1, 3], position=[-0.74, 0]),
        one(box=[0.1, 0.3], yaw=0.7, position=[0, 0]),
        one(
            outline=[[[-2, -2], [2, -2], [0, 3]], [[-0.6, -0.6], [0.6, -0.6], [0.6, 0.6], [-0.6, 0.6]]],
            position=[-1.3, -1.3],
        ),
    ],
)
def test_near_misses_load_and_survive_a_dump(change):
    scenario = load_scenario({**BASE, **change})
    assert load_scenario(scenario.model_dump(mode="json")) == scenario


def test_a_box_turns_anticlockwise():
    box = load_scenario({**BASE, **one(box=[0.8, 0.6], yaw=math.atan2(4, 3), position=[0, 0])}).obstacles[0]
    assert box.radius == pytest.approx(0.5)
    np.testing.assert_allclose(box.outline[0][2], (0, 0.5), atol=1e-12)


def test_any_corruption_loads_or_raises_scenario_error():
    shapes = [DISC, {"outline": [[0, 0], [0.2, 0], [0, 0.2]], "position": [1, 0], "carrier": "ur10e"}]
    faults = {"thrusters": [{"index": 0, "mode": "weak"}], "dropouts": [[1, 2]]}
    text = load_scenario({**BASE, "obstacles": shapes, "faults": faults}).model_dump_json()
    junk = [
        None,
        True,
        -1,
        0,
        1e308,
        1e-320,
        10**400,
        math.nan,
        "",
        "x",
        "\0",
        [],
        [[]],
        {},
        {"a": 1},
        [0, 0],
    ]
    rng, refused = np.random.default_rng(0), 0
    for _ in range(1500):
        node = data = json.loads(text)
        while True:
            key = list(node if isinstance(node, dict) else range(len(node)))[rng.integers(len(node))]
            if not (isinstance(node[key], dict | list) and node[key]) or rng.random() < 0.25:
                break
            node = node[key]
        node[key] = junk[rng.integers(len(junk))]
        try:
            load_scenario(data)
        except ScenarioError:
            refused += 1
    assert 750 < refused < 1500


@pytest.mark.parametrize("name", ["Standard", "PAPER"])
def test_a_suite_in_any_case_still_varies_with_the_seed(name):
    assert load_scenario(name, 1) == load_scenario(name.lower(), 1) != load_scenario(name, 2)
    assert read_suite(name).member(1) == read_suite(name.lower()).member(1)
    assert read_suite(["Standard"]).sources == ("standard",)
