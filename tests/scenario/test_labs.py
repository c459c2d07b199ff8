import warnings

import pytest
import yaml

from scate_env import ScenarioError, load_scenario
from scate_env.scenario.labs import lab_names, load_lab
from scate_env.scenario.vehicles import load_vehicle

TASK = {"start": {"x": -1, "y": 0}, "goal": {"x": 1, "y": 0}}
LAB = {
    "format_version": 1,
    "vehicle": {"preset": "atmos", "valves": {"delay": 0.045}, "drag": {"linear": 0.1, "angular": 0.002}},
    "nominal": "freeflyer",
    "arena": {"width": 3.5, "depth": 2.5},
    "floor": {"slope": [1e-4, -2e-4], "centre": [1.75, 1.25]},
    "noise": {"position": 1e-4, "yaw": 1e-3},
}


def test_a_scenario_finds_its_lab_and_the_lab_its_vehicle_beside_their_own_files(tmp_path):
    (tmp_path / "labs").mkdir()
    (tmp_path / "labs/ours.yaml").write_text(yaml.safe_dump(LAB | {"vehicle": "flyer.yaml"}))
    (tmp_path / "labs/flyer.yaml").write_text(yaml.safe_dump(LAB["vehicle"]))
    (tmp_path / "task.yaml").write_text(yaml.safe_dump(TASK | {"lab": "labs/ours.yaml"}))
    scenario = load_scenario(tmp_path / "task.yaml")
    assert (scenario.vehicle.mass, scenario.vehicle.valves.delay) == (17.8, 0.045)
    assert (scenario.arena.width, scenario.floor.slope, scenario.noise.yaw) == (3.5, (1e-4, -2e-4), 1e-3)
    assert load_scenario(scenario.model_dump(mode="json")) == scenario


def test_a_scenarios_own_keys_win_at_every_depth():
    own = {
        "vehicle": {"mass": 20, "radius": 0.3, "valves": {"pwm_hz": 20}, "drag": {"linear": 0}},
        "noise": {"yaw": 0.01},
        "arena": {"depth": 3},
    }
    scenario = load_scenario(TASK | own | {"lab": LAB})
    vehicle = scenario.vehicle
    assert (vehicle.mass, vehicle.radius, vehicle.inertia) == (20, 0.3, 0.315)
    assert (vehicle.valves.pwm_hz, vehicle.valves.delay) == (20, 0.045)
    assert (vehicle.drag.linear, vehicle.drag.angular) == (0, 0.002)
    assert (scenario.noise.position, scenario.noise.yaw) == (1e-4, 0.01)
    assert (scenario.arena.width, scenario.arena.depth) == (3.5, 3)


@pytest.mark.parametrize("vehicle", ["freeflyer", {"preset": "freeflyer"}, load_vehicle("freeflyer")])
def test_a_whole_vehicle_takes_nothing_from_the_labs(vehicle):
    assert load_scenario(TASK | {"lab": LAB, "vehicle": vehicle}).vehicle == load_vehicle("freeflyer")


def test_every_built_in_lab_loads():
    assert [load_lab(name.upper()).name for name in lab_names()] == list(lab_names())


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"lab": "nowhere"}, "lab: unknown lab 'nowhere'"),
        ({"lab": "missing.yaml"}, "lab: missing.yaml: no such file"),
        ({"lab": LAB | {"nominal": "nothing"}}, "lab: nominal: .*unknown preset"),
        ({"lab": 3}, "a lab is a built-in name"),
        ({"lab": {"arena": {}}}, "lab: vehicle: is missing"),
        ({"lab": LAB | {"flor": {}}}, "did you mean 'floor'"),
        ({"lab": LAB | {"format_version": 2}}, "needs a newer scate-arena"),
        ({"lab": LAB, "noise": 3}, "noise: should be keys with values"),
        ({"lab": LAB, "vehicle": {"valves": {"delay": 2}}}, "vehicle.valves.delay"),
        (
            {"lab": LAB, "vehicle": {"valves": {"shortest_pulse": 0.05, "longest_pulse": 0.02}}},
            "less than the",
        ),
        ({"lab": LAB, "vehicle": {"drag": {"angular": 50}}}, "vehicle.drag.angular: .* stop"),
        ({"lab": LAB, "vehicle": {"reaction_wheel": {"torqe": 1}}}, "did you mean 'torque'"),
        ({"tolerance": {"speed": 0}}, "tolerance.speed"),
    ],
)
def test_bad_fields_are_named(fields, message):
    with pytest.raises(ScenarioError, match=message):
        load_scenario(TASK | fields)


def test_later_fields_are_dumped_only_where_they_are_used():
    dump = load_scenario(TASK).model_dump()
    assert not {"floor", "tolerance", "drag", "reaction_wheel"} & {*dump, *dump["vehicle"]}
    assert list(dump["vehicle"]["valves"]) == ["pwm_hz", "shortest_pulse"]


def test_a_pulse_that_exceeds_the_tolerance_warns_and_the_advice_ends_the_warning():
    coarse = TASK | {"vehicle": {"preset": "atmos", "valves": {"pwm_hz": 5, "shortest_pulse": 0.2}}}
    with pytest.warns(UserWarning, match=r"speed by 0.0169 m/s.*yaw rate by 0.114 rad/s") as caught:
        load_scenario(coarse)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        load_scenario(coarse | yaml.safe_load(str(caught[0].message).split("`")[1]))
        load_scenario(coarse | {"ideal": True})
