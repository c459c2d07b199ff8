"""Which differences are significant, in plain sentences."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..evaluation.ranking import Difference
from ..evaluation.statistics import FEWEST_PAIRS

if TYPE_CHECKING:
    from ..evaluation.results import Results


def findings(results: Results) -> list[str]:
    """The leader against each other policy, by name, and a count for the remaining pairs."""
    leader = results.standings[0].policy
    own = [pair for pair in results.differences if pair.first == leader]
    others = [pair for pair in results.differences if pair.first != leader]
    if not own:
        return [f"{leader} is the only policy, so there is no difference to test."]
    sentences = [_success(leader, own, len(results.seeds)), _fuel(leader, own)]
    success = sum(pair.success_is_significant for pair in others)
    fuel = sum(pair.fuel_is_significant for pair in others)
    if success or fuel:
        sentences.append(
            f"Among the other policies ({plural(len(others), 'pair')}), the difference in success is "
            f"significant for {success or 'none'} and in fuel for {fuel or 'none'}."
        )
    elif others:
        sentences.append("No difference among the other policies is significant.")
    return sentences


def cautions(results: Results) -> list[str]:
    """What a reader of the table alone would miss."""
    notes = []
    if len(results.seeds) < results.settings["episodes"]:
        notes.append(
            f"The run is unfinished: {len(results.seeds)} of {results.settings['episodes']} episodes. "
            "The same command resumes it."
        )
    if results.left_out:
        notes.append(f"Left out, for lack of some of these episodes: {_listed(results.left_out)}.")
    notes += [
        f"{standing.policy} ended {plural(standing.errors, 'episode')} in an error."
        for standing in results.standings
        if standing.errors
    ]
    return notes


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _success(leader: str, pairs: Sequence[Difference], episodes: int) -> str:
    beaten = [pair.second for pair in pairs if pair.success_is_significant]
    level = [pair.second for pair in pairs if not pair.success_is_significant]
    unproven = (
        f"{plural(episodes, 'episode').capitalize()} show{'s' * (episodes == 1)} no significant difference "
        f"in success between {leader} and {'any of ' * (len(level) > 1)}{_listed(level)}."
    )
    proven = f"{leader} succeeds significantly more often than {_listed(beaten)}."
    return " ".join([proven] * bool(beaten) + [unproven] * bool(level))


def _fuel(leader: str, pairs: Sequence[Difference]) -> str:
    if all(pair.fuel_episodes < FEWEST_PAIRS for pair in pairs):
        return f"Fuel is not tested: no policy shares {FEWEST_PAIRS} solved episodes with {leader}."
    significant = [pair for pair in pairs if pair.fuel_is_significant]
    clauses = []
    for word, sign in (("less", -1), ("more", 1)):
        named = [_amount(pair) for pair in significant if sign * (pair.fuel.value or 0) > 0]
        clauses += [f"significantly {word} fuel than {_listed(named)}"] * bool(named)
    if not clauses:
        return f"No difference in fuel between {leader} and another policy is significant."
    return f"On the episodes that both solved, {leader} uses {', and '.join(clauses)}."


def _amount(pair: Difference) -> str:
    share = "" if pair.fuel_share is None else f"by {float(f'{abs(100 * pair.fuel_share):.2g}'):g}%, "
    return f"{pair.second} ({share}n = {pair.fuel_episodes})"


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)
