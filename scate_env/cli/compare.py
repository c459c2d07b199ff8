"""scate compare"""

from typing import Annotated

from typer import Option

from . import options as shared


def command(
    policies: shared.Policies,
    out: shared.Out,
    suite: shared.Suite = "standard",
    lab: shared.Lab = None,
    episodes: Annotated[int, Option(help="Episodes for each policy, in all.")] = 100,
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
    """Fly several policies on the same episodes; write the tables and a report.

    The exit status is 1 if every episode ended in an error.
    """
    from ..evaluation.policy_entries import split_policies
    from ..parallel.compare import compare
    from .output import exit_if_all_errors, print_results

    with shared.resumable(out / "comparison.json"):
        results = compare(
            suite,
            [entry for text in policies for entry in split_policies(text)],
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
    print_results(results, as_json)
    exit_if_all_errors(results)
