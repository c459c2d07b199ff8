"""Train the shipped `ppo` and `sac`: several seeds each, of which the best on validation episodes is kept.

Runs resume, so the script can be stopped and started again.
"""

import shutil
from pathlib import Path
from typing import Annotated, Any

import gymnasium
import numpy as np
import typer

import scate_env
from scate_assets import ROOT
from scate_env import FIRST_TRAINING_SEED
from scate_env.training.runs import train
from scate_env.wrappers import PilotedVector

SUITES = ("standard", "hard")
SEEDS = {"ppo": (0, 1, 2), "sac": (0,)}


def validate(weights: Path, suite: str, episodes: int) -> float:
    """The success rate in the batched env, on the first seeds above the evaluation's."""
    policy: Any = scate_env.make_policy(weights)
    envs = PilotedVector(gymnasium.make_vec("ScateArena-v0", episodes, scenario=suite))
    observations, _ = envs.reset(seed=FIRST_TRAINING_SEED)
    running, successes = np.ones(episodes, bool), 0
    while running.any():
        observations, _, terminated, truncated, infos = envs.step(policy.actor(observations))
        successes += int(infos["is_success"][running].sum())
        running &= ~(terminated | truncated)
    return successes / episodes


def evaluate(weights: Path, episodes: int) -> str:
    """How the evaluation episodes of `standard` end in the PyBullet env."""
    policy = scate_env.make_policy(weights)
    outcomes = [scate_env.run_episode("standard", policy, seed).outcome for seed in range(episodes)]
    return ", ".join(f"{outcomes.count(name)} {name}" for name in ("success", "collision", "timeout"))


def main(
    algorithms: Annotated[list[str] | None, typer.Argument(help="ppo, sac, or by default both.")] = None,
    out: Annotated[Path, typer.Option(help="The folder for the runs.")] = Path("runs"),
    weights: Annotated[Path, typer.Option(help="The folder for the chosen weights.")] = ROOT / "weights",
    steps: Annotated[int | None, typer.Option(help="Decisions a run.")] = None,
    validation: Annotated[int, typer.Option(min=1, help="Episodes a suite, to choose the seed.")] = 1000,
    evaluation: Annotated[int, typer.Option(min=0, help="Episodes a seed, flown after the choice.")] = 200,
) -> None:
    for algorithm in algorithms or SEEDS:
        scores = {}
        for seed in SEEDS.get(algorithm, (0,)):
            path = train(algorithm, out / f"{algorithm}-{seed}", steps=steps, seed=seed)
            rates = {suite: validate(path, suite, validation) for suite in SUITES}
            print(f"{path}: validation", ", ".join(f"{suite} {rate:.1%}" for suite, rate in rates.items()))
            scores[path] = sum(rates.values())
        best = max(scores, key=scores.__getitem__)
        weights.mkdir(parents=True, exist_ok=True)
        print(f"{best} is now {shutil.copyfile(best, weights / f'{algorithm}.npz')}")
        for path in scores if evaluation else ():
            print(f"{path}: evaluation on standard, {evaluate(path, evaluation)}")


if __name__ == "__main__":
    typer.run(main)
