"""Finding the pose and the valve commands among a bag's topics, and putting them on one clock."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags.interfaces import Nodetype

from ..base.errors import ScenarioError, located, shown
from .bags import Bag, open_bag
from .flight_values import (
    FEWEST_POSES,
    FlightLog,
    FlightOptions,
    flight_log,
    headings,
    mask_bits,
    on_floor,
    valve_openings,
)
from .log_checks import moves_alone
from .log_table import listed

_POSE_PARTS = {
    "geometry_msgs/msg/Pose": ("position", "orientation"),
    "geometry_msgs/msg/Transform": ("translation", "rotation"),
}
_TF = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_STANDARD_PACKAGES = ("builtin_interfaces", "geometry_msgs", "nav_msgs", "rcl_interfaces", "tf2_msgs")
_OTHER_FIELDS = ("header", "layout")
_LATENCIES = (-0.02, 0.5)  # s from a stamp to its recording; outside these the stamp is of another clock


class _Series(NamedTuple):
    label: str  # what the option takes to choose it
    recorded: np.ndarray  # ns
    stamps: np.ndarray  # ns; 0 where there is none
    values: np.ndarray
    frame: str = ""


def read_flight_bag(path: Path, thrusters: int, options: FlightOptions) -> FlightLog:
    with open_bag(path, options.definitions) as bag:
        valves = _find_valves(bag, thrusters, options)
        pose = _find_pose(bag, options.pose)
    times, valve_times = _one_clock(path, pose, valves)
    up = _vertical_axis(pose)
    if up != "z":
        warnings.warn(f"{path}: {shown(pose.label)} is read with {up} up", stacklevel=2)
    places, yaws = on_floor(pose.values[:, :3], up), headings(pose.values[:, 3:], up)
    samples = np.c_[places[:, :2], yaws, places[:, 2]]
    source = f"pose {shown(pose.label)}, valves {shown(valves.label)}"
    return flight_log(path.resolve().name, source, times, samples, valve_times, valves.values)


def _topics(bag: Bag, wanted: str | None, option: str) -> tuple[list[str], str]:
    """The topics to search, and the field or frame after the colon of `wanted`."""
    if not wanted:
        return [topic for topic in bag.types if not bag.undefined(topic)], ""
    name, _, part = wanted.partition(":")
    topics = [topic for topic in bag.types if topic.lstrip("/") == name.lstrip("/")]
    if not topics:
        raise ScenarioError(f"has no messages on {shown(name)}, for {option}; its topics are {_all(bag)}")
    if bag.undefined(topics[0]):
        raise ScenarioError(_missing_definitions(bag, topics))
    return topics[:1], part


def _all(bag: Bag) -> str:
    return listed(f"{topic} ({name.rpartition('/')[2]})" for topic, name in bag.types.items()) or "none"


def _missing_definitions(bag: Bag, topics: list[str]) -> str:
    lines = [f"\n- {listed(bag.undefined(topic))} on {shown(topic)}" for topic in topics[:40]]
    return "lacks a message definition; give the .msg file of the type's name with --msg:" + "".join(lines)


def _only(found: list[_Series], bag: Bag, what: str, option: str, reasons: list[str]) -> _Series:
    if len(found) == 1:
        return found[0]
    if found:
        labels = listed(each.label for each in found)
        raise ScenarioError(f"has several candidates for {what}: {labels}; choose one with {option}")
    message = f"found no topic with {what} among {_all(bag)}; choose one with {option}"
    raise ScenarioError(message + "".join(f"\n{reason}" for reason in reasons))


def _undefined(bag: Bag) -> list[str]:
    topics = [topic for topic in bag.types if bag.undefined(topic)]
    return [f"The bag {_missing_definitions(bag, topics)}"] if topics else []


def _leaves(bag: Bag, name: str, prefix: str = "") -> Iterator[tuple[str, Any, Any]]:
    """The dotted path, kind and detail of each field. Of the standard geometry, only poses are of use."""
    for field, (kind, detail) in bag.fields(name):
        if field in _OTHER_FIELDS or prefix.count(".") > 4:
            continue
        if kind == Nodetype.NAME and detail not in _POSE_PARTS:
            yield from _leaves(bag, detail, f"{prefix}{field}.")
        elif name.partition("/")[0] not in _STANDARD_PACKAGES or kind == Nodetype.NAME:
            yield prefix + field, kind, detail


def _stamp(message: Any) -> int:
    stamp: Any = getattr(getattr(message, "header", message), "stamp", None)
    return int(stamp.sec * 10**9 + stamp.nanosec) if hasattr(stamp, "nanosec") else 0


def _series(label: str, rows: list[tuple[int, Any]], values: Any) -> _Series:
    frame = getattr(getattr(rows[0][1], "header", None), "frame_id", "")
    recorded, stamps = np.array([(time, _stamp(message)) for time, message in rows], np.int64).T
    return _Series(label, recorded, stamps, np.asarray(values, float), frame)


def _find_pose(bag: Bag, wanted: str | None) -> _Series:
    topics, part = _topics(bag, wanted, "--pose")
    found: list[_Series] = []
    for topic in topics:
        if bag.counts[topic] >= FEWEST_POSES:
            with located(shown(topic)):
                found += _poses(bag, topic)
    reasons = [] if wanted else _undefined(bag)
    if part:
        reasons = [f"It holds {listed(each.label for each in found)}."] if found else []
        found = [each for each in found if each.label.partition(":")[2] in (part.lstrip("/"), "")]
    moving = [each for each in found if (each.values != each.values[0]).any()]
    return _only(moving or found, bag, "the pose", "--pose", reasons)


def _poses(bag: Bag, topic: str) -> Iterator[_Series]:
    """Position and quaternion of each pose in the topic's messages, or of each child frame of TF."""
    name = bag.types[topic]
    if name in _TF:
        frames = defaultdict(list)
        for time, message in bag.messages(topic):
            for transform in message.transforms:
                frames[transform.child_frame_id.lstrip("/")].append((time, transform))
        for frame, rows in frames.items():
            if len(rows) >= FEWEST_POSES:
                yield _pose_series(f"{topic}:{frame}", rows, "transform.", "geometry_msgs/msg/Transform")
        return
    if name == "geometry_msgs/msg/Pose2D":
        rows = list(bag.messages(topic))
        x, y, yaw = np.array([(message.x, message.y, message.theta) for _, message in rows]).T
        yield _series(topic, rows, np.c_[x, y, np.zeros((len(x), 3)), np.sin(yaw / 2), np.cos(yaw / 2)])
        return
    fields = [(f"{path}.", detail) for path, kind, detail in _leaves(bag, name) if kind == Nodetype.NAME]
    fields = [("", name)] if name in _POSE_PARTS else fields
    rows = list(bag.messages(topic)) if fields else []
    for prefix, detail in fields:
        yield _pose_series(f"{topic}:{prefix[:-1]}" if len(fields) > 1 else topic, rows, prefix, detail)


