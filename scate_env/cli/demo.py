"""scate demo"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from ..report.results import Results

EXPERIMENTS = {
    "reactive": ["paper-static", "paper-moving"],
    "predictive": ["paper-ur10e", "paper-two-robots"],
}
BUILT_IN = ("scate", "scate-plus", "mpc", "ppo", "straight")
VIDEO_EPISODE = ("predictive", 0)  # the track and seed of paper-ur10e
PANELS = 4


def command(
    out: Annotated[Path, Option(help="Where everything goes.")] = Path("scate-demo"),
    policies: Annotated[str, Option(help="As for compare.")] = ",".join(BUILT_IN),
    workers: Annotated[int | None, Option(help="Local processes.", show_default="one a core")] = None,
    video: Annotated[bool, Option(help="End with a video of the first four policies.")] = True,
) -> None:
    """Fly the paper's four experiments with several policies; end in a report and a video."""
    from ..evaluation.policy_entries import read_policies
    from ..parallel.compare import compare
    from ..parallel.dispatch import usable_cores
    from .output import exit_if_all_errors, print_results

    names = [entry.text for entry in read_policies(policies) if entry.text in BUILT_IN]
    processes = max(min(workers or usable_cores(), len(names) + 1), 1)
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(_compile, [None, *names]))  # so that each kernel is compiled only once
        tracks = {}
        for track, scenarios in EXPERIMENTS.items():
            tracks[track] = compare(
                scenarios, policies, out=out / track, episodes=len(scenarios), track=track, workers=workers
            )
            print_results(tracks[track])
            exit_if_all_errors(tracks[track])
        pictures = pool.submit(_save_pictures, list(tracks.values()), out / "pictures")
        if video:
            print(f"\nvideo: {_save_video(tracks[VIDEO_EPISODE[0]], VIDEO_EPISODE[1], out / 'demo.mp4')}")
        print(f"pictures: {pictures.result()}")
    for track, results in tracks.items():
        print(f"{track} report: {results.folder / 'report.html'}")
    print("Two episodes a track are too few to rank the policies. For a real comparison, try:")
    print("  scate compare --suite standard --policies scate-plus,mpc --episodes 50 --out results")


def _compile(policy: str | None) -> None:
    """Fill the disk cache with one policy's kernels, or with the env's."""
    from .. import Mission, load_scenario, make_policy, run_episode

    if policy is None:
        run_episode("paper-static", "straight")
    else:
        make_policy(policy).reset(Mission.from_scenario(load_scenario("paper-static")))


def _save_pictures(tracks: list["Results"], folder: Path) -> Path:
    from ..records.parquet import load_episode
    from ..render.figures import save_overhead

    for results in tracks:
        for policy in results.settings["policies"]:
            for seed in results.seeds:
                record = results.record(policy, seed)
                episode = load_episode(record)
                save_overhead(episode, folder / f"{episode.scenario.name}_{record.parent.name}.png")
    return folder


def _save_video(results: "Results", seed: int, path: Path) -> Path:
    from ..records.parquet import load_episode
    from ..render.video import save_video

    policies = results.settings["policies"][:PANELS]
    return save_video([load_episode(results.record(policy, seed)) for policy in policies], path)
