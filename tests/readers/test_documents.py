import json
import os
import re
import tracemalloc

import pytest

from scate_env import ScenarioError, load_scenario
from scate_env.base.limits import MAX_DOCUMENT_BYTES

FIELDS = {"name": "café", "start": {"x": -1, "y": 0}, "goal": {"x": 1, "y": 0.001}, "duration": 10}
POSES = "start: {x: -1, y: 0}\ngoal: {x: 1, y: 1e-3}\n"
TEXTS = {
    "s.yaml": f"name: café\n{POSES}duration: 010\n",
    "s.YML": f"---\nname: 'café'\n{POSES}duration:\xa0'10'\nideal: no\n---\n",
    "s.json": json.dumps(FIELDS, indent="\t", ensure_ascii=False),
    "s.toml": 'name = "café"\nduration = 10\nstart = {x = -1, y = 0}\n[goal]\nx = 1\ny = 1e-3\n',
}
BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(12))


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_formats_and_encodings_agree(tmp_path, name, encoding):
    (tmp_path / name).write_text(TEXTS[name], encoding=encoding, newline="\r\n")
    assert load_scenario(str(tmp_path / name)) == load_scenario(FIELDS)


def test_another_code_page_is_refused_only_where_it_matters(tmp_path):
    path = tmp_path / "s.yaml"
    path.write_text(f"# Стенд\n{POSES}", encoding="cp1251")
    assert load_scenario(path).name == "s"
    for name, encoding in (("Стенд", "cp1251"), ("佰讳购触", "gbk"), ("片怠表", "cp932")):
        path.write_text(f"name: {name}\n{POSES}", encoding=encoding)
        with pytest.raises(ScenarioError, match=r"name: .*save the file as UTF-8"):
            load_scenario(path)


def test_a_stray_byte_does_not_spoil_the_rest_of_a_utf8_file(tmp_path):
    (tmp_path / "s.yaml").write_bytes(b"# 5\xb0\n" + f"name: café\n{POSES}".encode())
    assert load_scenario(tmp_path / "s.yaml").name == "café"


@pytest.mark.parametrize("name", ["", "''", "' '", "null"])
def test_an_empty_name_is_the_default_one(tmp_path, name):
    (tmp_path / "puck.yaml").write_text(f"name: {name}\npreset: atmos")
    (tmp_path / "s.yaml").write_text(f"name: {name}\nvehicle: puck.yaml\n{POSES}")
    scenario = load_scenario(tmp_path / "s.yaml")
    assert (scenario.name, scenario.vehicle.name) == ("s", "puck")
    assert load_scenario({**FIELDS, "name": ""}).name == "scenario"


def test_built_in_words_are_read_in_any_case():
    def fields(case):
        return {
            **FIELDS,
            "vehicle": {"preset": case("atmos"), "mesh_up": case("y")},
            "obstacles": [{"radius": 0.1, "position": [0, 1], "carrier": case("robot")}],
            "faults": {"thrusters": [{"index": 0, "mode": case("dead")}]},
        }

    assert load_scenario(fields(str.upper)) == load_scenario(fields(str.lower))
    assert load_scenario({**FIELDS, "vehicle": "ASTROS"}) == load_scenario(FIELDS)
    assert load_scenario("Paper-UR10e") == load_scenario("paper-ur10e")


def test_anchors_and_merges(tmp_path):
    path = tmp_path / "s.yaml"
    path.write_text(POSES + "obstacles:\n- &a {radius: 0.1, position: [0, 1]}\n- {radius: 0.2, <<: *a}\n- *a")
    obstacles = load_scenario(path).obstacles
    assert [(each.radius, each.waypoints) for each in obstacles] == [
        (r, ((0, 0, 1),)) for r in (0.1, 0.2, 0.1)
    ]


REFUSED = [
    ("yaml", POSES + "start: {x: 0, y: 0}", "line 3: duplicate key 'start'"),
    ("json", '{"start": {"x": 1, "x": 2}}', "duplicate key 'x'"),
    ("toml", "duration = 1\nduration = 2", "duplicate key"),
    ("yaml", POSES + "duration: 1:30", "duration: should be a valid number, got '1:30'"),
    ("yaml", POSES + "duration: .inf", "finite"),
    ("yaml", POSES + "duration: yes", "duration: should be a valid number"),
    ("yaml", POSES + "arena: {width: 4,5}", "point, not a comma"),
    ("yaml", POSES + "---\nduration: 3", "second document"),
    ("yaml", "start:\n\tx: 1", "not tabs"),
    ("yaml", "start: !!python/name:os.getcwd", "is not allowed"),
    ("yaml", "start: &a [*a]", "no complete anchor"),
    ("yaml", "- 1", "expected keys with values"),
    ("yaml", " \n", "empty"),
    ("json", '{\n"start": }', "line 2: not valid JSON"),
    ("json", '{"duration": ' + "9" * 5000 + "}", "is missing"),
    ("txt", POSES, "must end in one of .yaml"),
    ("yaml", BOMB, "with aliases written out"),
    ("yaml", "a: " + "[" * 17 + "]" * 17, "nested more than 16 deep"),
    ("yaml", "a: " + "[" * 100_000, "nest"),
    ("json", "[" * 100_000, "nested more than 16 deep"),
    ("toml", "a = " + "[" * 100_000, "nested more than 16 deep"),
    ("toml", "a" + ".a" * 100_000 + " = 1", "nested more than 16 deep"),
]


@pytest.mark.parametrize(("suffix", "text", "message"), REFUSED, ids=[f"{s}-{m}" for s, _, m in REFUSED])
def test_refusals_name_the_file_and_need_little_memory(tmp_path, suffix, text, message):
    path = tmp_path / f"s.{suffix}"
    path.write_text(text)
    tracemalloc.start()
    try:
        with pytest.raises(ScenarioError, match=f"^{re.escape(str(path))}: .*{re.escape(message)}"):
            load_scenario(path)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_files_that_are_too_large_or_never_end_are_not_read(tmp_path):
    with (tmp_path / "large.yaml").open("wb") as file:
        file.truncate(MAX_DOCUMENT_BYTES + 1)
    with pytest.raises(ScenarioError, match="over the limit of 16 MB"):
        load_scenario(tmp_path / "large.yaml")
    os.mkfifo(tmp_path / "pipe.yaml")
    with pytest.raises(ScenarioError, match="not a regular file"):
        load_scenario(tmp_path / "pipe.yaml")


def test_a_dict_that_holds_itself():
    source = dict(FIELDS)
    source["arena"] = source
    with pytest.raises(ScenarioError, match="nested more than"):
        load_scenario(source)
