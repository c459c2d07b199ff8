"""scate compare"""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option


def command(
    policies: Annotated[
        list[str],
        Option(help="Comma-separated, each with its options and perhaps a label: mpc,mine=my.py:Pd:gain=2"),
    ],
    out: Annotated[Path, Option(help="The results folder. What it already holds is not flown again.")],
    suite: Annotated[str, Option(help="A suite, a scenario, or a folder of scenario files.")] = "standard",
    episodes: Annotated[int, Option(help="Episodes for each policy, in all.")] = 100,
    track: Annotated[str, Option(help="reactive or predictive.")] = "reactive",
    seed: Annotated[int, Option(help="The first episode's; the others count up from it.")] = 0,
    workers: Annotated[int | None, Option(help="Local processes.", show_default="one a core")] = None,
    scheduler: Annotated[str | None, Option(help="Run on the Dask cluster at this address.")] = None,
    reference: Annotated[bool, Option(help="Find each episode's clairvoyant fuel.")] = True,
    report: Annotated[bool, Option(help="Write report.html.")] = True,
    retry_errors: Annotated[bool, Option("--retry-errors", help="Fly the recorded errors again.")] = False,
    act_limit: Annotated[float, Option(help="Seconds after which a decision counts as hung.")] = 60.0,
    reset_limit: Annotated[float, Option(help="The same for building and resetting a policy.")] = 600.0,
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of the tables.")] = False,
) -> None:
    """Fly several policies on the same episodes; write the tables and a report.

    The exit status is 1 if every episode ended in an error.
    """
    from ..evaluation.policy_entries import split_policies
    from ..parallel.compare import compare
    from .output import exit_if_all_errors, print_results

    try:
        results = compare(
            suite,
            [entry for text in policies for entry in split_policies(text)],
            out=out,
            episodes=episodes,
            track=track,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            reference=reference,
            report=report,
            retry_errors=retry_errors,
            act_limit=act_limit,
            reset_limit=reset_limit,
        )
    except (KeyboardInterrupt, OSError):
        if (out / "comparison.json").exists():
            print(f"Stopped. Finished episodes are kept in {out}; the same command resumes.", file=sys.stderr)
        raise
    print_results(results, as_json)
    exit_if_all_errors(results)
