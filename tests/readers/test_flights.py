import shutil
import sqlite3

import numpy as np
import pytest
import yaml
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

from scate_env import ScenarioError
from scate_env.readers.flight_values import FlightOptions
from scate_env.readers.flights import read_flight
from scate_env.readers.log_options import LogOptions

EPOCH = 1_700_000_000
TIMES = np.arange(60) * 0.05
POSES = np.c_[1 + 0.1 * TIMES, 2 - 0.2 * TIMES, 2.5 + 0.5 * TIMES]  # the yaw passes 180°
VALVES = np.random.default_rng(0).integers(0, 2, (60, 8))
MASKS = VALVES @ 2 ** np.arange(8)
COMMAND = "std_msgs/Header header\nbool[8] switches\n"
DTYPES = {"bool": bool, "byte": np.int8}


def build(store, name, values):
    """A message with the values that are given by field name, at any depth, and zeros elsewhere."""
    fields = {}
    for field, (kind, detail) in store.fielddefs[name][1]:
        value = values.get(field)
        if kind == Nodetype.NAME:
            fields[field] = build(store, detail, values | (value if isinstance(value, dict) else {}))
        elif kind == Nodetype.BASE:
            fields[field] = value if value is not None else "" if detail[0] == "string" else 0
        elif detail[0][0] == Nodetype.NAME:
            fields[field] = [build(store, detail[0][1], values | each) for each in value or []]
        else:
            element = detail[0][1][0]
            fields[field] = np.array(
                [0] * detail[1] if value is None else value, DTYPES.get(element, element)
            )
    return store.types[name](**fields)


def stamp(time):
    return dict(zip(("sec", "nanosec"), divmod(round(time * 1e6) * 1000, 10**9), strict=True))


def pose_topic(name="geometry_msgs/msg/PoseStamped", clock=EPOCH, y_up=False):
    rows = []
    for k, (time, (x, y, yaw)) in enumerate(zip(TIMES, POSES, strict=True)):
        turn = (
            Rotation.from_euler("y" if y_up else "z", yaw).as_quat() * (-1) ** k
        )  # every other sign flipped
        place = dict(zip("xyz", (x, 0.3, -y) if y_up else (x, y, 0.3), strict=True))
        turn = dict(zip("xyzw", turn, strict=True))
        pose = {"position": place, "translation": place, "orientation": turn, "rotation": turn}
        frames = [{"child_frame_id": "robot", **pose}, {"child_frame_id": "camera", "rotation": {"w": 1}}]
        values = {"transforms": frames} if "TF" in name else pose
        values = {"x": x, "y": y, "theta": yaw} if "2D" in name else values
        rows.append((time + 0.002, values | (stamp(clock + time) if clock else {})))
    return name, rows


def valve_topic(name="lab/msg/Command", values=VALVES, latency=0.0):
    rows = zip(TIMES, values, strict=True)
    return name, [(t + latency, {"switches": v, "data": v, **stamp(EPOCH + t)}) for t, v in rows]


def write_bag(path, topics, storage="sqlite3", compression=None):
    ros1 = path.suffix == ".bag"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.LATEST)
    store.register(get_types_from_msg(COMMAND, "lab/msg/Command"))
    if ros1:
        store.register(
            get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
        )
        writer = rosbag1.Writer(path)
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    encode = store.serialize_ros1 if ros1 else store.serialize_cdr
    with writer:
        for topic, (name, rows) in topics.items():
            connection = writer.add_connection(topic, name, typestore=store)
            for time, values in rows:
                data = encode(build(store, name, values), name)
                writer.write(connection, EPOCH * 10**9 + round(time * 1e9), data)
    return path


def assert_is_the_flight(flight, valves=VALVES, clock_error=1e-5):
    np.testing.assert_allclose(flight.times, TIMES, atol=1e-5)
    np.testing.assert_allclose(flight.poses, POSES, atol=1e-6)
    np.testing.assert_allclose(flight.valve_times, TIMES, atol=clock_error)
    np.testing.assert_allclose(flight.valves, valves, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "storage", "compression"),
    [
        ("bag", "sqlite3", None),
        ("bag", "sqlite3", "FILE"),
        ("bag", "sqlite3", "MESSAGE"),
        ("bag", "mcap", None),
        ("bag", "mcap", "STORAGE"),
        ("one.bag", None, None),
        ("one.bag", None, "BZ2"),
        ("one.bag", None, "LZ4"),
    ],
)
def test_every_kind_of_bag(tmp_path, name, storage, compression):
    path = write_bag(tmp_path / name, {"/pose": pose_topic(), "/valves": valve_topic()}, storage, compression)
    assert_is_the_flight(read_flight(path, 8))
    for file in path.iterdir() if path.is_dir() else ():
        assert_is_the_flight(read_flight(file, 8))


