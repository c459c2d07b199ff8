"""scate sweep"""

import sys
from typing import Annotated

from typer import Exit, Option

from . import options as shared


def command(
    vary: Annotated[
        list[str],
        Option(
            help="A suite key or LABEL.option, and its values: noise.range=0.01,0.02 or mpc.horizon=10,20"
        ),
    ],
    policies: shared.Policies,
    out: shared.Out,
    suite: shared.Suite = "standard",
    lab: shared.Lab = None,
    episodes: Annotated[int, Option(help="Episodes for each policy at each value.")] = 100,
    track: shared.Track = "reactive",
    seed: shared.Seed = 0,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    reference: shared.Reference = True,
    report: shared.Report = True,
    retry_errors: shared.RetryErrors = False,
    overwrite: shared.Overwrite = False,
    act_limit: shared.ActLimit = 60.0,
    reset_limit: shared.ResetLimit = 600.0,
    as_json: shared.Json = False,
) -> None:
    """Compare policies at each value of one setting; draw success and fuel against it.

    The exit status is 1 if every episode ended in an error.
    """
    from ..evaluation.policy_entries import split_policies
    from ..evaluation.store import SWEEP_MANIFEST
    from ..parallel.sweep import sweep
    from .output import print_sweep

    if len(vary) > 1:
        raise ValueError("a sweep varies one thing: give --vary once")
    with shared.resumable(out / SWEEP_MANIFEST):
        results = sweep(
            suite,
            [entry for text in policies for entry in split_policies(text)],
            vary[0],
            out=out,
            lab=lab,
            episodes=episodes,
            track=track,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            reference=reference,
            report=report,
            retry_errors=retry_errors,
            overwrite=overwrite,
            act_limit=act_limit,
            reset_limit=reset_limit,
        )
    print_sweep(results, as_json)
    own = [point for point in results.points if point.policy in results.settings["policies"]]
    if all(point.errors == point.episodes for point in own):
        print("error: every episode ended in an error", file=sys.stderr)
        raise Exit(1)
