import dataclasses

import numpy as np
import pytest

from scate_env import Mission, load_scenario
from scate_env.link.mission_format import pack_mission, unpack_mission


@pytest.mark.parametrize("track", ["reactive", "predictive"])
@pytest.mark.parametrize("mode", ["wrench", "thrusters"])
def test_every_field_survives(hop, track, mode):
    for source in (hop, {**hop, "ideal": True, "obstacles": []}, "hard"):
        sent = Mission.from_scenario(load_scenario(source, 1_000_000), track, mode, 0.05)
        mission, seed, scale = unpack_mission(pack_mission(sent, 7))
        assert (seed, set(scale)) == (7, {1})
        for field in dataclasses.fields(Mission):
            np.testing.assert_equal(getattr(mission, field.name), getattr(sent, field.name))


def test_a_reactive_mission_says_nothing_of_paths_or_faults(hop):
    other = {**hop, "faults": {"mass_error": 0.2}}
    other["obstacles"] = [{"radius": 0.1, "position": [1, 1]}, hop["obstacles"][1]]
    first, second = (pack_mission(Mission.from_scenario(load_scenario(each)), 0) for each in (hop, other))
    assert first == second


def test_a_mission_of_any_other_length_is_refused(hop):
    data = pack_mission(Mission.from_scenario(load_scenario(hop), "predictive"), 0)
    for wrong in [data + b"x", *(data[:length] for length in range(len(data)))]:
        with pytest.raises(ValueError, match=r"ends early|left over"):
            unpack_mission(wrong)
