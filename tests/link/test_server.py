"""The server, through an onboard side that is written from docs/link.md and uses none of the link's code."""

import socket
import struct
import sys
import threading

import numpy as np
import pytest

from scate_env.link import server as server_module

HELLO, WELCOME, MISSION, ACK, OBSERVATION, REPLY, BYE, ERROR = range(1, 9)
MASS, LIMITS = 10.0, (2.0, 3.0, 0.5)


def mission_bytes(mass=MASS, ideal=0):
    """From (-1, 0) to (1, 0.5) in 20 s, with one triangular obstacle."""
    data = struct.pack("<8IQ", 1, 0, ideal, 8, 1, 1, 43, 4, 99)
    data += struct.pack("<17d", 4, 3, -1, 0, 0, 0, 0, 0, 1, 0, 0.5, 0, 0, 0, 20, 30, 0.1)
    data += struct.pack("<14d", *[0.001] * 6, mass, 0.2, 10, 0.01, -1, *LIMITS)
    for dx, dy in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        for side in (0.1, -0.1):
            data += struct.pack("<5d", side * dy, side * dx, dx, dy, 1)
    data += struct.pack("<3d", 0, 0, 0.2)
    data += struct.pack("<dII3d", 0.1, 1, 1, 0, 1, -1) + struct.pack("<I6d", 3, 0, 0, 0.1, 0, 0, 0.1)
    return data + b"puck"


def observation_bytes(step, state=(-1, 0, 0, 0, 0, 0)):
    return struct.pack("<43f", *state, 1, 0.5, 0, 30 - step / 10, 1, *[0] * 32)


class Onboard:
    def __init__(self, server, stack, session=1, host="127.0.0.1"):
        self.session = session
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.link = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
        self.link.connect((host, int(server.address.rpartition(":")[2])))
        self.link.settimeout(120)

    def send(self, kind, sequence=0, body=b""):
        self.link.send(struct.pack("<4sHHII", b"SCAT", 1, kind, self.session, sequence) + body)

    def receive(self):
        datagram = self.link.recv(65535)
        magic, version, kind, session, sequence = struct.unpack_from("<4sHHII", datagram)
        assert (magic, version, session) == (b"SCAT", 1, self.session)
        return kind, sequence, datagram[16:]

    def ask(self, kind, sequence=0, body=b""):
        self.send(kind, sequence, body)
        return self.receive()

    def send_mission(self, data=None):
        data = data or mission_bytes()
        assert self.ask(MISSION, 0, struct.pack("<II", 2, 500) + data[:500]) == (ACK, 0, b"")
        return self.ask(MISSION, 1, struct.pack("<II", 2, len(data) - 500) + data[500:])


class Spy:
    def __init__(self):
        self.times, self.acting, self.go = [], threading.Event(), threading.Event()

    def reset(self, mission, seed=0):
        self.mission, self.seed = mission, seed

    def act(self, observation):
        self.times.append(self.mission.decode(observation).time)
        self.acting.set()
        self.go.wait(120)
        return np.zeros(3)


def test_a_client_with_its_own_physics_flies_to_the_goal(serve, stack):
    onboard = Onboard(serve("straight"), stack)
    assert onboard.ask(HELLO) == (WELCOME, 0, struct.pack("<I", 0))
    assert onboard.send_mission(mission_bytes(ideal=1)) == (ACK, 1, b"")  # the physics below has no valves
    state = np.array([-1.0, 0, 0, 0, 0, 0])
    for step in range(200):
        kind, sequence, body = onboard.ask(OBSERVATION, step, observation_bytes(step, state))
        actions, count, failures, zero = struct.unpack_from("<4I", body)
        assert (kind, sequence, actions, failures, zero) == (REPLY, step, 3, 0, 0)
        force = np.multiply(struct.unpack_from("<3d", body, 16), LIMITS)
        knots = np.frombuffer(body, "<f8", offset=40).reshape(count, 10)
        assert knots[0, 0] <= step / 10 + 1e-6 < knots[1, 0]
        np.testing.assert_allclose(knots[0, 1:7], state, atol=1e-3)
        np.testing.assert_allclose(knots[0, 7:], force, atol=1e-3)
        acceleration = force / (MASS, MASS, 0.2)
        state[::2] += 0.1 * state[1::2] + 0.005 * acceleration
        state[1::2] += 0.1 * acceleration
    np.testing.assert_allclose(state, (1, 0, 0.5, 0, 0, 0), atol=1e-3)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has all of 127.0.0.0/8 on its loopback")