def _pose_series(label: str, rows: list[tuple[int, Any]], prefix: str, name: str) -> _Series:
    place, turn = _POSE_PARTS[name]
    paths = [*(f"{prefix}{place}.{axis}" for axis in "xyz"), *(f"{prefix}{turn}.{axis}" for axis in "xyzw")]
    numbers = attrgetter(*paths)
    return _series(label, rows, [numbers(message) for _, message in rows])


def _find_valves(bag: Bag, count: int, options: FlightOptions) -> _Series:
    """Arrays come before bit masks, which any integer could be mistaken for."""
    topics, part = _topics(bag, options.valves, "--valves")
    reasons = [] if options.valves else _undefined(bag)
    may_be_undefined = bool(reasons)
    for masks in (False, True):
        found = []
        for topic in topics:
            if not options.valves and bag.types[topic].startswith("sensor_msgs/"):
                continue
            fields = [path for path in _valve_fields(bag, topic, masks) if part in ("", path)]
            with located(shown(topic)):
                rows = list(bag.messages(topic)) if fields else []
            for path in fields:
                label = f"{topic}:{path}" if len(fields) > 1 else topic
                commands = [attrgetter(path)(message) for _, message in rows]
                try:
                    found.append(_series(label, rows, _openings(commands, count, options.valve_scale)))
                except ScenarioError as error:
                    reasons.append(f"{shown(label)} {error}.")
        if found or may_be_undefined or (reasons and not options.valves and _near_miss(reasons)):
            break
    return _only(found, bag, f"the commands of {count} valves", "--valves", reasons)


