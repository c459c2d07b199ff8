"""Runs every policy on the same episodes, and writes a results folder from which a stopped run resumes."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from ..base.files import write_bytes, write_json
from ..base.interrupts import interruptible
from ..evaluation.digests import simulator_digest
from ..evaluation.policy_entries import Policies, PolicyEntry, read_policies
from ..evaluation.running import versions
from ..evaluation.store import Store
from ..evaluation.suite import Suite, read_suite
from ..policy.mission import TRACKS
from ..report.results import Results, load_results
from .dispatch import Dispatcher, cluster_dispatcher, local_dispatcher, usable_cores
from .tasks import BuildTask, EpisodeTask, ReferenceTask, Task, TimeLimits


@interruptible
def compare(
    suite: Any,
    policies: Policies,
    *,
    out: str | Path,
    episodes: int = 100,
    track: str = "reactive",
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    reference: bool = True,
    report: bool = True,
    progress: bool = True,
    retry_errors: bool = False,
    act_limit: float = 60.0,
    reset_limit: float = 600.0,
) -> Results:
    """Fly each policy on the seeds from `seed` on, skipping what the folder `out` already holds.

    Args:
        suite: a suite's name, a scenario, a folder of scenario files, or a list of scenarios.
        policies: what `make_policy` takes, as a list or as a mapping from the label to show.
        workers: local processes; by default one a core.
        scheduler: a Dask scheduler's address, to run there instead.
        reference: find each episode's clairvoyant fuel.
        report: write report.html.
        retry_errors: fly the episodes recorded as "error" again.
        act_limit, reset_limit: wall seconds after which a policy counts as hung.
    """
    seed, episodes = operator.index(seed), operator.index(episodes)
    limits = TimeLimits(act_limit, reset_limit)
    _check_arguments(episodes, track, seed, workers, scheduler, limits)
    entries, scenarios = read_policies(policies, ship=scheduler is not None), read_suite(suite)
    settings = {
        "suite": scenarios.name,
        "suite_digest": scenarios.digest(),
        "sources": scenarios.sources,
        "track": track,
        "first_seed": seed,
        "version": versions()["scate-arena"],
        "simulator_digest": simulator_digest(),
        "episodes": episodes,
        "policies": [entry.label for entry in entries],
    }
    store = Store(out)
    with store.writing():
        store.check(settings, entries)
        work = _MissingWork(store, entries, range(seed, seed + episodes), reference, retry_errors)
        workers = _local_workers(entries, workers, scheduler)
        pool = cluster_dispatcher(scheduler, limits) if scheduler else local_dispatcher(workers, limits)
        with pool as dispatcher:
            list(dispatcher.run(BuildTask(entry) for entry in entries if work.missing_seeds[entry.label]))
            store.begin(settings, entries)
            work.run(dispatcher, scenarios, track, progress)
        results = load_results(out)
        results.save(report=report)
    return results


class _MissingWork:
    """The episodes and clairvoyant plans that the folder does not have yet."""

    def __init__(
        self, store: Store, entries: Sequence[PolicyEntry], seeds: range, reference: bool, retry_errors: bool
    ) -> None:
        self._store, self._entries, self._seeds = store, entries, seeds
        self.missing_seeds = {entry.label: set(seeds) for entry in entries}
        for label, missing in self.missing_seeds.items():
            for header in store.headers(label):
                if not (retry_errors and header["outcome"] == "error"):
                    missing.discard(header["seed"])
        self._references = {seed for seed in seeds if reference and store.read_reference(seed) is None}

    def run(self, dispatcher: Dispatcher, suite: Suite, track: str, progress: bool) -> None:
        total, left = len(self._entries) * len(self._seeds), sum(map(len, self.missing_seeds.values()))
        console = Console(stderr=True)
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=console, disable=not progress, refresh_per_second=2) as bar:
            episodes = bar.add_task("Episodes", total=total, completed=total - left)
            tasks = chain.from_iterable(self._tasks(suite, seed, track) for seed in self._seeds)
            for task, answer in dispatcher.run(tasks):
                if isinstance(task, EpisodeTask):
                    write_bytes(self._store.record(task.entry.label, task.seed), answer)
                    bar.advance(episodes)
                elif isinstance(task, ReferenceTask):
                    write_json(self._store.reference(task.seed), answer)

    def _tasks(self, suite: Suite, seed: int, track: str) -> Iterator[Task]:
        if seed in self._references:
            yield ReferenceTask(suite.member(seed), seed)
        for entry in self._entries:
            if seed in self.missing_seeds[entry.label]:
                yield EpisodeTask(entry, suite.member(seed), seed, track)


def _local_workers(entries: Sequence[PolicyEntry], workers: int | None, scheduler: str | None) -> int:
    if all(entry.spec.kind != "udp" for entry in entries):
        return workers or usable_cores()
    if scheduler or (workers or 1) > 1:
        raise ValueError("a udp:// policy flies one episode at a time: use one local worker")
    return 1


def _check_arguments(
    episodes: int, track: str, seed: int, workers: int | None, scheduler: str | None, limits: TimeLimits
) -> None:
    if track not in TRACKS:
        raise ValueError(f"unknown track {track!r}. Choices: {', '.join(TRACKS)}.")
    if not 1 <= episodes <= 1_000_000:
        raise ValueError(f"episodes must be from 1 to 1,000,000, not {episodes}")
    if not 0 <= seed < 2**62:
        raise ValueError(f"the seed must be from 0 to 2**62, not {seed}")
    if workers is not None and workers < 1:
        raise ValueError(f"workers must be at least 1, not {workers}")
    if workers is not None and scheduler is not None:
        raise ValueError("give workers or a scheduler, not both: a cluster has its own workers")
    if not all(0 < limit <= 1e6 for limit in limits):
        raise ValueError("the act and reset limits must be above 0 and at most 1,000,000 seconds")