@pytest.mark.parametrize("bag", ["bag", "one.bag"])
@pytest.mark.parametrize(
    "name",
    [
        "geometry_msgs/msg/TransformStamped",
        "geometry_msgs/msg/PoseWithCovarianceStamped",
        "geometry_msgs/msg/Pose",
        "nav_msgs/msg/Odometry",
        "tf2_msgs/msg/TFMessage",
    ],
)
def test_every_kind_of_pose(tmp_path, bag, name):
    path = write_bag(tmp_path / bag, {"/pose": pose_topic(name), "/valves": valve_topic()})
    assert_is_the_flight(read_flight(path, 8), clock_error=0.003)


def test_a_planar_pose(tmp_path):
    topics = {"/pose": pose_topic("geometry_msgs/msg/Pose2D"), "/valves": valve_topic()}
    assert_is_the_flight(read_flight(write_bag(tmp_path / "one.bag", topics), 8), clock_error=0.003)


@pytest.mark.parametrize(
    ("name", "values", "scale", "expected"),
    [
        ("UInt8MultiArray", VALVES, None, VALVES),
        ("UInt8MultiArray", VALVES * 255, None, VALVES),
        ("Int32MultiArray", VALVES * 40, 100, VALVES * 0.4),
        ("Float32MultiArray", VALVES * 0.25, None, VALVES * 0.25),
        ("Float64MultiArray", np.c_[VALVES, np.full((60, 4), np.nan)], None, VALVES),
        ("UInt8", MASKS.tolist(), None, VALVES),
        ("Int8", MASKS.astype(np.int8).tolist(), None, VALVES),
    ],
)
def test_every_kind_of_valve_command(tmp_path, name, values, scale, expected):
    path = write_bag(
        tmp_path / "bag", {"/pose": pose_topic(), "/u": valve_topic(f"std_msgs/msg/{name}", values)}
    )
    assert_is_the_flight(read_flight(path, 8, FlightOptions(valve_scale=scale)), expected)


