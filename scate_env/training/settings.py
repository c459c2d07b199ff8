"""What decides a training run."""

import shlex
from typing import NamedTuple


class Settings(NamedTuple):
    algorithm: str
    scenarios: list[str]
    track: str
    steps: int
    seed: int

    @property
    def command(self) -> str:
        scenarios = [word for scenario in self.scenarios for word in ("--scenario", scenario)]
        rest = "--track", self.track, "--steps", str(self.steps), "--seed", str(self.seed)
        return shlex.join(["scate", "train", self.algorithm, *scenarios, *rest])
