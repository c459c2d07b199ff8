"""Small files in the shapes that each tool writes. They hold the path P, and Q for a second body."""

import re
from pathlib import Path

import pytest

from scate_env import ScenarioError, load_scenario
from scate_env.readers.log_options import LogOptions
from scate_env.readers.logs import read_log

LOGS = Path(__file__).parent.parent / "fixtures" / "logs"
P = ((0, 1, -1), (10, 0.5, 0), (20, -1, 1))
Q = ((0, -1.5, 0.25), (10, -1.25, 0.5), (20, 0, 0.75))
LAB = {"t": "Loop_Time", "x": "Est_X", "y": "Est_Y"}
PEDESTRIANS = {"frame": 1, "x": 3, "y": 4}

pytestmark = pytest.mark.filterwarnings("error")


def read(path, **options):
    obstacle = {"radius": 0.1, "log": {"file": str(LOGS / path), **options}}
    fields = {"vehicle": "freeflyer", "start": {"x": -1.7, "y": -1.7}, "goal": {"x": 1.7, "y": 1.7}}
    return load_scenario({**fields, "obstacles": [obstacle]}).obstacles[0].waypoints


@pytest.fixture
def edited(tmp_path):
    def edited(name, pattern, replacement):
        text, count = re.subn(pattern, replacement, (LOGS / name).read_text())
        assert count
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return edited


READ = [
    ("motive_y_up.csv", {}, P),
    ("motive_y_up.csv", {"columns": {"x": 7, "y": 8}, "units": "mm", "rate": 120, "up": "y"}, P),
    ("motive_bodies.csv", {"body": "cart"}, P),
    ("motive_bodies.csv", {"body": "cart 2"}, Q),
    ("motive_bodies.csv", {"columns": {"x": 19}}, Q),
    ("motive_bodies.csv", {"body": "cart:Marker1"}, tuple((t, x + 0.25, y) for t, x, y in P)),
    ("vicon_nexus.csv", {"body": "Tip"}, P),
    ("vicon_nexus.csv", {"body": "Lab:Tail"}, Q),
    ("vicon_nexus.csv", {"columns": {"x": 6, "y": 7}, "rate": 100}, Q),
    ("vicon_tracker.csv", {"body": "cart"}, P),
    ("vicon_tracker.csv", {"body": "wand"}, Q),
    ("qualisys_markers.tsv", {"body": "Tip 1"}, P),
    ("qualisys_markers.tsv", {"columns": {"x": 3, "y": 4}, "units": "mm"}, P),
    ("qualisys_markers.tsv", {"columns": {"x": "Tip 1 X", "y": "Tip 1 Y"}}, P),
    ("qualisys_zero_gap.tsv", {"columns": {"x": 3, "y": 4}, "units": "mm"}, (P[0], (0.02, 0.999, -0.999))),
    ("qualisys_3d_bare.tsv", {"body": "Tail"}, Q),
    ("qualisys_6d.tsv", {"body": "cart"}, P),
    ("qualisys_6d.tsv", {"body": "wand"}, Q),
    ("rostopic.csv", {}, P[:2]),
    ("rostopic.csv", {"columns": {"t": "%time", "x": 4, "y": 5}, "time_units": "ns"}, P[:2]),
    ("rostopic_transform.csv", {"id": "wand"}, Q),
    ("ros2_pose.csv", {}, P),
    ("ros2_odometry.csv", {}, P),
    ("plotjuggler.csv", {"body": "/cart/pose"}, P),
    ("plotjuggler.csv", {"body": "wand"}, Q),
    ("px4_local_position.csv", {}, P),
    ("px4_local_position.csv", {"columns": {"x": "y", "y": "x"}, "time_units": "us"}, P),
    ("px4_odometry.csv", {}, P),
    ("px4_ned.csv", {"time_units": "us", "up": "-z"}, ((0, 0.5, 0), (10, 1, 0), (20, 1, 1))),
    ("tum_repeated_stamp.txt", {}, P),
    ("tum_bare.txt", {}, P),
    ("euroc.csv", {}, P),
    ("pedestrians.txt", {"columns": {**PEDESTRIANS, "id": 2}, "rate": 25, "id": 1}, P[:2]),
    ("lab_titles.csv", {"columns": LAB, "origin": [-2, -2]}, ((0, 1, -1.8), (10, 0.5, -0.8))),
    (
        "lab_titles.csv",
        {"columns": {"t": 2}, "body": "Est", "origin": [-2, 0]},
        ((0, 1, 0.2), (10, 0.5, 1.2)),
    ),
]


@pytest.mark.parametrize(("name", "options", "path"), READ)
def test_exports_give_their_path(name, options, path):
    assert read(name, **options) == path


