import select
import socket
import threading
from contextlib import ExitStack
from functools import partial

import pytest

from scate_env import make_policy
from scate_env.link.server import Server


@pytest.fixture
def hop():
    return {
        "vehicle": "astros",
        "start": {"x": 0.2, "y": 0},
        "goal": {"x": 0.5, "y": 0.2, "yaw": 0.5},
        "duration": 15,
        "obstacles": [
            {"radius": 0.1, "waypoints": [[0, 1, -1], [20, -1, -1]]},
            {"box": [0.2, 0.4], "position": [0, 1.2]},
        ],
    }


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def serve(stack):
    def serve(policy, **options):
        build = partial(make_policy, policy) if isinstance(policy, str) else policy
        return stack.enter_context(Server(build, **options))

    return serve


@pytest.fixture
def relay(stack):
    """An address in front of a server. `tamper` turns each datagram into those that are passed on."""

    def relay(server, tamper):
        planner = ("127.0.0.1", int(server.address.rpartition(":")[2]))
        link = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        link.bind(("127.0.0.1", 0))
        done = threading.Event()

        def run():
            onboard = None
            while not done.is_set():
                if select.select([link], [], [], 0.02)[0]:
                    datagram, sender = link.recvfrom(65535)
                    onboard = onboard if sender == planner else sender
                    for passed in tamper(datagram):
                        link.sendto(passed, onboard if sender == planner else planner)

        thread = threading.Thread(target=run)
        thread.start()
        stack.callback(thread.join)
        stack.callback(done.set)
        return f"udp://127.0.0.1:{link.getsockname()[1]}"

    return relay
