"""scate demo"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from ..evaluation.results import Results

EXPERIMENTS = {
    "reactive": ["paper-static", "paper-moving"],
    "predictive": ["paper-ur10e", "paper-two-robots"],
}
FILMED = ("reactive", 1)  # the track and seed of paper-moving
PANELS = 4


def command(
    out: Annotated[Path, Option(help="Where everything goes.")] = Path("scate-demo"),
    policies: Annotated[str, Option(help="As for compare.")] = "scate,scate-plus,mpc,ppo,straight",
    workers: Annotated[int | None, Option(help="Local processes.", show_default="one a core")] = None,
    video: Annotated[bool, Option(help="End with a video of the first four policies.")] = True,
) -> None:
    """Fly the paper's four experiments with several policies; end in a report and a video."""
    from ..evaluation.comparison import compare
    from .output import print_results

    print("The first run after installing compiles the simulator, which takes a minute.", file=sys.stderr)
    tracks = {}
    for track, scenarios in EXPERIMENTS.items():
        tracks[track] = compare(
            scenarios, policies, out=out / track, episodes=len(scenarios), track=track, workers=workers
        )
        print_results(tracks[track])
    print(f"\npictures: {_save_pictures(list(tracks.values()), out / 'pictures')}")
    if video:
        print(f"video: {_save_video(tracks[FILMED[0]], FILMED[1], out / 'demo.mp4')}")
    for track, results in tracks.items():
        print(f"{track} report: {results.folder / 'report.html'}")
    print("Two episodes a track are a tour, not a test. For one, try:")
    print("  scate compare --suite standard --policies scate-plus,mpc --episodes 50 --out results")


def _save_pictures(tracks: list["Results"], folder: Path) -> Path:
    from ..evaluation.records import load_episode
    from ..render.figures import save_overhead

    for results in tracks:
        for policy in results.settings["policies"]:
            for seed in results.seeds:
                record = results.record(policy, seed)
                episode = load_episode(record)
                save_overhead(episode, folder / f"{episode.scenario.name}_{record.parent.name}.png")
    return folder


def _save_video(results: "Results", seed: int, path: Path) -> Path:
    from ..evaluation.records import load_episode
    from ..render.video import save_video

    policies = results.settings["policies"][:PANELS]
    return save_video([load_episode(results.record(policy, seed)) for policy in policies], path)
