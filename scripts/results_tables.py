"""The tables of docs/results.md, from the folders that compare_baselines.py leaves."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from results_page import README, hardware, publish

from scate_env import Results, load_episode, load_results
from scate_env.report.table_formats import Table, markdown
from scate_env.report.tables import MISSING, number, p_value, percent, rate

Cells = dict[tuple[str, str], Results]  # by suite and kind
CAUSES = ("obstacle", "wall", "timeout", "empty tank", "error")


def _headline(cells: Cells, columns: Sequence[tuple[str, str]]) -> Table:
    shares = {
        column: {line.policy: line.success.value for line in cells[column].standings} for column in columns
    }
    rows = [
        (policy, *(percent(shares[column].get(policy)) for column in columns))
        for policy in shares[columns[0]]
    ]
    return Table(("Success %", *(f"{suite}, {track}" for suite, track in columns)), rows)


def _cause(results: Results, policy: str, seed: int) -> str:
    episode = load_episode(results.record(policy, seed))
    scenario, (x, y) = episode.scenario, episode.states[-1, [0, 2]]
    if episode.impulses[-1] == scenario.vehicle.tank:
        return "empty tank"
    if episode.outcome != "collision":
        return episode.outcome
    to_wall = min(scenario.arena.width / 2 - abs(x), scenario.arena.depth / 2 - abs(y))
    return "wall" if to_wall <= scenario.vehicle.radius else "obstacle"


def _ranking(results: Results) -> Table:
    failed = [
        row
        for row in results.rows.to_pylist()
        if row["outcome"] != "success" and row["seed"] in results.seeds
    ]
    causes = Counter((row["policy"], _cause(results, row["policy"], row["seed"])) for row in failed)
    leader = results.standings[0].policy
    p_values = {pair.second: pair.success_p for pair in results.differences if pair.first == leader}
    rows = [
        (
            each.policy,
            ", ".join(
                f"{causes[each.policy, cause]} {cause}" for cause in CAUSES if causes[each.policy, cause]
            )
            or MISSING,
            rate(each.success),
            MISSING if each.policy == leader else p_value(p_values[each.policy]),
            f"{number(each.fuel_over_leader, 2)} ({each.fuel_episodes})",
            number(each.fuel_over_clairvoyant, 2),
            number(each.arrival_time, 1),
            f"{number(each.lateness, 1)} ({each.late_episodes})",
        )
        for each in results.standings
    ]
    headers = (
        "Policy",
        "Failures",
        "Success %",
        "p",
        "Fuel ÷ leader's (n)",
        "Fuel ÷ clairvoyant",
        "Arrival s",
        "Late s (n)",
    )
    return Table(headers, rows, name_columns=2)


def _paper(cells: Cells, tracks: Sequence[str]) -> str:
    tables = []
    for track in tracks:
        if ("paper", track) in cells:
            rows = cells["paper", track].rows.to_pylist()
            flown = Counter((row["policy"], row["scenario"]) for row in rows)
            solved = Counter((row["policy"], row["scenario"]) for row in rows if row["outcome"] == "success")
            names = list(dict.fromkeys(name for _, name in flown))
            policies = [line.policy for line in cells["paper", track].standings]
            lines = [
                (policy, *(f"{solved[policy, n]}/{flown[policy, n]}" for n in names)) for policy in policies
            ]
            tables.append(markdown(Table((f"Successes, {track}", *names), lines)))
    return "\n".join(tables)


def _ablation(cells: Cells, suites: Sequence[str]) -> Table:
    columns: dict[str, dict[str, str]] = {}
    for suite in suites:
        results = cells[suite, "ablation"]
        fuel = {
            (row["policy"], row["seed"]): row["impulse"]
            for row in results.rows.to_pylist()
            if row["outcome"] == "success"
        }
        column = columns[f"{suite} ({len(results.seeds)} episodes)"] = {}
        for each in results.standings:
            both = [
                seed for seed in results.seeds if {(each.policy, seed), ("scate-plus", seed)} <= fuel.keys()
            ]
            own, full = (sum(fuel[policy, seed] for seed in both) for policy in (each.policy, "scate-plus"))
            column[each.policy] = f"{rate(each.success)}; {number(own / full if both else None, 2)}"
    variants = sorted({variant for column in columns.values() for variant in column})
    rows = [(variant, *(column.get(variant, MISSING) for column in columns.values())) for variant in variants]
    return Table(("Variant", *columns), rows)


def publish_all(out: Path, suites: Sequence[str], tracks: Sequence[str]) -> None:
    folders = {(suite, kind): out / f"{suite}-{kind}" for kind in (*tracks, "ablation") for suite in suites}
    cells = {cell: load_results(folder) for cell, folder in folders.items() if folder.exists()}
    flown = [(suite, kind) for suite, kind in cells if kind in tracks]
    sections = [f"Flown on {hardware()}.\n"]
    for cell in flown:
        title = f"### {', '.join(cell)}: {len(cells[cell].seeds)} episodes"
        sections.append(f"{title}\n\n{markdown(_ranking(cells[cell]))}")
    publish("suites", "\n".join(sections))
    publish("paper", _paper(cells, tracks))
    publish("ablation", markdown(_ablation(cells, [suite for suite, kind in cells if kind == "ablation"])))
    publish("headline", markdown(_headline(cells, [cell for cell in flown if cell[0] != "paper"])), README)
