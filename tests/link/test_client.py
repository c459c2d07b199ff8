import math
import random
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from scate_env import Plan, make_policy, run_episode
from scate_env.link import channel
from scate_env.link.channel import LinkError
from scate_env.link.client import UdpPolicy

REPLY = 6


def kind_and_step(datagram):
    return datagram[6], int.from_bytes(datagram[12:16], "little")


class Jitter:
    """Has no plan, acts on the thrusters, and changes for good if it is asked twice."""

    action_mode = "thrusters"

    def reset(self, mission, seed=0):
        self.rng, self.solver_failures = np.random.default_rng(seed), 0

    def act(self, observation):
        self.solver_failures += 1
        return self.rng.uniform(0, 0.3, 8)


class Planless:
    def reset(self, mission, seed=0):
        self.inner = make_policy("straight")
        self.inner.reset(mission)

    def act(self, observation):
        return self.inner.act(observation)


def assert_same_episode(first, second):
    assert (first.outcome, first.solver_failures) == (second.outcome, second.solver_failures)
    for field in ("states", "actions", "references"):
        np.testing.assert_array_equal(getattr(first, field), getattr(second, field))


@pytest.fixture
def fast_wall_clock(monkeypatch):
    """Real time at 20 times the speed: a step listens for 5 ms."""
    listen = channel.Channel.listen
    monkeypatch.setattr(
        channel.Channel, "listen", lambda self, until: listen(self, min(until, time.monotonic() + 0.005))
    )


@pytest.mark.parametrize("track", ["reactive", "predictive"])
@pytest.mark.parametrize("name", ["straight", "zero"])
def test_lock_step_is_the_in_process_run(serve, hop, name, track):
    assert_same_episode(run_episode(hop, serve(name).address, 3, track), run_episode(hop, name, 3, track))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["scate", "scate-plus", "steap", "mpc", "mppi", "ppo", "sac"])
def test_lock_step_is_the_in_process_run_of_every_planner(serve, name):
    expected = run_episode("paper-moving", name)
    assert_same_episode(run_episode("paper-moving", serve(name).address), expected)


def test_episodes_at_once_and_in_turn_do_not_mix(serve, hop):
    hop |= {"duration": 3, "time_limit": 3}
    expected = [run_episode(hop, Jitter(), seed) for seed in range(6)]
    address = serve(Jitter).address
    with ThreadPoolExecutor(3) as pool:
        flown = list(pool.map(lambda seed: run_episode(hop, address, seed), range(6)))
    for pair in zip(flown, expected, strict=True):
        assert_same_episode(*pair)


def test_lock_step_is_exact_with_a_fifth_lost_and_a_mission_of_many_chunks(serve, relay, hop):
    hop["obstacles"][0]["waypoints"] = [[t / 50, math.cos(t / 500), -1] for t in range(300)]
    rng = random.Random(0)
    address = relay(serve("straight"), lambda datagram: [datagram] * (rng.random() > 0.2))
    episode = run_episode(hop, address, track="predictive")
    assert episode.outcome == "success"
    assert_same_episode(episode, run_episode(hop, "straight", track="predictive"))


@pytest.mark.parametrize("policy", ["straight", Planless])
def test_real_time_reaches_the_goal_with_a_fifth_lost(serve, relay, hop, fast_wall_clock, policy):
    rng = random.Random(0)
    onboard = UdpPolicy(
        relay(serve(policy), lambda datagram: [datagram] * (rng.random() > 0.2)), realtime=True
    )
    assert run_episode(hop, onboard).outcome == "success"
    assert onboard.unanswered > 20
    onboard.close()


def test_real_time_keeps_to_the_wall_clock_and_needs_no_reply(serve, relay, hop):
    address = relay(serve("zero"), lambda datagram: [datagram] * (datagram[6] != REPLY))
    episode = run_episode(
        {**hop, "duration": 0.5, "time_limit": 0.5}, f"{address}:realtime=true:timeout=1000"
    )
    assert len(episode.actions) == 5
    assert episode.compute.min() > 0.04  # no step is cut short


