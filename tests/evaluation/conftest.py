import json

import pytest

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
