"""Fly the paper's four experiments with SCATE, and one more whose tank empties, and draw their figures."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scate_env import Episode, run_episode, save_episode, save_figures, save_video
from scate_env.render.figures import FORMATS

TRACKS = {
    "paper-static": "reactive",
    "paper-moving": "reactive",
    "paper-ur10e": "predictive",
    "paper-two-robots": "predictive",
}
EMPTY_AFTER = 0.75  # the share of the moving-obstacle run that the small tank lasts


def experiments(policy: str, seed: int) -> Iterator[Episode]:
    flown = {}
    for name, track in TRACKS.items():
        flown[name] = run_episode(name, policy, seed=seed, track=track)
        yield flown[name]
    yield with_small_tank(flown["paper-moving"], policy)


def with_small_tank(full: Episode, policy: str) -> Episode:
    """The same run, with only the fuel that its first part used."""
    tank = float(np.interp(EMPTY_AFTER * full.times[-1], full.times, full.impulses))
    scenario = full.scenario
    vehicle = scenario.vehicle.model_copy(update={"tank": tank})
    scenario = scenario.model_copy(update={"name": "empty-tank", "vehicle": vehicle})
    return run_episode(scenario, policy, seed=full.seed, track=full.track)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/paper"), help="gets a folder for each run")
    parser.add_argument("--policy", default="scate")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--format", choices=FORMATS, default="png", help="of the figures")
    parser.add_argument("--video", action="store_true", help="also make a video of each run")
    options = parser.parse_args()
    for episode in experiments(options.policy, options.seed):
        folder = options.out / episode.scenario.name
        save_episode(episode, folder / "episode.parquet")
        save_figures(episode, folder, options.format)
        if options.video:
            save_video(episode, folder / "video.mp4")
        print(f"{folder}: {episode.outcome} at {episode.times[-1]:.1f} s, {episode.impulses[-1]:.0f} N·s")


if __name__ == "__main__":
    main()
