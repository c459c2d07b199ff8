import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import gymnasium as gym
import numpy as np
import pytest

from scate_env import make_policy, run_episode
from scate_env.base.interrupts import interruptible
from scate_env.link.client import UdpPolicy
from scate_env.link.server import Server

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends signals")
HOP = {"start": {"x": 0, "y": 0}, "goal": {"x": 0.3, "y": 0}, "duration": 15}

# The kernel signals its own process, so the signal is pending when Numba builds the result.
KERNEL = """
import collections, ctypes, numba, numpy as np
from scate_env.base.interrupts import interruptible

send = getattr(ctypes.CDLL(None), "raise")
send.argtypes, send.restype = [ctypes.c_int], ctypes.c_int
Pair = collections.namedtuple("Pair", "a b")

for kernel in (lambda: (send(2), np.zeros(2)), lambda: Pair(send(2), 0)):
    try:
        interruptible(numba.njit(kernel))()
    except KeyboardInterrupt:
        print("interrupted")
"""


def discard():
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def disguise():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise SystemError from None


class Interrupted:
    """A policy in whose library Ctrl-C arrives, at the third step."""

    def __init__(self, library):
        self.library, self.steps = library, 0

    def reset(self, mission, seed=0):
        pass

    def act(self, observation):
        self.steps += 1
        if self.steps == 3:
            self.library()
        return np.zeros(3)


@contextmanager
def handled_by(handler, number=signal.SIGINT):
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


@pytest.mark.parametrize("library", [discard, disguise])
def test_ctrl_c_is_raised_once_and_the_handler_is_put_back(library):
    with pytest.raises(KeyboardInterrupt):
        interruptible(library)()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert interruptible(abs)(-1) == 1


def test_the_programs_own_choice_of_handler_stands():
    calls = []
    for handler in (signal.SIG_IGN, lambda number, frame: calls.append(number)):
        with handled_by(handler):
            interruptible(signal.raise_signal)(signal.SIGINT)
            assert signal.getsignal(signal.SIGINT) is handler
    assert calls == [signal.SIGINT]
    with handled_by(signal.default_int_handler):
        interruptible(signal.signal)(signal.SIGINT, signal.SIG_IGN)
        assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN


def test_other_threads_may_call_it():
    with ThreadPoolExecutor() as threads:
        assert threads.submit(interruptible(abs), -1).result() == 1


def test_ctrl_c_inside_a_kernel_is_neither_a_system_error_nor_a_crash():
    result = subprocess.run([sys.executable, "-c", KERNEL], capture_output=True, text=True)
    assert (result.returncode, result.stdout.split()) == (0, ["interrupted"] * 2), result.stderr


@pytest.mark.parametrize("library", [discard, disguise])
def test_an_episode_stops_at_that_step_and_is_not_recorded_as_an_error(library):
    policy = Interrupted(library)
    with pytest.raises(KeyboardInterrupt):
        run_episode(HOP, policy, record_errors=True)
    assert policy.steps == 3


@pytest.mark.parametrize("library", [discard, disguise])
def test_a_server_stops_and_does_not_blame_the_policy(library, caplog):
    server = Server(lambda: Interrupted(library))
    with ThreadPoolExecutor() as threads:
        onboard = UdpPolicy(server.address)
        threads.submit(run_episode, HOP, onboard).add_done_callback(lambda _: server.stop())
        with pytest.raises(KeyboardInterrupt):
            server.serve_forever()
    onboard.close()
    assert "the policy failed" not in caplog.text


@pytest.mark.parametrize("name", ["straight", "scate", "mpc", "batched"])
def test_a_users_own_loop_stops_whenever_ctrl_c_arrives(name):
    if name == "batched":
        env = gym.make_vec("ScateArena-v0", 16, scenario=HOP)
        policy = Interrupted(None)
        policy.act = lambda observation: np.zeros((16, 3))
    else:
        env, policy = gym.make("ScateArena-v0", scenario=HOP), make_policy(name)

    def loop(finished):
        observation, _ = env.reset(seed=1_000_000)
        policy.reset(getattr(env.unwrapped, "mission", None))
        yield
        while not finished():
            observation, _, *ended, _ = env.step(policy.act(observation))
            if name != "batched" and any(ended):
                observation, _ = env.reset()
                policy.reset(env.unwrapped.mission)

    list(loop(iter([False] * 20 + [True]).__next__))  # compiles
    env.reset()
    sent = threading.Event()

    def press_ctrl_c(number, frame):
        """A timer's signal arrives anywhere; a thread could send one only where the GIL is released."""
        sent.set()
        signal.getsignal(signal.SIGINT)(signal.SIGINT, frame)

    with handled_by(press_ctrl_c, signal.SIGVTALRM):
        for delay in np.random.default_rng(0).uniform(0.001, 0.02, 25):
            sent.clear()
            steps = loop(sent.is_set)
            next(steps)
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_VIRTUAL, delay)
                list(steps)
    env.close()
