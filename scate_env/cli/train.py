"""scate train"""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option


def command(
    algorithm: Annotated[str, Argument(help="ppo or sac.")],
    out: Annotated[Path | None, Option(help="The run's folder; runs/ALGORITHM-SEED by default.")] = None,
    scenario: Annotated[
        list[str] | None,
        Option(help="A suite, scenario or file; repeat it for a mixture. By default standard and hard."),
    ] = None,
    track: Annotated[str, Option(help="reactive or predictive.")] = "reactive",
    steps: Annotated[
        int | None, Option(help="Decisions in all; by default as for the shipped weights.")
    ] = None,
    seed: Annotated[int, Option(help="Of the learner. Its episodes are always training episodes.")] = 0,
) -> None:
    """Train a policy with stable-baselines3. The same command resumes from the last checkpoint."""
    from ..training.runs import train

    folder = out or Path("runs") / f"{algorithm}-{seed}"
    try:
        weights = train(algorithm, folder, scenario, track, steps, seed)
    except KeyboardInterrupt:
        print("stopped: the same command resumes from the last checkpoint", file=sys.stderr)
        raise Exit(130) from None
    print(f"policy: {weights}")
    print(f"learning curve: {weights.with_name('curve.png')}")
