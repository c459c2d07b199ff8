"""The link's datagrams. docs/link.md is their specification."""

import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..policy.protocol import Plan

MAGIC, VERSION = b"SCAT", 1
LARGEST_DATAGRAM = 65_535
CHUNK_BYTES = 1400  # so that a mission's datagrams fit an Ethernet frame
MAX_CHUNKS = 12_000  # holds the largest scenario
MAX_KNOTS = 800

_HEADER = struct.Struct("<4sHHII")
_CHUNK = struct.Struct("<II")
_REPLY = struct.Struct("<IIII")
_KNOT = 10  # time, six states, three controls


class Kind(IntEnum):
    HELLO = 1
    WELCOME = 2
    MISSION = 3
    ACK = 4
    OBSERVATION = 5
    REPLY = 6
    BYE = 7
    ERROR = 8


class MalformedPacket(ValueError):
    """A datagram does not follow the layout."""


@dataclass
class Dropped:
    """How many datagrams were not acted on."""

    malformed: int = 0
    late: int = 0
    duplicate: int = 0

    def __str__(self) -> str:
        return f"{self.malformed} malformed, {self.late} late, {self.duplicate} duplicate"


class Packet(NamedTuple):
    kind: Kind
    session: int
    sequence: int = 0  # the chunk's or the step's number
    body: bytes = b""

    def pack(self) -> bytes:
        return _HEADER.pack(MAGIC, VERSION, self.kind, self.session, self.sequence) + self.body

    @classmethod
    def unpack(cls, datagram: bytes) -> "Packet":
        try:
            magic, version, kind, session, sequence = _HEADER.unpack_from(datagram)
            packet = cls(Kind(kind), session, sequence, datagram[_HEADER.size :])
        except (struct.error, ValueError):
            raise MalformedPacket("no valid header") from None
        if (magic, version) != (MAGIC, VERSION):
            raise MalformedPacket("another protocol or version")
        return packet


def split_mission(data: bytes) -> list[bytes]:
    """The bodies of the MISSION packets that carry `data`."""
    pieces = [data[start : start + CHUNK_BYTES] for start in range(0, len(data), CHUNK_BYTES)]
    return [_CHUNK.pack(len(pieces), len(piece)) + piece for piece in pieces]


def unpack_chunk(packet: Packet) -> tuple[int, bytes]:
    """The number of chunks in the mission, and this chunk's bytes."""
    if len(packet.body) >= _CHUNK.size:
        chunks, length = _CHUNK.unpack_from(packet.body)
        if packet.sequence < chunks <= MAX_CHUNKS and length == len(packet.body) - _CHUNK.size <= CHUNK_BYTES:
            return chunks, packet.body[_CHUNK.size :]
    raise MalformedPacket("not a mission's chunk")


def pack_observation(observation: np.ndarray) -> bytes:
    return np.asarray(observation, "<f4").tobytes()


def unpack_observation(body: bytes, size: int) -> np.ndarray:
    return _finite_values(body, "<f4", size).astype(np.float32)


class Reply(NamedTuple):
    """A planner's answer to one observation: an action, a plan or both."""

    action: np.ndarray | None
    plan: Plan | None
    solver_failures: int = 0

    def pack(self) -> bytes:
        action = np.zeros(0) if self.action is None else self.action
        knots = np.zeros((0, _KNOT))
        if self.plan is not None:
            times, states, controls = self.plan
            knots = np.column_stack([times, states, np.vstack([controls, np.zeros(3)])])
        values = np.concatenate([action, knots.ravel()]).astype("<f8")
        return _REPLY.pack(len(action), len(knots), self.solver_failures, 0) + values.tobytes()

    @classmethod
    def unpack(cls, body: bytes, action_size: int) -> "Reply":
        if len(body) < _REPLY.size:
            raise MalformedPacket("too short for a reply")
        actions, count, failures, _ = _REPLY.unpack_from(body)
        if actions not in (0, action_size) or actions == count == 0 or count > MAX_KNOTS:
            raise MalformedPacket("neither an action of the right size nor a plan")
        values = _finite_values(body[_REPLY.size :], "<f8", actions + count * _KNOT).astype(float)
        knots = values[actions:].reshape(count, _KNOT)
        if np.abs(knots).max(initial=0) > 1e12 or (np.diff(knots[:, 0]) < 1e-9).any():
            raise MalformedPacket("the knots are out of range or out of order")
        plan = Plan(knots[:, 0], knots[:, 1:7], knots[:-1, 7:]) if count else None
        return cls(values[:actions] if actions else None, plan, failures)


def _finite_values(data: bytes, kind: str, count: int) -> np.ndarray:
    if len(data) != count * np.dtype(kind).itemsize:
        raise MalformedPacket("the wrong length")
    values = np.frombuffer(data, kind)
    if not np.isfinite(values).all():
        raise MalformedPacket("a value is not finite")
    return values
