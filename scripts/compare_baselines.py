"""Run the full comparison: every policy on every suite and both tracks, and the ablation of scate-plus.

It takes hours on two cores. Run it again after an interruption and it goes on where it stopped.
"""

import argparse
from pathlib import Path

import results_tables

from scate_env import compare

POLICIES = ("scate-plus", "scate", "mpc", "mppi", "steap", "ppo-direct", "ppo", "sac", "straight", "zero")
EPISODES = {"paper": 80, "standard": 200, "hard": 200, "faults": 200}
TRACKS = ("reactive", "predictive")
ABLATION_SUITES = ("standard", "hard", "faults")
ABLATIONS = (
    "predict_motion=false",
    "routes=1",
    "between_knots=false",
    "disturbance=false",
    "fuel_cost=false",
    "reachable_limits=false",
    "flexible_arrival=false",
    "learn_thrusters=false",
)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/benchmark"))
    parser.add_argument("--policies", nargs="*", default=POLICIES)
    parser.add_argument("--suites", nargs="+", choices=EPISODES, default=list(EPISODES))
    parser.add_argument("--tracks", nargs="+", choices=TRACKS, default=TRACKS)
    parser.add_argument("--episodes", type=int, help="for each suite, in place of the published number")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--no-ablation", action="store_true")
    parser.add_argument("--no-report", action="store_true")
    parser.add_argument("--publish", action="store_true", help="write the tables into docs/ and the README")
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    jobs = [
        (suite, track, track, arguments.policies) for track in arguments.tracks for suite in arguments.suites
    ]
    if not arguments.no_ablation:
        variants = ["scate-plus", *(f"scate-plus:{option}" for option in ABLATIONS)]
        jobs += [
            (suite, "reactive", "ablation", variants)
            for suite in arguments.suites
            if suite in ABLATION_SUITES
        ]
    for suite, track, kind, policies in jobs:
        if policies:
            results = compare(
                suite,
                policies,
                out=arguments.out / f"{suite}-{kind}",
                episodes=arguments.episodes or EPISODES[suite],
                track=track,
                workers=arguments.workers,
                reference=kind != "ablation",
                report=not arguments.no_report,
            )
            print(f"{suite}, {kind}\n\n{results}", flush=True)
    if arguments.publish:
        results_tables.publish_all(arguments.out, list(EPISODES), TRACKS)


if __name__ == "__main__":
    main()