def _near_miss(reasons: list[str]) -> bool:
    """Whether an array of the right length was refused for its values, so that no mask should stand in."""
    return any("valve command" in reason for reason in reasons)


def _valve_fields(bag: Bag, topic: str, masks: bool) -> Iterator[str]:
    for path, kind, detail in _leaves(bag, bag.types[topic]):
        if masks and kind == Nodetype.BASE and ("int" in detail[0] or detail[0] in ("byte", "char")):
            yield path
        elif not masks and kind in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            (inner, element), _ = detail
            if inner == Nodetype.BASE and "string" not in element[0]:
                yield path


def _openings(commands: list[Any], count: int, scale: float | None) -> np.ndarray:
    sizes = sorted({np.size(command) for command in commands})
    if len(sizes) > 1:
        raise ScenarioError(f"has between {sizes[0]} and {sizes[-1]} values in a message")
    values = np.array(commands, float).reshape(len(commands), sizes[0])
    if sizes == [1]:
        masks = values[:, 0]
        if count in (8, 16) and masks.min() >= -(2 ** (count - 1)):  # a signed type's top bit
            masks = np.where(masks < 0, masks + 2**count, masks)
        return mask_bits(masks, count)
    return valve_openings(values, count, scale)


def _vertical_axis(pose: _Series) -> str:
    if pose.frame.lower().rpartition("/")[2].rpartition("_")[2] == "ned":
        return "-z"
    seen = pose.values[np.isfinite(pose.values).all(axis=1)]
    if not len(seen):
        return "z"
    _, y, z = np.percentile(seen[:, :3], (20, 80), axis=0).T  # without the moments when it is carried
    return "y" if moves_alone(z, y) else "z"


def _one_clock(path: Path, pose: _Series, valves: _Series) -> tuple[np.ndarray, np.ndarray]:
    """Both series' times in seconds. Stamps are preferred, because a recorder gets messages in bursts."""
    start = pose.recorded[0]
    stamped = [
        bool(each.stamps.all()) and len(np.unique(each.stamps)) >= len(each.stamps) / 4
        and (len(each.stamps) == 1 or np.ptp(each.stamps) > 0)
        for each in (pose, valves)
    ]  # fmt: skip
    latencies = [np.percentile((each.recorded - each.stamps) / 1e9, 5) for each in (pose, valves)]
    agree = all(stamped) and abs(latencies[0] - latencies[1]) < _LATENCIES[1]
    offsets = [not _LATENCIES[0] <= latency <= _LATENCIES[1] for latency in latencies]
    if agree and offsets[0] == offsets[1]:
        return (pose.stamps - pose.stamps[0]) / 1e9, (valves.stamps - pose.stamps[0]) / 1e9
    times = []
    for each, has_stamps, latency, offset in zip((pose, valves), stamped, latencies, offsets, strict=True):
        recorded = (each.recorded - start) / 1e9
        own = (each.stamps - start) / 1e9 + (latency if offset else 0)
        if has_stamps and offset:
            warnings.warn(
                f"{path}: the stamps of {shown(each.label)} are {latency:.3f} s behind the recorder's clock "
                "and are moved onto it, so the fitted delay includes the time that messages take to arrive",
                stacklevel=3,
            )
        keeps_pace = np.percentile(np.abs(recorded - own), 90) < 2 * _LATENCIES[1]
        times.append(own if has_stamps and keeps_pace else recorded)
    return times[0], times[1]
