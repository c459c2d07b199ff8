import os
import signal

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests already run in two processes
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import gymnasium as gym
import pytest

import scate_env  # noqa: F401


@pytest.fixture
def make_env():
    """Makes envs on an empty, level floor, with scenario keys overridden by the keywords."""
    made = []

    def make(settings=None, **scenario):
        defaults = {"start": {"x": -1, "y": -1}, "goal": {"x": 1.3, "y": 1.3}, "max_tilt": 0}
        made.append(gym.make("ScateArena-v0", scenario=defaults | scenario, **(settings or {})).unwrapped)
        return made[-1]

    yield make
    for env in made:
        env.close()


@pytest.fixture(scope="session", autouse=True)
def interruptible_children():
    """A shell's background job ignores Ctrl-C, and so would the processes that tests send it to."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
