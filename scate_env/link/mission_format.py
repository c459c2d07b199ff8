"""A Mission as bytes. docs/link.md is the specification."""

import struct
from typing import NamedTuple

import numpy as np

from ..base.limits import MAX_EDGES, MAX_OBSTACLES, MAX_SPHERES, MAX_THRUSTERS, MAX_WAYPOINTS
from ..base.validation import validate
from ..policy.mission import ACTION_MODES, TRACKS, Mission
from ..scenario.schema import Scenario
from .mission_extensions import BLOCK, pack_extensions, unpack_extensions
from .packets import MalformedPacket

_COUNTS = struct.Struct("<8IQ")
_OBSTACLE = struct.Struct("<dII")
_RING = struct.Struct("<I")
_STATE = ("x", "vx", "y", "vy", "yaw", "yaw_rate")
_NOISE = ("position", "yaw", "gyro", "accelerometer", "range", "bearing")
_NO_TANK = -1.0


class ReceivedMission(NamedTuple):
    mission: Mission
    seed: int  # for the policy's `reset`
    action_scale: np.ndarray  # converts an action from shares of `mission.limits` to shares of the sender's


def pack_mission(mission: Mission, seed: int) -> bytes:
    vehicle, name = mission.vehicle, mission.vehicle.name.encode(errors="replace")
    settings = TRACKS.index(mission.track), ACTION_MODES.index(mission.action_mode), mission.ideal
    counts = len(vehicle.thrusters), len(vehicle.spheres), len(mission.obstacles)
    parts = [
        _COUNTS.pack(*settings, *counts, mission.observation_size, len(name), int(seed) % 2**64),
        _doubles([mission.arena.width, mission.arena.depth, *mission.start, *mission.goal]),
        _doubles([mission.duration, mission.time_limit, mission.control_dt]),
        _doubles([getattr(mission.noise, sensor) for sensor in _NOISE]),
        _doubles([vehicle.mass, vehicle.inertia, vehicle.valves.pwm_hz, vehicle.valves.shortest_pulse]),
        _doubles([_NO_TANK if vehicle.tank is None else vehicle.tank, *mission.limits]),
        _doubles([(*each.position, *each.direction, each.thrust) for each in vehicle.thrusters]),
        _doubles(vehicle.spheres),
    ]
    for index, shape in enumerate(mission.obstacles):
        path = () if mission.paths is None else mission.paths[index]
        parts += [_OBSTACLE.pack(shape.radius, len(shape.outline), len(path)), _doubles(path)]
        parts += [_RING.pack(len(ring)) + _doubles(ring) for ring in shape.outline]
    return b"".join([*parts, name, pack_extensions(mission)])


def unpack_mission(data: bytes) -> ReceivedMission:
    """Raises a ValueError that names the cause if the bytes are no valid mission."""
    reader = _Reader(data)
    track, mode, ideal, thrusters, spheres, obstacles, size, name_bytes, seed = reader.fields(_COUNTS)
    if max(track, mode, ideal) > 1:
        raise MalformedPacket("track, action mode and ideal must each be 0 or 1")
    if thrusters > MAX_THRUSTERS or spheres > MAX_SPHERES or obstacles > MAX_OBSTACLES:
        raise MalformedPacket("too many thrusters, spheres or obstacles")
    (width, depth), start, goal = reader.row(2), reader.row(6), reader.row(6)
    (duration, time_limit, control_dt), noise = reader.row(3), reader.row(6)
    body, limits = reader.row(5), np.array(reader.row(3))
    if not ((limits > 0) & np.isfinite(limits)).all():
        raise MalformedPacket("the limits must be positive")
    fields: dict = {
        "vehicle": _read_vehicle(reader, body, thrusters, spheres),
        "obstacles": [_read_obstacle(reader, predictive=bool(track)) for _ in range(obstacles)],
        "arena": {"width": width, "depth": depth},
        "start": dict(zip(_STATE, start, strict=True)),
        "goal": dict(zip(_STATE[::2], goal[::2], strict=True)),
        "duration": duration,
        "time_limit": time_limit,
        "noise": dict(zip(_NOISE, noise, strict=True)),
        "ideal": bool(ideal),
    }
    fields["vehicle"]["name"] = reader.take(name_bytes).decode(errors="replace") or "vehicle"
    extended = len(data) - reader.offset == BLOCK.size
    sigmas = unpack_extensions(reader.take(BLOCK.size), fields) if extended else None
    if reader.offset != len(data):
        raise MalformedPacket(f"{len(data) - reader.offset} bytes are left over")
    # Validate it as a scenario, so that a policy gets only values that a scenario file could hold.
    scenario = validate(Scenario, fields)
    mission = Mission.from_scenario(scenario, TRACKS[track], ACTION_MODES[mode], control_dt, sigmas)
    if size != mission.observation_size:
        raise MalformedPacket(f"an observation has {mission.observation_size} values, not {size}")
    return ReceivedMission(mission, seed, np.ones(mission.action_size) if mode else mission.limits / limits)


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self.offset = data, 0

    def take(self, count: int) -> bytes:
        if self.offset + count > len(self._data):
            raise MalformedPacket(f"it ends early, after {len(self._data)} bytes")
        self.offset += count
        return self._data[self.offset - count : self.offset]

    def fields(self, layout: struct.Struct) -> tuple:
        return layout.unpack(self.take(layout.size))

    def rows(self, count: int, width: int) -> list[list[float]]:
        return np.frombuffer(self.take(8 * count * width), "<f8").reshape(count, width).tolist()

    def row(self, width: int) -> list[float]:
        return self.rows(1, width)[0]


def _read_vehicle(reader: _Reader, body: list[float], thrusters: int, spheres: int) -> dict:
    mass, inertia, pwm_hz, shortest_pulse, tank = body
    return {
        "mass": mass,
        "inertia": inertia,
        "valves": {"pwm_hz": pwm_hz, "shortest_pulse": shortest_pulse},
        "tank": None if tank == _NO_TANK else tank,
        "thrusters": [
            {"position": row[:2], "direction": row[2:4], "thrust": row[4]}
            for row in reader.rows(thrusters, 5)
        ],
        "spheres": reader.rows(spheres, 3),
    }


def _read_obstacle(reader: _Reader, predictive: bool) -> dict:
    radius, rings, waypoints = reader.fields(_OBSTACLE)
    if rings > MAX_EDGES or waypoints > MAX_WAYPOINTS:
        raise MalformedPacket("an obstacle has too many rings or waypoints")
    if bool(waypoints) != predictive:
        raise MalformedPacket("obstacles have waypoints on the predictive track, and only there")
    path = reader.rows(waypoints, 3) or [[0.0, 0.0, 0.0]]  # a reactive mission drops this placeholder
    if (np.diff(np.array(path)[:, 0]) <= 0).any():
        raise MalformedPacket("an obstacle's times do not increase")
    outline = [reader.rows(reader.fields(_RING)[0], 2) for _ in range(rings)]
    return {"radius": radius, "waypoints": path, "outline": outline}


def _doubles(values: object) -> bytes:
    return np.asarray(values, "<f8").tobytes()
