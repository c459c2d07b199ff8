from dataclasses import dataclass

import numpy as np
import pytest

from scate_env import make_policy
from scate_planners.scate import Scate


@pytest.mark.parametrize("name", ["scate", "scate-plus", "mpc"])
def test_numpy_numbers_are_options_and_booleans_are_not(name):
    assert type(make_policy(name, iterations=np.int64(3)).iterations) is int
    with pytest.raises(ValueError, match="iterations must be a whole number"):
        make_policy(name, iterations=True)


def test_a_switch_takes_no_number():
    with pytest.raises(ValueError, match="fuel_cost must be true or false, not 0"):
        make_policy("scate-plus:fuel_cost=0")


def test_a_subclass_may_add_any_option():
    @dataclass
    class Mine(Scate):
        offset: float = -1.0
        note: str = "mine"

    assert Mine(offset=-2.0).offset == -2.0
    with pytest.raises(ValueError, match="epsilon must be a number above 0"):
        Mine(epsilon=0)
