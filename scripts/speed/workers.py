"""What a second worker buys."""

import tempfile
from collections.abc import Iterator
from functools import partial

from scate_env import FIRST_TRAINING_SEED, compare

from .timing import Row, duration, seconds

EPISODES = 200


def _compare(workers: int) -> None:
    with tempfile.TemporaryDirectory() as out:
        compare(
            "standard",
            ["scate-plus"],
            out=out,
            reference=False,
            report=False,
            progress=False,
            episodes=EPISODES,
            seed=FIRST_TRAINING_SEED,
            workers=workers,
        )


def rows() -> Iterator[Row]:
    # Two, one, two: a drift in the machine's speed then cancels.
    before, one, after = (seconds(partial(_compare, workers)) for workers in (2, 1, 2))
    two = (before + after) / 2
    what = f"compare, {EPISODES} episodes, two workers"
    yield Row(what, duration(two), f"one worker, {duration(one)}", f"{one / two:.2f}× as fast")
