import numpy as np
import pytest

THRUSTERS = {"action_mode": "thrusters"}


def fire(env, duty, steps=1, index=2):
    action = np.zeros(8, np.float32)
    action[index] = duty
    return [env.step(action) for _ in range(steps)][-1]


@pytest.mark.parametrize(
    ("duty", "impulse"), [(0.09, 0), (0.1, 0.05), (0.37, 0.185), (1, 0.5), (7, 0.5), (-1, 0)]
)
def test_a_pulse_gives_its_impulse_unless_it_is_too_short(make_env, duty, impulse):
    env = make_env(THRUSTERS)
    env.reset(seed=0)
    info = fire(env, duty)[-1]
    assert info["impulse"] == pytest.approx(impulse)
    assert info["state"][1] == pytest.approx(impulse / 410)


def test_a_valve_is_fully_open_and_then_shut(make_env):
    env = make_env(THRUSTERS | {"control_dt": 0.01})
    env.reset(seed=0)
    impulses = [fire(env, 0.3)[-1]["impulse"] for _ in range(40)][19:]
    np.testing.assert_allclose(np.diff(impulses) / 0.05, ([1] * 3 + [0] * 7) * 2, atol=1e-6)


@pytest.mark.parametrize("delay", [0, 0.13])
@pytest.mark.parametrize("duty", [1, 0.5])
@pytest.mark.parametrize(("pwm_hz", "control_dt"), [(5, 0.1), (2, 0.1), (25, 0.1), (10, 0.15), (10, 0.03)])
def test_an_action_gives_its_impulse_in_whichever_step(make_env, pwm_hz, control_dt, duty, delay):
    vehicle = {"preset": "astros", "valves": {"pwm_hz": pwm_hz, "shortest_pulse": 0.001}}
    env = make_env(THRUSTERS | {"control_dt": control_dt}, vehicle=vehicle, faults={"command_delay": delay})
    for steps_before in range(1, 6):
        env.reset(seed=0)
        fire(env, 0, steps_before)
        fire(env, duty)
        info = fire(env, 0, steps=12)[-1]
        assert info["impulse"] == pytest.approx(5 * duty * control_dt)
        assert info["state"][1] == pytest.approx(info["impulse"] / 410, rel=1e-3)
        fire(env, 1)  # the next episode must not inherit this


@pytest.mark.parametrize("shortest", [0.03, 0.2])
def test_random_actions_keep_the_valves_limits_and_their_impulse(make_env, shortest):
    vehicle = {"preset": "astros", "valves": {"pwm_hz": 5, "shortest_pulse": shortest}}
    env = make_env(THRUSTERS | {"control_dt": 0.01}, vehicle=vehicle)
    env.reset(seed=0)
    duties = [*np.random.default_rng(0).uniform(-0.5, 1.5, 400).clip(0, 1), *[0] * 60]
    periods = np.diff([0] + [fire(env, duty)[-1]["impulse"] for duty in duties]).reshape(-1, 20) / 0.05
    pulses = 0.01 * periods.sum(axis=1)
    assert (np.diff(periods) < 1e-9).all()  # a valve opens only as a period starts
    assert pulses[pulses > 0].min() > shortest - 1e-6
    commanded = 0.01 * sum(duty for duty in duties if duty * 0.2 >= shortest)
    assert -1e-6 < commanded - pulses.sum() < shortest


def test_a_tank_that_holds_nothing_reads_empty(make_env):
    env = make_env(THRUSTERS, vehicle={"preset": "astros", "tank": 0})
    env.reset(seed=0)
    observation, *_, info = fire(env, 1)
    assert env.mission.decode(observation).fuel_left == info["impulse"] == 0


def test_an_ideal_vehicle_has_no_shortest_pulse(make_env):
    env = make_env(THRUSTERS, ideal=True)
    env.reset(seed=0)
    assert fire(env, 0.01)[-1]["impulse"] == pytest.approx(0.005)


def test_an_empty_tank_only_stops_the_thrusters(make_env):
    env = make_env(THRUSTERS, vehicle=make_env().scenario.vehicle.model_dump(mode="json") | {"tank": 1.23})
    env.reset(seed=0)
    observation, _, terminated, truncated, info = fire(env, 1, steps=10)
    assert info["impulse"] == 1.23
    assert info["state"][1] == pytest.approx(1.23 / 410, rel=1e-4)
    assert env.mission.decode(observation).fuel_left == 0
    assert not terminated and not truncated


@pytest.mark.parametrize(
    ("fault", "duty", "impulse"),
    [
        ({"mode": "weak", "strength": 0.4}, 1, 3.5),
        ({"mode": "dead"}, 1, 2.5),
        ({"mode": "stuck_open"}, 0, 2.5),
    ],
)
def test_a_thruster_breaks_at_its_time(make_env, fault, duty, impulse):
    env = make_env(THRUSTERS, faults={"thrusters": [{"index": 2, "at": 0.5, **fault}]})
    env.reset(seed=0)
    assert fire(env, duty, steps=10)[-1]["impulse"] == pytest.approx(impulse)


@pytest.mark.parametrize("delay", [0.0, 0.03, 0.2, 0.47, 1.0])
def test_commands_arrive_late_and_whole(make_env, delay):
    env = make_env(THRUSTERS, ideal=True, faults={"command_delay": delay})
    for _ in range(2):  # the second episode must not see the first one's commands
        env.reset(seed=0)
        impulses = [fire(env, duty)[-1]["impulse"] for duty in [1, 1] + [0] * 10 + [1]]
        times = 0.1 * np.arange(1, 13)
        np.testing.assert_allclose(impulses[:-1], 5 * np.clip(times - delay, 0, 0.2), atol=1e-9)