@pytest.mark.parametrize(
    ("listening", "reached"),
    [
        ("0.0.0.0", ["127.0.0.2", "127.0.0.1", "127.0.0.3"]),
        ("::", ["127.0.0.2", "::1", "::ffff:127.0.0.3"]),
        ("[::1]", ["::1"]),
        ("localhost", ["127.0.0.1"]),
    ],
)
def test_each_answer_comes_from_the_address_that_was_reached(serve, stack, listening, reached):
    if ":" in listening:
        try:
            with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as probe:
                probe.bind(("::1", 0))
        except OSError:
            pytest.skip("this machine has no IPv6")
    server = serve("zero", host=listening)
    clients = [Onboard(server, stack, host=host) for host in reached]  # connected, so they take no other
    for onboard in clients:
        assert onboard.ask(HELLO)[0] == WELCOME
        assert onboard.send_mission()[0] == ACK
    for onboard in clients:
        assert onboard.ask(OBSERVATION, 0, observation_bytes(0))[0] == REPLY


def test_the_mission_arrives_as_documented(serve, stack):
    spy = Spy()
    Onboard(serve(lambda: spy), stack).send_mission()
    mission, vehicle = spy.mission, spy.mission.vehicle
    assert (spy.seed, mission.track, mission.arena.depth, mission.time_limit) == (99, "predictive", 3, 30)
    assert (vehicle.name, vehicle.inertia, vehicle.tank, vehicle.radius) == ("puck", 0.2, None, 0.2)
    assert mission.obstacles == ((0.1, (((0, 0), (0.1, 0), (0, 0.1)),)),)
    assert mission.paths[0].tolist() == [[0, 1, -1]]


def test_a_slow_policy_gets_the_newest_observation_once_and_the_rest_are_counted(serve, stack):
    spy = Spy()
    server = serve(lambda: spy)
    onboard = Onboard(server, stack)
    onboard.send_mission()
    onboard.send(OBSERVATION, 0, observation_bytes(0))
    assert spy.acting.wait(120)
    for step in (1, 3, 2):
        onboard.send(OBSERVATION, step, observation_bytes(step))
    onboard.send(OBSERVATION, 4, observation_bytes(4)[:-4])
    onboard.send(OBSERVATION, 4, observation_bytes(4, [float("nan")] * 6))
    onboard.send(MISSION, 0, b"x")
    onboard.send(REPLY)
    onboard.link.send(b"SCAT")
    spy.go.set()
    first, second = onboard.receive(), onboard.receive()
    assert (first[:2], second[:2]) == ((REPLY, 0), (REPLY, 3))
    assert onboard.ask(OBSERVATION, 3, observation_bytes(3)) == second
    assert spy.times == [0, 0.3]
    assert (server.dropped.malformed, server.dropped.late, server.dropped.duplicate) == (5, 2, 1)


def test_errors_name_their_cause(serve, stack):
    onboard = Onboard(serve("zero"), stack)
    kind, _, text = onboard.send_mission(mission_bytes(mass=-1))
    assert (kind, b"vehicle.mass" in text) == (ERROR, True)
    onboard.send(BYE)
    assert onboard.ask(OBSERVATION, 0, observation_bytes(0)) == (ERROR, 0, b"it has no such episode")


def test_a_full_server_makes_room_only_by_dropping_an_abandoned_episode(serve, stack, monkeypatch):
    monkeypatch.setattr(server_module, "MAX_SESSIONS", 1)
    server = serve("zero")
    first, second = Onboard(server, stack), Onboard(server, stack)
    first.send_mission()
    assert second.ask(MISSION, 0, struct.pack("<II", 2, 0))[0] == ERROR
    monkeypatch.setattr(server_module, "ABANDONED_AFTER", 0)
    assert second.send_mission()[0] == ACK


def test_a_port_in_use(serve):
    port = int(serve("zero").address.rpartition(":")[2])
    with pytest.raises(ValueError, match=f"cannot listen on 127.0.0.1:{port}"):
        serve("zero", port=port)