def test_a_planner_that_is_always_behind_is_flown_by_its_plans(serve, relay, hop, fast_wall_clock):
    held = []

    def delay(datagram):
        if datagram[6] != REPLY:
            return [datagram]
        held.append(datagram)
        return held[-4:-3]

    onboard = UdpPolicy(relay(serve("straight"), delay), realtime=True)
    episode = run_episode(hop, onboard)
    assert (episode.outcome, onboard.unanswered) == ("success", len(episode.actions))
    onboard.close()


def test_the_steps_flown_on_the_fallback_are_recorded(serve, relay, hop):
    lost = {(REPLY, step) for step in (3, 4, 9)}
    address = relay(serve("straight"), lambda datagram: [datagram] * (kind_and_step(datagram) not in lost))
    onboard = UdpPolicy(address, timeout=1)
    marks = run_episode(hop, onboard).fallback
    onboard.close()
    steps = np.flatnonzero(marks)
    # A lost planner gets little time to answer, so the steps after a lost one may be marked too.
    assert (steps[0], len(steps)) == (3, onboard.unanswered)
    assert {3, 4, 9} <= set(steps)
    assert len(steps) < len(marks) / 2


def test_bad_packets_are_dropped_and_counted(serve, relay, hop, monkeypatch):
    monkeypatch.setattr(channel, "_FIRST_RESEND", 60)
    seen = {}

    def tamper(datagram):
        kind, step = kind_and_step(datagram)
        seen[kind, step] = datagram
        if (kind, step) != (REPLY, 5):
            return [datagram]
        not_finite = datagram[:32] + np.float64("nan").tobytes() + datagram[40:]
        newer = datagram[:4] + b"\x02" + datagram[5:]
        return [b"", datagram[:-1], not_finite, newer, seen[REPLY, 2], seen[REPLY, 4], datagram]

    onboard = UdpPolicy(relay(serve("straight"), tamper))
    assert_same_episode(run_episode(hop, onboard), run_episode(hop, "straight"))
    assert (onboard.dropped.malformed, onboard.dropped.late, onboard.dropped.duplicate) == (4, 1, 1)
    onboard.close()


@pytest.mark.parametrize(
    ("vehicle", "realtime"), [("astros", False), ("freeflyer", False), ("atmos", False), ("atmos", True)]
)
def test_with_a_dead_planner_the_vehicle_stops_and_stays(serve, relay, fast_wall_clock, realtime, vehicle):
    crossing = {
        "vehicle": vehicle,
        "start": {"x": -1, "y": 0},
        "goal": {"x": 1, "y": 0, "yaw": 2},
        "duration": 40,
    }
    address = relay(serve("straight"), lambda datagram: [datagram] * (kind_and_step(datagram)[1] < 150))
    episode = run_episode(crossing, address, options={"realtime": realtime, "timeout": 0.3})
    assert episode.outcome == "timeout"
    assert episode.states[150, 1] > 0.06
    assert (np.abs(episode.states[-1, 1::2]) < (0.005, 0.005, math.radians(2))).all()
    assert np.ptp(episode.states[-150:, [0, 2]], axis=0).max() < 0.02
    assert episode.states[-1, 0] < 0.5


def test_a_failing_policy_costs_one_episode(serve, hop):
    class Flaky(Jitter):
        calls = 0

        def act(self, observation):
            Flaky.calls += 1
            return np.full(8, math.nan if Flaky.calls == 3 else 0)

    address = serve(Flaky).address
    with pytest.raises(LinkError, match="an action is 8 finite numbers"):
        run_episode(hop, address)
    assert run_episode(hop, address).outcome == "timeout"


def test_an_unusable_plan_or_count_does_not_cost_the_episode(serve, hop):
    class Untidy(Planless):
        plan, solver_failures = Plan([0, 1], "states", [1, 2]), ["first"]

    assert run_episode(hop, serve(Untidy).address).outcome == "success"


def test_no_planner(hop):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(LinkError, match=r"no planner answers .* `scate serve POLICY`"):
            run_episode(hop, f"udp://127.0.0.1:{silent.getsockname()[1]}:start_timeout=0.1")


@pytest.mark.parametrize(
    "address", ["udp://127.0.0.1", "udp://:5", "udp://127.0.0.1:99999", "udp://127.0.0.1:x"]
)
def test_bad_addresses(address):
    with pytest.raises(ValueError, match="is not udp://host:port"):
        make_policy(address)
