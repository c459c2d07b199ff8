import json

import pytest

from scate_env import ScenarioError, load_scenario
from scate_env.evaluation.suite import read_suite
from scate_env.loading.sources import with_key, with_lab

TRIP = {"start": {"x": -1, "y": 0}, "goal": {"x": 1, "y": 0}}
LAB = {"vehicle": "atmos", "arena": {"width": 5, "depth": 4.5}, "noise": {"range": 0.03, "position": 0.001}}


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, fields):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(json.dumps(fields))
        return name

    return write


def test_a_suite_without_changes_is_the_one_it_names():
    assert load_scenario({"suite": "hard"}, 3) == load_scenario("hard", 3)
    assert load_scenario({"name": "standard", "obstacles": {}}, 3) == load_scenario("standard", 3)


def test_the_seed_picks_from_a_list_or_a_folder_and_goes_to_a_function(write):
    write("set/a.json", TRIP), write("set/b.json", {"suite": "easy"})
    assert [load_scenario("set", seed).name for seed in range(3)] == ["a", "b", "a"]
    assert load_scenario(["set", "hard"], 5) == load_scenario("hard", 5)
    assert load_scenario(lambda seed: TRIP | {"duration": seed}, 7).duration == 7
    assert load_scenario(lambda seed: "standard", 7) == load_scenario("standard", 7)


def test_paths_are_relative_to_the_file_that_gives_them(write):
    write("lab/lab.json", LAB), write("lab/base.json", {"suite": "easy", "lab": "lab.json"})
    top = write("other/top.json", {"suite": "../lab/base.json", "noise": {"range": 0.01}})
    scenario = load_scenario(top)
    assert (scenario.name, scenario.vehicle.name, scenario.arena.width) == ("top", "atmos", 5)
    assert (scenario.noise.range, scenario.noise.position) == (0.01, 0.001)


@pytest.mark.parametrize(
    "source", ["rooms", "paper", TRIP, [TRIP], lambda seed: TRIP, load_scenario(TRIP | {"duration": 20})]
)
def test_a_lab_and_a_key_apply_to_every_kind_of_source(source):
    changed = with_key(with_key(with_lab(source, LAB), "vehicle.mass", 20), "duration", 70)
    scenario = load_scenario(with_key(changed, "noise.range", 0.02), 1)
    assert (scenario.vehicle.name, scenario.vehicle.mass, scenario.arena.width) == ("atmos", 20, 5)
    assert (scenario.noise.range, scenario.noise.position, scenario.duration) == (0.02, 0.001, 70)


def test_own_keys_win_over_a_lab_that_is_given_later():
    with pytest.warns(UserWarning, match="own `vehicle` is flown"):
        scenario = load_scenario(
            with_lab({"suite": "easy", "vehicle": "freeflyer", "noise": {"range": 0}}, LAB)
        )
    assert (scenario.vehicle.name, scenario.noise.range, scenario.arena.width) == ("freeflyer", 0, 5)


def test_a_key_reaches_into_a_list():
    assert load_scenario(with_key("paper-moving", "obstacles.0.radius", 0.11)).obstacles[0].radius == 0.11
    with pytest.raises(ScenarioError, match=r"obstacles: is a list of 1 here.*'count'"):
        load_scenario(with_key("paper-moving", "obstacles.count", 3))


def test_a_folder_hides_only_a_later_suites_name_and_results_hide_none(write):
    write("rooms/a.json", TRIP), write("standard/a.json", TRIP), write("easy/comparison.json", {})
    assert [load_scenario(name).name for name in ("rooms", "standard", "easy")] == ["a", "standard", "easy"]


def test_bad_sources_are_refused_with_their_place(write):
    for source, cause in [
        (write("loop.json", {"suite": ["loop.json", "loop.json"]}), "include itself"),
        ([], "has no scenarios"),
        (["easy", {"goal": 1}], "entry 1 of the list"),
        (lambda seed: None, r"<lambda>\(0\): a scenario is"),
        ({"suite": "standrad"}, "did you mean 'standard'"),
        ({"suite": "easy", "lab": "nowhere"}, "lab: unknown lab"),
        (["easy"] * 100_001, "limit of 100,000"),
    ]:
        with pytest.raises(ScenarioError, match=cause):
            load_scenario(source)


def test_a_comparison_tells_suites_apart_whose_first_episodes_agree():
    rare, never = ({"suite": "easy", "faults": {"mass_error": 0.1, "chance": chance}} for chance in (1e-6, 0))
    assert load_scenario(rare) == load_scenario(never)
    assert read_suite(rare).digest() != read_suite(never).digest()
    assert read_suite(with_key("easy", "noise.range", 0.02)).name == "easy (noise.range=0.02)"
