"""Seeds, and random numbers that are functions of (seed, stream, index).

Nothing here has state, so no action can change what is drawn, and one env draws what a batch of them does.
"""

import math

import numpy as np

from ..compiled import kernel

FIRST_TRAINING_SEED = 1_000_000  # evaluation uses the seeds below, tuning and training the rest

NEXT_SEED, TILT, FIRST_ESTIMATE, POSITION, ATTITUDE, ACCELEROMETER, FAULTS, LAYOUT = range(8)
FIRST_OBSTACLE = 100  # obstacle j is measured with stream FIRST_OBSTACLE + j


def seed_key(seed: int) -> int:
    """The seed as the 63-bit integer that kernels take."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"a seed is a whole number, 0 or more, not {seed!r}")
    return int(seed) % 2**63


@kernel
def _mix(z: np.uint64) -> np.uint64:
    """One step of SplitMix64."""
    z += np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def _bits(key: int, stream: int, index: int) -> np.uint64:
    return _mix(_mix(_mix(np.uint64(key)) + np.uint64(stream)) + np.uint64(index))


@kernel
def uniform(key: int, stream: int, index: int) -> float:
    """A draw from [0, 1)."""
    return float(_bits(key, stream, index) >> np.uint64(11)) * 2.0**-53


@kernel
def normal_pair(key: int, stream: int, index: int) -> tuple[float, float]:
    """Two independent standard normal draws, by Marsaglia's polar method."""
    bits = _bits(key, stream, index)
    while True:
        a = (float(bits >> np.uint64(32)) + 0.5) * 2.0**-31 - 1.0
        b = (float(bits & np.uint64(0xFFFFFFFF)) + 0.5) * 2.0**-31 - 1.0
        square = a * a + b * b
        if square < 1.0:
            scale = math.sqrt(-2.0 * math.log(square) / square)
            return a * scale, b * scale
        bits = _mix(bits)


@kernel
def next_seed(key: int) -> int:
    """The seed of the episode that follows when `reset` is given none: always a training seed."""
    return FIRST_TRAINING_SEED + int(uniform(key, NEXT_SEED, 0) * 2.0**52)
