"""The valves' delay, longest pulse and least off time, read off the thrust at each tick."""

import numpy as np
import pytest

from scate_env import load_scenario
from scate_env.onboard.vehicle_record import sustained_duty
from scate_env.simulation.single import Simulation

pytestmark = pytest.mark.filterwarnings("ignore:one shortest pulse")
LIMITS = [
    ({"longest_pulse": 0.3, "least_off_time": 0.2}, 0.6),
    ({"longest_pulse": 0.3, "least_off_time": 0.2, "shortest_pulse": 0.1}, 0.6),
    ({"longest_pulse": 0.3, "least_off_time": 0.02}, 0.28 / 0.3),
    ({"longest_pulse": 0.25, "least_off_time": 0.13}, 0.25 / 0.4),
    ({"longest_pulse": 0.04}, 0.4),
    ({"longest_pulse": 0.2}, 0.95),
    ({"least_off_time": 0.03}, 1.0),
    ({"least_off_time": 0.25}, 1.0),
]


def openings(valves, duties, control_dt=0.1, **fields):
    """The first thruster's share of full thrust at each tick."""
    ends = {"start": {"x": 0, "y": 0}, "goal": {"x": 1, "y": 1}}
    scenario = load_scenario(ends | {"vehicle": {"preset": "atmos", "valves": valves}} | fields)
    simulation, shares = Simulation(scenario, 0, "thrusters", control_dt), []
    for duty in duties:
        shares.extend(simulation.actuate(np.full(8, float(duty)))[:, 0].tolist())
        simulation.episodes["tick"] = len(shares)
    return np.array(shares)


@pytest.mark.parametrize("ideal", [False, True])
@pytest.mark.parametrize(("delay", "command_delay"), [(0.004, 0), (0.07, 0), (0.093, 0.25), (0.5, 1.0)])
@pytest.mark.parametrize("control_dt", [0.01, 0.1, 0.25])
def test_the_delay_shifts_the_thrust_by_exactly_itself(delay, command_delay, control_dt, ideal):
    duties = np.r_[np.random.default_rng(0).uniform(0.2, 1, 12), np.zeros(round(2 / control_dt))]
    fields = {"faults": {"command_delay": command_delay}, "ideal": ideal}
    prompt, late = (openings({"delay": each}, duties, control_dt, **fields) for each in (0, delay))
    times = 0.01 * np.arange(len(prompt) + 1)
    shifted = np.interp(times - delay, times, np.r_[0, prompt.cumsum()])
    assert prompt.sum() > 3
    np.testing.assert_allclose(late.cumsum(), shifted[1:], atol=1e-9)


@pytest.mark.parametrize(("valves", "sustained"), LIMITS)
def test_no_commands_break_the_limits(valves, sustained):
    rng = np.random.default_rng(0)
    shares = openings(valves, np.repeat(rng.uniform(-0.3, 1.6, 150), rng.integers(1, 6, 150)))
    pulses, begin = [], None  # a pulse begins with a tick, and ends in the first that it does not fill
    for tick, share in enumerate(shares):
        begin = tick if begin is None and share > 0 else begin
        if begin is not None and share < 1:
            pulses.append((begin, tick + share))
            begin = None
    begins, ends = 0.01 * np.array(pulses).T
    assert len(pulses) > 20
    assert (ends - begins).min() >= valves.get("shortest_pulse", 0.01) - 1e-7
    assert (ends - begins).max() <= valves.get("longest_pulse", np.inf) + 1e-7
    assert (begins[1:] - ends[:-1]).min() >= valves.get("least_off_time", 0.01) - 1e-7


@pytest.mark.parametrize(("valves", "sustained"), LIMITS)
def test_a_steady_duty_is_met_on_average_up_to_the_sustained_one(valves, sustained):
    scenario = {"vehicle": {"preset": "atmos", "valves": valves}, "start": {"x": 0, "y": 0}}
    loaded = load_scenario(scenario | {"goal": {"x": 1, "y": 1}}).vehicle.valves
    assert sustained_duty(loaded) == pytest.approx(sustained)
    for duty in (0.15, 0.38, 0.55, 0.8, 1.0):
        if duty >= 10 * loaded.shortest_pulse:
            shares = openings(valves, [duty] * 360 + [0] * 5)
            assert shares[:3600].mean() == pytest.approx(min(duty, sustained), abs=0.01)
            assert not shares[3600:].any()


def test_a_thrust_error_scales_every_thruster():
    assert openings({}, [1], faults={"thrust_error": -0.2}) == pytest.approx(0.8)