@pytest.mark.parametrize(
    ("name", "options", "parts"),
    [
        ("motive_y_up.csv", {"columns": {"x": 7, "y": 8}, "units": "mm", "rate": 120}, ["`up: y`"]),
        ("motive_y_up.csv", {"columns": {"x": 3, "y": 4}, "up": "z"}, ["'cart Rotation X'"]),
        ("motive_y_up.csv", {"units": "m"}, ["the header says millimeters"]),
        ("motive_bodies.csv", {}, ["'cart', ", "'cart 2'", "`body: 'cart'`"]),
        ("vicon_nexus.csv", {}, ["bodies: 'Lab:Tip', 'Lab:Tail';"]),
        ("vicon_tracker.csv", {"body": "crat"}, ["no body 'crat'", "'cart:cart', 'wand:wand'"]),
        ("qualisys_markers.tsv", {}, ["'Tip 1', 'Tip 2'", "`body"]),
        (
            "qualisys_markers.tsv",
            {"columns": {"x": 5, "y": 8}},
            ["'Tip 1 Z' and 'Tip 2 Z'", "'Tip 1', 'Tip 2'"],
        ),
        ("qualisys_markers.tsv", {"body": "Tip 2", "columns": {"x": 3, "y": 4}}, ["not of the `body`"]),
        ("qualisys_zero_gap.tsv", {}, ["`units`"]),
        ("rostopic_transform.csv", {}, ["'cart', 'wand'", "`id`"]),
        ("rostopic_transform.csv", {"id": "dog"}, ["'dog'", "'cart', 'wand'"]),
        ("plotjuggler.csv", {}, ["'/cart/pose/pose/position', '/wand/pose/pose/position'"]),
        ("px4_ned.csv", {"time_units": "us"}, ["`up: -z`"]),
        ("px4_ned.csv", {}, ["`time_units`", "`up: -z`"]),
        ("px4_local_position.csv", {"columns": {"x": "x", "y": "y"}}, ["`up: -z`"]),
        ("pedestrians.txt", {}, ["no header", "`columns: {t: ..., x: ..., y: ...}`"]),
        ("pedestrians.txt", {"columns": PEDESTRIANS}, ["`rate`", "`id: 1, columns: {id: 2}`"]),
        ("pedestrians.txt", {"columns": PEDESTRIANS, "rate": 25, "id": 1}, ["`columns: {id: ...}`"]),
        ("lab_titles.csv", {}, ["'Step', 'Loop_Time', 'Cam_X_mm', 'Cam_Z_mm', 'Est_X', 'Est_Y'"]),
        ("lab_titles.csv", {"columns": LAB}, ["outside the walls", "`origin: [-2, -2]`"]),
        ("lab_titles.csv", {"columns": LAB, "origin": [2, 2]}, ["outside the walls"]),
    ],
)
def test_one_message_names_all_that_is_missing(name, options, parts):
    with pytest.raises(ScenarioError) as error:
        read(name, **options)
    assert [part for part in parts if part not in str(error.value)] == []


def test_a_motive_export_with_z_up_is_told_by_its_still_z(edited):
    path = edited("motive_y_up.csv", r"(?m),(300.0|300.2|299.9),(.*)$", r",\2,\1")
    assert read(path) == read(path, columns={"x": 7, "y": 8}) == tuple((t, x, -y) for t, x, y in P)


def test_a_long_vicon_section_of_devices_is_passed_over_and_lines_keep_their_numbers(edited):
    filler = "1,2,0.5,0.1,-9,200,300,0\n"
    assert read(edited("vicon_nexus.csv", filler, filler * 1000), body="Tip") == P
    with pytest.raises(ScenarioError, match="line 25: 'oops'"):
        read(edited("vicon_nexus.csv", "1001,0,500.000", "1001,0,oops"), body="Tip")


def test_a_qualisys_6d_export_without_column_titles(edited):
    assert read(edited("qualisys_6d.tsv", r"Frame\tTime.*\n", ""), body="wand") == Q


def test_ros_stamps(edited):
    assert read(edited("ros2_pose.csv", "1700000010,250000000", "1700000010,5000000"))[1][0] == 9.755
    assert read(edited("rostopic.csv", r"(,\d),\d{19}", r"\1,0")) == P[:2]  # never set


def test_z_down_frames_in_ros(edited):
    assert read(edited("ros2_pose.csv", "map", "map_ned")) == tuple((t, y, x) for t, x, y in P)
    path = edited("plotjuggler.csv", "/wand/pose/pose/position", "/fmu/out/vehicle_local_position")
    assert read(path, body="fmu") == tuple((t, y, x) for t, x, y in Q)


@pytest.mark.parametrize("cell", ["inf", "#REF!", "(1.0)"])
def test_a_bad_first_row_without_a_header_is_not_taken_for_a_title(edited, cell):
    with pytest.raises(ScenarioError, match="line 1: "):
        read(edited("ros2_pose.csv", "map,1.0", f"map,{cell}"))


def test_a_px4_log_that_was_converted_to_seconds_keeps_its_axes(edited):
    path = edited("px4_local_position.csv", r"(?m)^(\d+)000000,", r"\1.0,")
    assert read(path) == P


def test_further_columns_come_with_the_rows_that_are_kept(tmp_path):
    path = tmp_path / "flight.csv"
    path.write_text('t,x,y,Yaw,Valves\n0,1.250,0,0.1,"[1, 0]"\n1,,,0.2,"[1, 1]"\n2,1.500,0,0.3,"[0, 1]"\n')
    log = read_log(path, LogOptions(), 4, further={"yaw": "yaw", "valves": "5"})
    assert log.positions.tolist() == [[1.25, 0], [1.5, 0]]
    assert log.further == {"yaw": ["0.1", "0.3"], "valves": ["[1, 0]", "[0, 1]"]}
    with pytest.raises(ScenarioError, match="has no column 'Heading' for yaw"):
        read_log(path, LogOptions(), 4, further={"yaw": "Heading"})