def test_the_parts_of_a_split_recording_are_one_flight(tmp_path):
    topics = {"/pose": pose_topic(), "/valves": valve_topic()}
    for part in (0, 1):
        half = {topic: (name, rows[30 * part :][:30]) for topic, (name, rows) in topics.items()}
        write_bag(tmp_path / f"run_{part}.bag", half)
    assert_is_the_flight(read_flight(tmp_path, 8))
    shutil.copy(tmp_path / "run_0.bag", tmp_path / "other.bag")
    with pytest.raises(ScenarioError, match="is not one bag"):
        read_flight(tmp_path, 8)


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_a_split_ros2_bag_with_and_without_its_metadata(tmp_path, storage):
    topics = {"/pose": pose_topic(), "/valves": valve_topic()}
    for part in (0, 1):
        half = {topic: (name, rows[30 * part :][:30]) for topic, (name, rows) in topics.items()}
        write_bag(tmp_path / f"run_{part}", half, storage)
    bag, second = tmp_path / "run_0", next((tmp_path / "run_1").glob("run_1.*"))
    shutil.copy(second, bag)
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())
    metadata["rosbag2_bagfile_information"]["relative_file_paths"].append(second.name)
    (bag / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    assert_is_the_flight(read_flight(bag, 8))
    (bag / "metadata.yaml").unlink()
    assert_is_the_flight(read_flight(bag, 8))


def test_several_candidates_are_listed(tmp_path):
    mode = valve_topic("std_msgs/msg/UInt8", [3] * 60)
    tf = pose_topic("tf2_msgs/msg/TFMessage")
    topics = {"/a": pose_topic(), "/tf": tf, "/u": valve_topic(), "/v": valve_topic(), "/mode": mode}
    path = write_bag(tmp_path / "bag", topics)
    with pytest.raises(ScenarioError, match="valves: '/u', '/v'; choose one with --valves"):
        read_flight(path, 8)
    with pytest.raises(ScenarioError, match="'/a', '/tf:robot'; choose one with --pose"):
        read_flight(path, 8, FlightOptions(valves="/u"))
    with pytest.raises(ScenarioError, match="no messages on '/b', for --pose; its topics are"):
        read_flight(path, 8, FlightOptions("/b", "/u"))
    with pytest.raises(ScenarioError, match="has 8 valves, and the vehicle has 6 thrusters"):
        read_flight(path, 6, FlightOptions("/a", "/u"))
    assert_is_the_flight(read_flight(path, 8, FlightOptions("/tf:robot", "v")))


def test_a_missing_definition_is_named_and_can_be_given(tmp_path):
    path = write_bag(tmp_path / "bag", {"/pose": pose_topic(), "/valves": valve_topic()})
    database = sqlite3.connect(next(path.glob("*.db3")))
    database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3")
    database.close()
    for options in (FlightOptions(), FlightOptions(valves="/valves")):
        with pytest.raises(ScenarioError, match="--msg:\n- 'lab/msg/Command' on '/valves'"):
            read_flight(path, 8, options)
    file = tmp_path / "Command.msg"
    file.write_text(COMMAND)
    for given in (file, tmp_path):
        assert_is_the_flight(read_flight(path, 8, FlightOptions(definitions=(given,))))
    file.write_text(COMMAND.replace("bool", "float64"))
    with pytest.raises(ScenarioError, match="the definition is wrong"):
        read_flight(path, 8, FlightOptions(definitions=(file,)))


def test_stamps_are_preferred_and_put_on_one_clock(tmp_path):
    late = valve_topic(latency=0.2)
    assert_is_the_flight(read_flight(write_bag(tmp_path / "a", {"/p": pose_topic(), "/v": late}), 8))
    path = write_bag(tmp_path / "unset", {"/p": pose_topic(clock=0), "/v": valve_topic()})
    assert_is_the_flight(read_flight(path, 8), clock_error=0.003)
    path = write_bag(tmp_path / "other", {"/p": pose_topic(clock=500), "/v": valve_topic()})
    with pytest.warns(UserWarning, match="the stamps of '/p'"):
        assert_is_the_flight(read_flight(path, 8), clock_error=0.003)


def test_a_bag_with_y_up(tmp_path):
    path = write_bag(tmp_path / "bag", {"/p": pose_topic(y_up=True), "/v": valve_topic()})
    with pytest.warns(UserWarning, match="y up"):
        assert_is_the_flight(read_flight(path, 8))


@pytest.mark.parametrize("name", ["a.bag", "a.db3", "a.mcap"])
def test_a_damaged_bag_is_refused(tmp_path, name):
    with pytest.raises(ScenarioError, match="no such file"):
        read_flight(tmp_path / name, 8)
    (tmp_path / name).write_bytes(b"not a bag" * 50)
    with pytest.raises(ScenarioError, match="cannot be opened as a bag"):
        read_flight(tmp_path / name, 8)


def write_table(tmp_path, header, cells):
    rows = [cells(time, *pose, valves) for time, pose, valves in zip(TIMES, POSES, VALVES, strict=True)]
    (tmp_path / "log.csv").write_text("\n".join([header, *rows]))
    return tmp_path / "log.csv"


def joined(values, mark=","):
    return mark.join(map(str, values))


NUMBERED = joined(f"valve_{k}" for k in range(8))
TABLES = {
    f"t,x,y,yaw,{NUMBERED}": lambda t, x, y, yaw, v: joined([t, x, y, yaw, *v]),
    f"t,x,y,theta,yaw_rate,{NUMBERED}": lambda t, x, y, yaw, v: joined([t, x, y, yaw, 0.5, *(v > 0)]),
    "t,x (mm),y (mm),yaw (deg),u": lambda t, x, y, yaw, v: joined(
        [t, x * 1000, y * 1000, np.degrees(yaw), joined(v, " ")]
    ),
    "t,x,y,qw,qx,qy,qz,valves": lambda t, x, y, yaw, v: joined(
        [t, x, y, np.cos(yaw / 2), 0, 0, np.sin(yaw / 2), v @ 2 ** np.arange(8)]
    ),
    "t;x;y;heading;valves": lambda t, x, y, yaw, v: joined([t, x, y, yaw, joined(v, "")], ";").replace(
        ".", ","
    ),
    "Loop_Time,Control_Time,Now_X,Now_Y,Now_Yaw,Target_X,Target_Y,Target_Yaw,Command": (
        lambda t, x, y, yaw, v: joined([0.01, t, x, y, yaw, 0, 0, 0, f'"{v.tolist()}"'])
    ),
}


@pytest.mark.parametrize("header", TABLES)
def test_tables_need_no_options(tmp_path, header):
    assert_is_the_flight(read_flight(write_table(tmp_path, header, TABLES[header]), 8))


def test_columns_can_be_named(tmp_path):
    path = write_table(
        tmp_path,
        "clock,east,north,turn,a,b,c,d,e,f,g,h",
        lambda t, x, y, yaw, v: joined([t, x * 100, y * 100, np.degrees(yaw), *v]),
    )
    options = FlightOptions("clock,east,north,turn", joined("abcdefgh"), table=LogOptions(units="cm"))
    with pytest.raises(ScenarioError, match="--pose X,Y,YAW"):
        read_flight(path, 8)
    with pytest.raises(ScenarioError, match="give --valves"):
        read_flight(path, 8, options._replace(valves=None))
    with pytest.raises(ScenarioError, match="seems to be in degrees"):
        read_flight(path, 8, options)
    assert_is_the_flight(read_flight(path, 8, options._replace(pose="clock,east,north,turn (deg)")))


def test_commands_during_a_dropout_are_kept(tmp_path):
    def cells(t, x, y, yaw, v):
        return joined([t, *(["", "", ""] if 1 <= t < 1.5 else [x, y, yaw]), *v])

    flight = read_flight(write_table(tmp_path, f"t,x,y,yaw,{NUMBERED}", cells), 8)
    assert len(flight.times) == 50
    np.testing.assert_array_equal(flight.valves, VALVES)
