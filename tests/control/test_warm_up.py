import pytest

from scate_env import run_episode
from scate_env.control.warm_up import _done
from scate_planners.mpc import Mpc
from scate_planners.scate import Scate, ScatePlus

HOP = {"start": {"x": 0, "y": 0}, "goal": {"x": 0.1, "y": 0}, "duration": 2, "time_limit": 2}


@pytest.mark.parametrize("base", [Scate, ScatePlus, Mpc])
def test_a_subclass_sees_only_the_calls_of_the_run(base):
    calls = []

    class Mine(base):
        def reset(self, mission, seed):
            calls.append("reset")
            super().reset(mission, seed)

        def act(self, observation):
            calls.append("act")
            return super().act(observation)

    _done.clear()
    run_episode(HOP, Mine())
    assert _done and calls == ["reset"] + ["act"] * 20
