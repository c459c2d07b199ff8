import json
import os
import shutil
import signal

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests already run in two processes
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import gymnasium as gym
import numpy as np
import pytest

from scate_env import Episode, History, Plan, load_scenario

ARM = {"radius": 0.15, "carrier": "ur10e", "waypoints": [[0, -1.0, 0.9], [10, 0.5, 0.9]]}
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
POLICIES = """
import ctypes, os, signal, time
import numpy as np

class Pd:
    def __init__(self, gain=0.5):
        self.gain, self.steps = gain, 0  # reset forgets to clear this
    def reset(self, mission, seed=0):
        self.mission = mission
    def act(self, observation):
        self.steps += 1
        seen = self.mission.decode(observation)
        error = seen.state - seen.goal
        wrench = -(self.gain * error[::2] + 1.5 * error[1::2]) * [410, 410, 28.5]
        return self.mission.encode(wrench + np.random.normal(0, 0.1, 3) + 1e-3 * self.steps)

class Faulty(Pd):
    '''Fails only where there is an obstacle.'''
    def __init__(self, how):
        super().__init__()
        self.how = how
    def act(self, observation):
        if self.mission.obstacles and self.steps == 5:
            print("last words")
            return getattr(self, self.how)()
        return super().act(observation)
    def throw(self): raise KeyError("gain")
    def nan(self): return [np.nan, 0, 0]
    def hang(self): ctypes.PyDLL(None).sleep(600)  # holds the interpreter's lock
    def crash(self): ctypes.string_at(0)
    def leave(self): os._exit(3)

class SlowToStart(Pd):
    def reset(self, mission, seed=0):
        super().reset(mission, seed)
        time.sleep(0 if mission.obstacles else 2.5)
"""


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


@pytest.fixture(scope="session")
def make_scenario():
    def make(**fields):
        ends = {"start": {"x": -1.3, "y": -1.3}, "goal": {"x": 1.3, "y": -0.3, "yaw": 1.0}}
        return load_scenario(ends | {"duration": 10, "obstacles": [ARM]} | fields)

    return make


@pytest.fixture(scope="session")
def make_episode(make_scenario):
    """A glide from start to goal in steps of 1 s, with known errors in its estimates."""

    def make(steps=10, scenario=None, **fields):
        scenario = scenario or make_scenario()
        times, count = np.arange(steps + 1.0), len(scenario.obstacles)
        start, goal = (np.array([end.x, 0, end.y, 0, end.yaw, 0]) for end in (scenario.start, scenario.goal))
        states = start + np.outer(times / 10, goal - start)
        paths = [np.array(obstacle.waypoints).T for obstacle in scenario.obstacles]
        centres = [[(np.interp(time, t, x), np.interp(time, t, y)) for t, x, y in paths] for time in times]
        obstacles, controls = np.reshape(centres, (steps + 1, count, 2)), np.zeros((steps, 3))
        defaults = {
            "seed": 0,
            "track": "reactive",
            "policy": "glide",
            "outcome": "success",
            "times": times,
            "states": states,
            "estimates": states + 0.001,
            "obstacles": obstacles,
            "measured_obstacles": obstacles + 0.005,
            "clearances": np.full(steps + 1, 0.2),
            "impulses": 10 * times,
            "actions": controls,
            "firing": np.zeros((steps, len(scenario.vehicle.thrusters))),
            "references": states[:-1] + np.array([0.003, 0, 0.004, 0, 0, 0]),
            "plans": (Plan(times, states, controls),),
            "history": History(times, states, controls, obstacles + np.array([0.002, -0.001])),
        }
        return Episode(scenario=scenario, **defaults | fields)

    return make


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A user's folder, as the working one: policies.py, and a suite of two short scenarios."""
    folder = tmp_path_factory.mktemp("lab")
    (folder / "policies.py").write_text(POLICIES)
    (folder / "suite").mkdir()
    hop = {"start": {"x": 0, "y": 0}, "goal": {"x": 0.08, "y": 0}, "duration": 6, "time_limit": 12}
    (folder / "suite" / "a.json").write_text(json.dumps(hop))
    obstacles = [{"radius": 0.1, "position": [1, 1]}]
    (folder / "suite" / "b.json").write_text(json.dumps(hop | {"obstacles": obstacles}))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        yield folder


@pytest.fixture(scope="session")
def without_timings():
    return lambda rows: rows.drop_columns([name for name in rows.column_names if name.startswith("compute_")])


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("there is no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
