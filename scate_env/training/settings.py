"""What decides a training run."""

import shlex
from typing import NamedTuple

from ..loading.sources import source_name
from .recipes import RECIPES


class Settings(NamedTuple):
    algorithm: str
    scenarios: list[str]  # their names
    track: str
    steps: int
    seed: int
    init: str | None  # the weights to start from
    lab: str | None
    digest: str  # of the scenarios' content

    @property
    def command(self) -> str:
        usual = self.scenarios == list(map(source_name, RECIPES[self.algorithm].scenarios))
        options = [("scenario", name) for name in self.scenarios if not usual]
        options += [(name, getattr(self, name)) for name in ("lab", "init", "track", "steps", "seed")]
        words = [word for name, value in options if value is not None for word in (f"--{name}", str(value))]
        return shlex.join(["scate", "train", self.algorithm, *words])
