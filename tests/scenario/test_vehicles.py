import json
import re

import numpy as np
import pytest
import trimesh
from scipy.spatial import ConvexHull

from scate_env import ScenarioError, load_scenario
from scate_env.scenario.meshes import read_mesh
from scate_env.scenario.schema import Thruster
from scate_env.scenario.vehicles import load_vehicle, uncontrolled_directions, vehicle_names

BASE = {"start": {"x": -1, "y": 0}, "goal": {"x": 1, "y": 0}}
THRUSTERS = load_vehicle("atmos").model_dump(mode="json")["thrusters"]


@pytest.mark.parametrize("name", vehicle_names())
def test_presets_control_every_axis(name):
    assert uncontrolled_directions(load_vehicle(name).thrusters) == []


@pytest.mark.parametrize(("name", "thrust", "lever"), [("atmos", 1.5, 0.12), ("freeflyer", 0.2, 0.11461)])
def test_presets_have_a_pair_of_thrusters_for_each_direction(name, thrust, lever):
    found = {
        (
            *each.direction,
            each.thrust,
            each.position[0] * each.direction[1] - each.position[1] * each.direction[0],
        )
        for each in load_vehicle(name).thrusters
    }
    directions = [(1, 0), (-1, 0), (0, 1), (0, -1)]
    assert found == {(*direction, thrust, side * lever) for direction in directions for side in (1, -1)}


@pytest.mark.parametrize(("hz", "pulse"), [(16.667, 0.06), (16.7, 0.06), (33.3, 0.03), (14.29, 0.07)])
def test_a_rounded_frequency_allows_a_pulse_of_the_whole_period(hz, pulse):
    valves = load_vehicle({"preset": "atmos", "valves": {"pwm_hz": hz, "shortest_pulse": pulse}}).valves
    assert valves.shortest_pulse == pulse
    with pytest.raises(ScenarioError, match=f"longer than the PWM period of {pulse} s"):
        load_vehicle({"preset": "atmos", "valves": {"pwm_hz": hz, "shortest_pulse": pulse + 0.001}})


def test_a_preset_with_overrides():
    vehicle = load_vehicle(
        {"preset": "astros", "mass": 300, "radius": 0.4, "tank": None, "valves": {"pwm_hz": 20}}
    )
    assert (vehicle.mass, vehicle.inertia, vehicle.spheres, vehicle.tank) == (300, 28.5, ((0, 0, 0.4),), None)
    assert (vehicle.valves.pwm_hz, load_vehicle("astros").mass) == (20, 410)


def test_a_vehicle_file_finds_its_mesh_and_a_dump_needs_neither(tmp_path):
    (tmp_path / "lab").mkdir()
    mesh, file = tmp_path / "lab" / "body.stl", tmp_path / "lab" / "puck.json"
    trimesh.creation.box((300, 200, 100)).export(mesh)
    fields = {"mass": 5, "inertia": 0.1, "radius": 0.2, "thrusters": THRUSTERS, "mesh": "body.stl"}
    (tmp_path / "s.json").write_text(json.dumps({**BASE, "vehicle": "lab\\puck.json"}))
    file.write_text(json.dumps(fields))
    with pytest.raises(
        ScenarioError, match=r"s\.json: vehicle: .*puck\.json: mesh: .*millimetres.*mesh_units: mm"
    ):
        load_scenario(tmp_path / "s.json")
    file.write_text(json.dumps({**fields, "mesh_units": "mm"}))
    scenario = load_scenario(tmp_path / "s.json")
    assert scenario.vehicle.name == "puck"
    np.testing.assert_allclose(read_mesh(scenario.vehicle.model).extents, (0.3, 0.2, 0.1))
    mesh.unlink()
    file.unlink()
    assert load_scenario(scenario.model_dump(mode="json")) == scenario


CENTRED = [{**each, "position": [0, 0]} for each in THRUSTERS]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"preset": "atoms"}, "vehicle.preset: unknown preset 'atoms'; did you mean 'atmos'"),
        ({"mas": 1}, "vehicle: unknown key 'mas'; did you mean 'mass'"),
        ({"mass": 0}, "vehicle.mass: should be greater than 0"),
        ({"radius": -1}, "vehicle.radius: should be greater than 0"),
        ({"radius": 1, "spheres": [[0, 0, 1]]}, "not both"),
        ({"spheres": [[0, 0, 0.1]] * 17}, "the limit is 16"),
        ({"valves": {"pwm_hz": 30}}, "whole number of 10 ms ticks"),
        ({"valves": {"pwm_hz": 1000}}, "whole number of 10 ms ticks"),
        ({"valves": {"shortest_pulse": 0.2}}, "longer than the PWM period"),
        ({"mesh": "absent.stl"}, "absent.stl: no such file"),
        ({"thrusters": THRUSTERS * 4}, "the limit is 24"),
        ({"thrusters": THRUSTERS[:4]}, "cannot control y:"),
        ({"thrusters": THRUSTERS[2:]}, "cannot control x: no mix of them acts in +x alone"),
        ({"thrusters": CENTRED}, "cannot control yaw:"),
        (
            {"thrusters": [*THRUSTERS, {**THRUSTERS[0], "direction": [0, 0]}]},
            "thrusters[8].direction: is zero",
        ),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ScenarioError, match=re.escape(message)):
        load_scenario({**BASE, "vehicle": {"preset": "atmos", **change}})


def test_a_layout_is_controllable_exactly_when_its_wrenches_surround_zero():
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(40):
        places, directions = rng.normal(size=(2, 6, 2))
        torques = places[:, 0] * directions[:, 1] - places[:, 1] * directions[:, 0]
        surrounded = (ConvexHull(np.column_stack([directions, torques])).equations[:, -1] < 0).all()
        layout = tuple(
            Thruster(position=p, direction=d, thrust=1) for p, d in zip(places, directions, strict=True)
        )
        assert (uncontrolled_directions(layout) == []) == surrounded
        verdicts.add(surrounded)
    assert verdicts == {True, False}
